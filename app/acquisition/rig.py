"""The rig file: a laboratory's own description of its channels, geometry and entry form."""

import datetime
from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from app.acquisition.turbine_model import TurbineSpec
from app.acquisition.wiring import SourceSpec, Wiring, check_wiring
from app.physics.performance import INPUTS, OPENING, Conventions
from app.physics.quantity import Quantity
from app.physics.settings import Setting, key_of, suggestion
from app.physics.units import UnitSystem, parse_measured, si_unit, to_si
from app.physics.water import local_gravity
from app.readers.toml_file import Section, as_mistake, parse_toml, value_in


def _share(value: float) -> float:
    if not 0 <= value < 1:
        raise ValueError('give a share of the reading, from 0 to under 100 %, such as "0.1 %"')
    return value


def _check_order(key: str, low: float | None, high: float | None) -> None:
    if low is not None and high is not None and low >= high:
        raise ValueError(f"{key}: the lower limit, {low:g}, must be below the upper, {high:g}")


Fraction = Annotated[float, value_in("1"), AfterValidator(_share)]

# Local anomalies, which the formula for gravity leaves out, are seldom larger than this [m/s2].
GRAVITY_FORMULA_U95 = 0.002
# In SI. A constant outside these is in the wrong unit.
_ON_EARTH = {"gravity": (9.7, 9.9), "water_density": (900.0, 1300.0), "barometer": (4e4, 1.2e5)}
_ALTITUDES = (-4000.0, 7000.0)  # m, from a mine to a glacier
_AMBIENT = (None, "water_temperature", "water_density", "barometer")
_ABOVE_ZERO = ("diameter", "inlet_area", "outlet_area", "gravity", "water_density", "barometer")


def input_setting(name: str) -> Setting:
    """How an input of the reduction is typed, with its uncertainty: "0.35 m +- 0.1 mm"."""
    label = name.replace("_", " ").capitalize()
    return Setting(name, label, "measured", INPUTS[name], positive=name in _ABOVE_ZERO)


class CertificateSpec(Section):
    """Says that a channel's `scale` comes from a certificate. Numbers are in the channel's unit."""

    number: str = Field(min_length=1)
    date: datetime.date
    valid_until: datetime.date | None = None
    standard: str = ""
    bias: Fraction | None = None
    range: tuple[float, float] | None = None
    u95: float | None = Field(default=None, gt=0)
    u95_relative: Fraction | None = None
    # The band of a least-squares fit can be rebuilt from these three.
    standard_error: float | None = Field(default=None, gt=0)
    points: int | None = None
    levels: tuple[float, ...] = ()


class Limits(Section):
    low: float | None = None
    high: float | None = None


class Channel(Wiring):
    """`[[channels]]`. Bare numbers are in the channel's `unit`."""

    label: str = ""
    unit: str = Field(min_length=1)
    quantity: str | None = None
    source: str | None = None
    reads: str | None = None  # another channel, whose value in SI is this one's raw reading
    enabled: bool = True
    scale: tuple[float, ...] | None = Field(default=None, min_length=2)
    certificate: CertificateSpec | None = None
    alarm: Limits = Limits()
    steady: float | None = Field(default=None, gt=0)
    noise: float = Field(default=0.0, ge=0)
    rest: float = 0.0

    @property
    def title(self) -> str:
        return self.label or self.name.replace("_", " ").capitalize()

    @property
    def si(self) -> str:
        return si_unit(self.unit)

    def alarm_at(self, value: float) -> str | None:
        """The alarm that a value in the channel's unit raises, if any."""
        if self.alarm.high is not None and value > self.alarm.high:
            return f"{self.title} is above its limit of {self.alarm.high:g} {self.unit}."
        if self.alarm.low is not None and value < self.alarm.low:
            return f"{self.title} is below its limit of {self.alarm.low:g} {self.unit}."
        return None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.quantity in INPUTS:
            as_mistake(lambda: to_si(1.0, self.unit, INPUTS[self.quantity or ""]), "unit")
        elif self.quantity not in (None, OPENING):
            hint = suggestion(self.quantity or "", [*INPUTS, OPENING])
            raise ValueError(f'quantity: there is no "{self.quantity}". {hint}')
        if self.scale is None and self.signal != "value":
            raise ValueError("scale: give [a0, a1, ...] for a0 + a1 x + ..., x the raw reading")
        if self.scale is not None and not np.any(self.scale[1:]):
            raise ValueError("scale: with no slope, every reading gives the same value")
        _check_order("alarm", self.alarm.low, self.alarm.high)
        fit = self.certificate
        if fit and fit.range:
            _check_order("certificate.range", *sorted(fit.range))
        if fit and fit.valid_until and fit.valid_until < fit.date:
            raise ValueError("certificate.valid_until: it is before the certificate's date")
        if fit and fit.standard_error is not None:
            size = len(self.scale or (0, 1))
            if len(set(fit.levels)) < size or (fit.points or 0) <= size:
                raise ValueError("certificate: standard_error needs its points and levels")
        return self


