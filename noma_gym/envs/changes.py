"""Changing an environment's keywords: for one episode by `reset(options=...)`, or for good as attributes."""

import dataclasses
import warnings
from typing import TYPE_CHECKING, Any

from .. import checks
from ..layout import Layout
from ..settings import READING_KEYWORDS, Settings, merged
from ..tasks import Task, make_task
from ..utils.errors import InputError
from .network import simulation_for
from .simulation import Simulation


class Changeable:
    """What the single and the vector environment share: a simulation, whose keywords may change at a reset.

    Each keyword is an attribute. Setting one is checked at once, and takes effect at the next reset.
    """

    simulation: Simulation
    layout: Layout
    _names: frozenset[str] = frozenset()  # of the keywords
    _taken: frozenset[str] = frozenset()

    def _build(self, task: str | type[Task], keywords: dict[str, Any], size: int) -> None:
        self.simulation = simulation_for(make_task(task, keywords), size)
        self.layout, self._size = self.simulation.layout, size
        self._keywords, self._standing = keywords, self.settings
        self._next: Simulation | None = None  # waits for the next reset
        names = frozenset(field.name for field in dataclasses.fields(self.settings))
        self._taken = frozenset(name for name in names if hasattr(self, name))  # a task's own may clash
        self._names = names
        self._publish(self.settings)

    @property
    def task(self) -> Task:
        """The task of the current episode."""
        return self.simulation.task

    @property
    def settings(self) -> Settings:
        """The checked keywords of the current episode."""
        return self.simulation.settings

    @property
    def keywords(self) -> dict[str, Any]:
        """The keywords that were given or set, which hold for every episode without options."""
        return dict(self._keywords)

    @property
    def keyword_names(self) -> frozenset[str]:
        """The keywords that can be read and set as attributes."""
        return self._names - self._taken

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._names and name not in self._taken:
            self._next = self._varied({name: value})
            self._keywords, self._standing = merged(self._keywords, {name: value}), self._next.settings
            self._publish(self._standing)
        else:
            super().__setattr__(name, value)

    def _publish(self, settings: Settings) -> None:
        """Show the keywords as plain attributes. A `__getattr__` would slow every step."""
        vars(self).update({name: getattr(settings, name) for name in self.keyword_names})

    def _prepare_episode(self, options: dict[str, Any] | None) -> bool:
        """Put the next episode's keywords in force. Returns whether they differ from the last one's."""
        if options is not None and not isinstance(options, dict):
            raise InputError(
                f"options={options!r} is no dictionary. Pass keywords, as in {{'total_power': 2}}."
            )
        changes = {name: value for name, value in options.items() if self._knows(name)} if options else {}
        if changes or (self._next is None and self.settings is not self._standing):
            following = self._varied(changes)
        elif (following := self._next) is None:  # type: ignore[assignment]
            return False
        self.layout.configure(following.task)  # agents and wrappers hold this one, and so see the change
        following.layout = self.layout
        self.simulation, self._next = following, None
        self._publish(self.settings)
        if not changes:
            self._standing = self.settings
        return True

    def _knows(self, name: Any) -> bool:
        if name not in self._names:
            advice = checks.suggestion(str(name), sorted(self._names))
            warnings.warn(f"The option {name!r} is no keyword, and is ignored. {advice}", stacklevel=5)
        return name in self._names

    def _varied(self, changes: dict[str, Any]) -> Simulation:
        keywords = merged(self._keywords, changes)
        if self._standing.channels is not None and not {"channels", *READING_KEYWORDS} & changes.keys():
            keywords["channels"] = self._standing.channels  # read already
        varied = simulation_for(make_task(type(self.task), keywords), self._size)
        if (new := varied.layout.shapes) != (old := self.layout.shapes):
            differences = ", ".join(
                f"{key} from {old[key]} to {new[key]}" for key in old if old[key] != new[key]
            )
            raise InputError(
                f"Setting {', '.join(changes)} would change {differences}, and so the spaces. "
                "Make a new environment for that."
            )
        return varied
