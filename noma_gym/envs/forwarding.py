"""Keywords as attributes of a view that another library takes for the innermost environment."""

from typing import Any

from .changes import ChangeableKeywords


class ForwardsKeywords:
    """Reading or setting a keyword on the view does so on the environment behind it."""

    _target: ChangeableKeywords | None = None
    _forwarded: frozenset[str] = frozenset()

    def _forward_keywords(self, target: ChangeableKeywords) -> None:
        """Call this last in `__init__`. A task's keyword that is named like an attribute is left out."""
        self._target = target
        self._forwarded = frozenset(name for name in target.keyword_names if not hasattr(self, name))

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._forwarded:
            setattr(self._target, name, value)
        else:
            super().__setattr__(name, value)

    def __getattr__(self, name: str) -> Any:
        if name in self._forwarded:
            return getattr(self._target, name)
        return super().__getattribute__(name)  # which raises what the plain lookup raised
