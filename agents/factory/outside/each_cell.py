"""One model for all cells of a network, each of which keeps its own memory."""

from collections.abc import Callable
from typing import Any

import cloudpickle


class EachCell:
    """Asks a model for each cell in turn.

    The cells share the model, unless its first answer changes it. It then has a memory, and every other cell
    gets a copy from before that answer, as if each cell had been given a model of its own.
    """

    def __init__(self, question: Callable[..., Any], cells: int) -> None:
        self._questions, self._is_tried = [question] * cells, cells == 1

    def __call__(self, row: int, *arguments: Any, **keywords: Any) -> Any:
        """Answer for one `row` of a batch in which the rows run through the cells."""
        question = self._questions[row % len(self._questions)]
        if self._is_tried:
            return question(*arguments, **keywords)
        self._is_tried, before = True, _pickled(question)
        answer = question(*arguments, **keywords)
        if before is not None and _pickled(question) != before:
            self._questions[1:] = [cloudpickle.loads(before) for _ in self._questions[1:]]
        return answer


def _pickled(question: Callable[..., Any]) -> bytes | None:
    try:
        return bytes(cloudpickle.dumps(question))
    except Exception:  # whatever a user's model holds may raise anything
        return None
