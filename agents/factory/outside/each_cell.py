"""Runs one model in all cells of a network, with a separate memory for each cell."""

from collections.abc import Callable
from typing import Generic, TypeVar

import cloudpickle

Answer = TypeVar("Answer")


class EachCell(Generic[Answer]):
    """Calls a model for each cell in turn.

    The cells share the model, unless its first answer changes it. Such a model has a memory, so every other
    cell gets its own copy, made from the state before that answer.
    """

    def __init__(self, ask_model: Callable[..., Answer], cells: int) -> None:
        self._models, self._is_probed = [ask_model] * cells, cells == 1

    def __call__(self, row: int, *arguments: object, **keywords: object) -> Answer:
        """Answer for one `row` of a batch in which the rows run through the cells."""
        ask_model = self._models[row % len(self._models)]
        if self._is_probed:
            return ask_model(*arguments, **keywords)
        self._is_probed, before = True, _pickled(ask_model)
        answer = ask_model(*arguments, **keywords)
        if before is not None and _pickled(ask_model) != before:
            self._models[1:] = [cloudpickle.loads(before) for _ in self._models[1:]]
        return answer


def _pickled(ask_model: object) -> bytes | None:
    try:
        return bytes(cloudpickle.dumps(ask_model))
    except Exception:  # whatever a user's model holds may raise anything
        return None
