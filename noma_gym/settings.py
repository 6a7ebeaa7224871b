"""The keywords that every environment takes. The defaults are the paper's parameter table."""

import dataclasses
import functools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from . import checks, limits
from ._types import Floats
from .naming import Named
from .problem import Radio, subcarrier_caps
from .quantities import Quantity, quantity

CELL_COUNTS = (1, 7, 19)
READING_KEYWORDS = ("channel_unit", "channel_axes", "channel_key", "channel_fft_size")  # of load_gains
CELL_KEYWORDS = (
    "cell_radius",
    "min_distance",
    "path_loss_db",
    "path_loss_slope_db",
    "shadowing_db",
    "fading_variance",
    "carrier_frequency",
    "speed",
    "delay_spread",
    "delay_taps",
    "distances",
    "n_cells",
)


def whole(default: int | None, low: int, high: int, *, label: str = "", unit: str = "") -> Any:
    """A keyword that takes a whole number; or None, if that is its default. `label` is as for `real`."""

    def check(name: str, value: Any) -> int | None:
        return None if default is None and value is None else checks.whole(name, value, low, high, unit=unit)

    return _keyword(default, check, label, unit)


def real(
    default: float | None,
    low: float,
    high: float,
    *,
    above: bool = False,
    optional: bool = False,
    label: str = "",
    unit: str = "",
) -> Any:
    """A keyword that takes a number, or None if it is `optional`.

    A keyword of your own gives its `label` and `unit` here, for axes, tables and messages.
    """

    def check(name: str, value: Any) -> float | None:
        if optional and value is None:
            return None
        return checks.number(name, value, low, high, above=above, unit=unit)

    return _keyword(default, check, label, unit)


