"""What a user has defined in this process, and a worker must be told before it runs a job."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

from noma_gym.power import POWER_RULES
from noma_gym.utils.class_names import Named, remember, resolve

from .scenario import Scenario


class Definitions(NamedTuple):
    """The things that a job knows only by name. Those from a notebook cannot be imported on a worker.

    Attributes:
        classes: each class by its text "module:Class".
        power_rules: the entries of `POWER_RULES`, a user's among them.
    """

    classes: dict[str, Any]
    power_rules: dict[str, Any]

    @classmethod
    def of(cls, scenario: Scenario, others: Iterable[Named] = ()) -> Self:
        """Gather what `scenario` names, and the `others`, such as the classes of a run's policy."""
        keywords = scenario.registration.spec.kwargs | scenario.keywords
        names: list[str] = [*others, *(value for value in keywords.values() if isinstance(value, Named))]
        if isinstance(rule := keywords.get("power_control"), str) and ":" in rule:
            names.append(rule)
        return cls({str(name): resolve(name) for name in names}, dict(POWER_RULES))

    def install(self) -> None:
        """Make the names known in this process."""
        POWER_RULES.update(self.power_rules)
        for name, target in self.classes.items():
            remember(target, name)