class Entry(Section):
    """`[[entries]]`: a line of the form for a run. With neither unit nor choices it is text."""

    name: str = Field(pattern=r"^[a-z][a-z0-9_]*$")
    label: str = ""
    unit: str | None = None
    min: float | None = None
    max: float | None = None
    choices: tuple[str, ...] = ()
    default: float | str | None = None
    required: bool = False
    u95: float | None = Field(default=None, ge=0)

    @cached_property
    def setting(self) -> Setting:
        label = self.label or self.name.replace("_", " ").capitalize()
        default = f"{self.default:.12g}" if isinstance(self.default, float) else self.default
        optional = not self.required
        if self.unit is None:
            kind: Literal["choice", "text"] = "choice" if self.choices else "text"
            return Setting(
                self.name, label, kind, default=default, optional=optional, choices=self.choices
            )
        si = INPUTS.get(self.name) or si_unit(self.unit)
        low, high = (None if x is None else to_si(x, self.unit, si) for x in (self.min, self.max))
        return Setting(
            self.name, label, "number", si, self.unit, default, optional, low, high,
            positive=self.name in _ABOVE_ZERO,
        )  # fmt: skip

    def quantity(self, value: float) -> Quantity:
        """A typed value with the uncertainty that the rig file gives to such values."""
        si, u95 = self.setting.unit, self.u95
        width = None if u95 is None else to_si(u95, self.unit or si, si, difference=True)
        return Quantity.stated(value, si, width, f"{self.setting.label}: as typed")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name in ("name", "seconds", "operator"):
            raise ValueError(f'name: every form has "{self.name}" already')
        if self.name in (*INPUTS, OPENING) and self.unit is None:
            raise ValueError("unit: this key is needed")
        if self.name == "mode" and (not self.choices or set(self.choices) - {"turbine", "pump"}):
            raise ValueError('choices: the modes are "turbine" and "pump"')
        _check_order("min", self.min, self.max)
        setting = as_mistake(lambda: self.setting, "unit")
        if self.unit is not None:
            as_mistake(lambda: to_si(1.0, self.unit or "", setting.unit), "unit")
        if self.default is not None:
            as_mistake(lambda: setting.read(""), "default")
        return self


class Site(Section):
    latitude: float = Field(ge=-90, le=90)
    altitude: Annotated[float, value_in("m")]

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_on_earth("altitude", self.altitude, "m", *_ALTITUDES)
        return self


class Reduction(Section):
    mode: Literal["turbine", "pump"] = "turbine"
    sigma_velocity_head: bool = True
    standstill: Annotated[float, value_in("rpm"), Field(ge=0)] = 2.0
    steady_seconds: float = Field(default=5.0, ge=2, le=600)