def merged(keywords: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`keywords` with `changes`, where a power in either unit replaces the one before."""
    powers = {"total_power", "total_power_dbm"}
    replaced = powers if powers & changes.keys() else set()
    return {name: value for name, value in keywords.items() if name not in replaced} | changes


def power_rule(default: str) -> Any:
    """A keyword that takes the name or the class of a power rule."""
    return _keyword(default, _rule_name)


def _cell_count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not any(np.ndim(value) == 0 and value == count for count in CELL_COUNTS):
        raise ValueError(f"{name}={value!r} makes no grid that wraps around. Pass 1, 7 or 19.")
    return int(value)


def _rule_name(name: str, value: Any) -> str:
    if not isinstance(value, str | type):
        raise ValueError(f"{name}={value!r} names no power rule. Pass a name such as 'mcpc', or a class.")
    return value if isinstance(value, str) else Named(value)


def _keyword(default: Any, check: Any, label: str = "", unit: str = "") -> Any:
    return dataclasses.field(default=default, metadata={"check": check, "label": label, "unit": unit})


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """An environment's checked keywords, in SI units unless a name says otherwise.

    docs/environments.md describes each. A task subclasses this to add keywords or change defaults.
    """

    # Turns a path or an array in `channels` into gains. The package binds it, since files are a layer above.
    read_channels: ClassVar[Callable[[dict[str, Any]], dict[str, Any]]]

    n_users: int = whole(10, 1, limits.MAX_USERS)
    n_subcarriers: int = whole(10, 1, limits.MAX_SUBCARRIERS)
    max_multiplexed: int = whole(2, 1, limits.MAX_MULTIPLEXED)
    n_cells: int = _keyword(1, _cell_count)
    bandwidth: float = real(5e6, 1.0, 1e13)
    total_power: float = real(1.0, 1e-15, 1e9)
    total_power_dbm: float | None = real(None, -120.0, 120.0, optional=True)
    subcarrier_power: float | Floats | None = None
    noise_dbm_per_hz: float = real(-174.0, -300.0, 100.0)
    weights: str | Floats = "random"

    cell_radius: float = real(250.0, 0.0, 1e9, above=True)
    min_distance: float = real(35.0, 1e-3, 1e9)
    distances: Floats | None = None
    path_loss_db: float = real(128.1, 0.0, 300.0)
    path_loss_slope_db: float = real(37.6, 0.0, 100.0)
    shadowing_db: float = real(8.0, 0.0, 100.0)
    fading_variance: float = real(1.0, 1e-12, 1e12)
    carrier_frequency: float = real(2e9, 0.0, 1e15, above=True)
    speed: float | None = real(None, 0.0, 1e5, optional=True)
    delay_spread: float | None = real(None, 0.0, 1e-2, optional=True)
    delay_taps: int | None = whole(None, 1, limits.MAX_DELAY_TAPS)

    channels: Any = None  # a path or an array; a `Recording` once it is read
    channel_unit: str | None = None
    channel_axes: Any = None
    channel_key: str | None = None
    channel_fft_size: int | None = None
    channel_users: Any = None
    channel_slots: Any = None

    sic_residual: float = real(0.0, 0.0, 1.0)
    csi_error: float = real(0.0, 0.0, 1.0)
    csi_delay: int = whole(0, 0, limits.MAX_CSI_DELAY)

    episode_slots: int = whole(20, 1, limits.MAX_EPISODE_SLOTS)
    slot_duration: float = real(1e-3, 1e-9, 1e5)
    power_control: str = power_rule("mcpc")
    ftpc_decay: float = real(0.4, 0.0, 1.0)
    tolerance: float = real(1e-4, 0.0, math.inf)
    track_optimum: bool = False

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> Self:
        known = [field.name for field in dataclasses.fields(cls)]
        for name in keywords:
            if name not in known:
                # TorchRL probes for keywords, and knows a refusal by Python's own words for it.
                cause = f"The environment got an unexpected keyword argument {name!r}"
                raise TypeError(f"{cause}. {checks.suggestion(name, known)}")
        if "total_power" in keywords and keywords.get("total_power_dbm") is not None:
            raise ValueError("total_power (W) and total_power_dbm (dBm) are one quantity. Pass one of them.")
        return cls(**(keywords if keywords.get("channels") is None else cls.read_channels(keywords)))

    @classmethod
    def quantity_of(cls, keyword: str) -> Quantity:
        """A keyword's label and unit."""
        own, usual = cls.__dataclass_fields__[keyword].metadata, quantity(keyword)
        label = own.get("label") or usual.label
        return Quantity(label, own["unit"]) if own.get("unit") else usual._replace(label=label)

    def __post_init__(self) -> None:
        values = vars(self)
        for field in dataclasses.fields(self):
            if "check" in field.metadata:
                values[field.name] = field.metadata["check"](field.name, values[field.name])
        if self.subcarrier_power is not None:
            caps = checks.array("subcarrier_power", self.subcarrier_power, (), (self.n_subcarriers,))
            values["subcarrier_power"] = caps if caps.ndim else float(caps)
        if self.total_power_dbm is not None:
            values["total_power"] = 10 ** (self.total_power_dbm / 10 - 3)
        self._check_users()
        if not isinstance(self.track_optimum, bool | np.bool_):
            raise ValueError(f"track_optimum={self.track_optimum!r} is not allowed. Pass True or False.")
        self._refuse_unused()
        if self.n_cells > 1 and self.distances is not None:
            raise ValueError(
                f"distances does not work with n_cells={self.n_cells}, where users are dropped. Leave it out."
            )
        if self.delay_taps is not None and self.delay_spread is None:
            raise ValueError(
                f"delay_taps={self.delay_taps} does nothing without delay_spread. Pass that too, in seconds."
            )
        if self.min_distance > self.cell_radius:
            raise ValueError(
                f"min_distance={self.min_distance:g} is beyond cell_radius={self.cell_radius:g}, which "
                "leaves users no room. Both are in metres: lower the first or raise the second."
            )

    def _check_users(self) -> None:
        values, users = vars(self), (self.n_users,)
        if isinstance(self.weights, str):
            checks.choice("weights", self.weights, ("random", "equal"))
        for name in ("weights", "distances"):
            if not (values[name] is None and name == "distances") and not (
                isinstance(values[name], str) and name == "weights"
            ):
                values[name] = checks.array(name, values[name], positive=name == "distances")
                if values[name].shape != users:
                    raise ValueError(
                        f"{name} has shape {values[name].shape}, but n_users={self.n_users}. "
                        "Pass one value for each user, or set n_users to match."
                    )
        for field in dataclasses.fields(self) if self.distances is not None else ():
            if field.name in ("cell_radius", "min_distance") and values[field.name] != field.default:
                warnings.warn(f"{field.name} places no user, because distances are given.", stacklevel=2)

    def _refuse_unused(self) -> None:
        """Gains come from the cell or from `channels`, and the other's keywords would do nothing."""
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if self.channels is None and field.name.startswith("channel_") and value is not None:
                raise ValueError(f"{field.name}={value!r} does nothing without channels. Pass channels= too.")
            if self.channels is not None and field.name in CELL_KEYWORDS and np.any(value != field.default):
                if field.name == "speed" and not value:  # 0 holds one slot, and None plays them in order
                    continue
                raise ValueError(f"{field.name}={value!r} does nothing to given channels. Leave it out.")

    @property
    def subcarrier_bandwidth(self) -> float:
        return self.bandwidth / self.n_subcarriers

    @property
    def noise_power(self) -> float:
        """On one subcarrier, in W."""
        return float(10 ** (self.noise_dbm_per_hz / 10 - 3) * self.subcarrier_bandwidth)

    @property
    def equal_power(self) -> float:
        """An equal share of the total power for one subcarrier, in W."""
        return self.total_power / self.n_subcarriers

    @functools.cached_property
    def radio(self) -> Radio:
        """What a solver's kernel takes after noise and weights: bandwidths, caps, total power, places."""
        return Radio(
            np.full(self.n_subcarriers, self.subcarrier_bandwidth),
            subcarrier_caps(self.n_subcarriers, self.total_power, self.subcarrier_power),
            self.total_power,
            min(self.max_multiplexed, self.n_users),
        )
