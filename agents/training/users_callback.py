"""Lets a user's Stable-Baselines3 callback see a run's many rounds as one training."""

from typing import Any

from stable_baselines3.common.callbacks import BaseCallback, CallbackList, ConvertCallback

from noma_gym import InputError


class AcrossRounds(CallbackList):
    """Passes on every step and rollout, but only the start of the first round and the end of the last.

    Args:
        given: A callback, a function of `locals` and `globals`, or a list of those.

    Attributes:
        has_stopped: Whether a callback has asked for the training to end.
    """

    def __init__(self, given: object) -> None:
        super().__init__(as_callbacks(given))
        self.has_stopped = self._has_started = False

    def finish(self) -> None:
        """Tell the callbacks that the training has ended, if it began."""
        if self._has_started:
            super()._on_training_end()

    def _init_callback(self) -> None:
        """Give the callbacks the model. It is a new one in each round only if `vary` changes its size."""
        for callback in self.callbacks:
            if getattr(callback, "model", None) is not self.model:
                callback.init_callback(self.model)

    def _on_training_start(self) -> None:
        if not self._has_started:
            self._has_started = True
            super()._on_training_start()

    def _on_step(self) -> bool:
        self.has_stopped = not super()._on_step()
        return not self.has_stopped

    def _on_training_end(self) -> None:
        """The end of a round is not that of the training."""


def as_callbacks(given: object) -> list[BaseCallback]:
    """Return a list of callbacks for what Stable-Baselines3's `learn` takes, or raise `InputError`."""
    listed: list[Any] = list(given) if isinstance(given, list | tuple) else [given]
    for each in listed:
        if isinstance(each, type) or not (isinstance(each, BaseCallback) or callable(each)):
            raise InputError(
                f"callback={each!r} is no callback. Pass an instance of Stable-Baselines3's BaseCallback, or "
                "a list of them."
            )
    return [each if isinstance(each, BaseCallback) else ConvertCallback(each) for each in listed]
