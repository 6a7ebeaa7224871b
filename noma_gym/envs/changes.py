"""Changing an environment's keywords: for one episode by `reset(options=...)`, or for good as attributes."""

import dataclasses
import warnings
from typing import TYPE_CHECKING, Any

from .. import checks
from ..layout import Layout
from ..settings import READING_KEYWORDS, Settings, merged
from ..tasks import Task, make_task
from ..utils.errors import InputError
from ..utils.types import Keywords
from .network import simulation_for
from .simulation import Simulation


class ChangeableKeywords:
    """What the single and the vector environment share: a simulation, whose keywords may change at a reset.

    Each keyword is an attribute. Setting one is checked at once, and takes effect at the next reset.
    """

    simulation: Simulation
    layout: Layout
    _all_keywords: frozenset[str] = frozenset()
    _shadowed: frozenset[str] = frozenset()  # a task's keywords that are named like one of our attributes

    def _build(self, task: str | type[Task], keywords: Keywords, size: int) -> None:
        self.simulation = simulation_for(make_task(task, keywords), size)
        self.layout, self._size = self.simulation.layout, size
        self._keywords, self._base_settings = keywords, self.settings
        self._next_simulation: Simulation | None = None
        names = frozenset(field.name for field in dataclasses.fields(self.settings))
        self._shadowed = frozenset(name for name in names if hasattr(self, name))
        self._all_keywords = names
        self._set_attributes(self.settings)

    @property
    def task(self) -> Task:
        """The task of the current episode."""
        return self.simulation.task

    @property
    def settings(self) -> Settings:
        """The checked keywords of the current episode."""
        return self.simulation.settings

    @property
    def keywords(self) -> Keywords:
        """The keywords that were given or set, which hold for every episode without options."""
        return dict(self._keywords)

    @property
    def keyword_names(self) -> frozenset[str]:
        """The keywords that can be read and set as attributes."""
        return self._all_keywords - self._shadowed

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._all_keywords and name not in self._shadowed:
            self._next_simulation = self._simulation_with({name: value})
            self._keywords = merged(self._keywords, {name: value})
            self._base_settings = self._next_simulation.settings
            self._set_attributes(self._base_settings)
        else:
            super().__setattr__(name, value)

    def _set_attributes(self, settings: Settings) -> None:
        """Show the keywords as plain attributes. A `__getattr__` would slow every step."""
        vars(self).update({name: getattr(settings, name) for name in self.keyword_names})

    def _prepare_episode(self, options: Keywords | None) -> bool:
        """Put the next episode's keywords in force. Returns whether they differ from the last one's."""
        if options is not None and not isinstance(options, dict):
            raise InputError(
                f"options={options!r} is no dictionary. Pass keywords, as in {{'total_power': 2}}."
            )
        changes = {name: value for name, value in (options or {}).items() if self._is_keyword(name)}
        if changes or (self._next_simulation is None and self.settings is not self._base_settings):
            following = self._simulation_with(changes)
        elif (following := self._next_simulation) is None:  # type: ignore[assignment]
            return False
        self.layout.configure(following.task)  # agents and wrappers hold this one, and so see the change
        following.layout = self.layout
        self.simulation, self._next_simulation = following, None
        self._set_attributes(self.settings)
        if not changes:
            self._base_settings = self.settings
        return True

    def _is_keyword(self, name: object) -> bool:
        if name not in self._all_keywords:
            advice = checks.suggestion(str(name), sorted(self._all_keywords))
            warnings.warn(f"The option {name!r} is no keyword, and is ignored. {advice}", stacklevel=5)
        return name in self._all_keywords

    def _simulation_with(self, changes: Keywords) -> Simulation:
        keywords = merged(self._keywords, changes)
        if self._base_settings.channels is not None and not {"channels", *READING_KEYWORDS} & changes.keys():
            keywords["channels"] = self._base_settings.channels  # read already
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