class Rig(Section):
    name: str = Field(pattern=r"^[A-Za-z0-9][\w.-]*$")
    title: str = ""
    units: UnitSystem = "si"
    site: Site | None = None
    constants: dict[str, str | float] = Field(default_factory=dict)
    reduction: Reduction = Reduction()
    sources: dict[str, SourceSpec] = Field(default_factory=dict)
    all_channels: tuple[Channel, ...] = Field(default=(), alias="channels")
    entries: tuple[Entry, ...] = ()
    simulator: TurbineSpec | None = None

    @cached_property
    def channels(self) -> dict[str, Channel]:
        """The channels that are switched on, by name."""
        return {channel.name: channel for channel in self.all_channels if channel.enabled}

    def channels_of(self, source: str) -> list[Channel]:
        """The rows of that source's blocks."""
        only = next(iter(self.sources))
        return [c for c in self.channels.values() if not c.reads and (c.source or only) == source]

    @property
    def simulated(self) -> bool:
        return any(s.kind == "simulator" and self.channels_of(n) for n, s in self.sources.items())

    @property
    def has_turbine(self) -> bool:
        """False if no channel measures the machine, as on a rack of current meters."""
        return not self.channels or any(c.quantity not in _AMBIENT for c in self.channels.values())

    @cached_property
    def fixed_inputs(self) -> dict[str, Quantity]:
        """The inputs of the reduction that no run changes."""
        inputs = {}
        if self.site:
            gravity = local_gravity(self.site.latitude, self.site.altitude)
            inputs["gravity"] = Quantity.stated(gravity, "m/s2", GRAVITY_FORMULA_U95, "Gravity")
        for name, text in self.constants.items():
            inputs[name] = _constant(name, str(text))
        return inputs

    def inputs(self, entries: Mapping[str, float | str]) -> dict[str, Quantity]:
        """The inputs that no channel measures: the constants, overruled by what was typed."""
        typed = {
            entry.name: entry.quantity(value)
            for entry in self.entries
            if entry.name in (*INPUTS, OPENING)
            and isinstance(value := entries.get(entry.name), int | float)
        }
        return self.fixed_inputs | typed

    def conventions(self, mode: object = None) -> Conventions:
        """`mode` is the run's entry of that name, if the rig has one."""
        return Conventions(
            pump=(mode or self.reduction.mode) == "pump",
            measures_friction=any(c.quantity == "friction_torque" for c in self.channels.values()),
            sigma_velocity_head=self.reduction.sigma_velocity_head,
            standstill=self.reduction.standstill,
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_once("channels", "name", [channel.name for channel in self.all_channels])
        _check_once("channels", "quantity", [c.quantity for c in self.channels.values()])
        _check_once("entries", "name", [entry.name for entry in self.entries])
        _check_once(
            "sources", "port", [s.port for s in self.sources.values() if s.kind != "simulator"]
        )
        for channel in self.channels.values():
            self._check_origin(channel)
        for name, spec in self.sources.items():
            check_wiring(name, spec, self.channels_of(name))
        supplied = {c.quantity for c in self.channels.values()} | set(self.fixed_inputs)
        supplied |= {entry.name for entry in self.entries}
        if "gravity" not in supplied and self.has_turbine:
            raise ValueError("constants.gravity: give it, or a [site] with latitude and altitude")
        for given, needs in self._needs(supplied):
            if given in supplied and needs not in supplied:
                raise ValueError(f"constants.{needs}: a rig with {given} needs this too")
        if self.simulated and self.has_turbine and self.simulator is None:
            raise ValueError("simulator: simulated channels that measure a turbine need this table")
        if self.simulated and self.simulator and "diameter" not in supplied:
            raise ValueError("constants.diameter: the [simulator] turbine needs it")
        return self

    @staticmethod
    def _needs(supplied: set[str | None]) -> list[tuple[str, str]]:
        needs = [("preload", "preload_arm"), ("preload_arm", "preload")]
        if "net_head" not in supplied:
            needs += [("discharge", "inlet_area"), ("discharge", "outlet_area")]
            if "differential_pressure" not in supplied:
                needs.append(("inlet_pressure", "gauge_height"))
        return needs

    def _check_origin(self, channel: Channel) -> None:
        key = f"channels.{channel.name}"
        if channel.reads:
            parent = self.channels.get(channel.reads)
            if parent is None or parent.reads or channel.signal != "value":
                raise ValueError(f"{key}.reads: name a measured channel, and give no signal")
        elif channel.source is None and len(self.sources) != 1:
            raise ValueError(f"{key}.source: name one of the [sources]")
        elif channel.source is not None and channel.source not in self.sources:
            hint = suggestion(channel.source, self.sources)
            raise ValueError(f'{key}.source: there is no source "{channel.source}". {hint}')


def _constant(name: str, text: str) -> Quantity:
    if name not in INPUTS:
        hint = suggestion(key_of(name), INPUTS)
        raise ValueError(f"constants.{name}: there is no such constant. {hint}")
    setting = input_setting(name)
    value, u95 = as_mistake(lambda: parse_measured(text, setting.unit), f"constants.{name}")
    if setting.positive and value <= 0:
        raise ValueError(f"constants.{name}: must be above 0")
    if name in _ON_EARTH:
        _check_on_earth(f"constants.{name}", value, setting.unit, *_ON_EARTH[name])
    return Quantity.stated(value, setting.unit, u95, setting.label)


def _check_on_earth(key: str, value: float, si: str, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ValueError(f"{key}: {value:g} {si} is not within {low:g} to {high:g}; check its unit")


def _check_once(table: str, key: str, values: list[str] | list[str | None]) -> None:
    for value in values:
        if value is not None and values.count(value) > 1:
            raise ValueError(f'{table}: two have the {key} "{value}"')


@lru_cache(maxsize=32)
def parse_rig(text: str, origin: str = "The rig file") -> Rig:
    """The rig that a file's text describes, or a refusal that names the mistaken key."""
    return parse_toml(text, Rig, origin)
