"""The tables of an acceptance test's file, each checked by itself. Values are SI."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from app.physics.quantity import Kind, Quantity
from app.physics.settings import key_of
from app.physics.units import parse_measured, parse_value, split_value, to_si
from app.readers.toml_file import Section, as_mistake, measured_in, value_in

CORRECTIONS = {
    "instrument_transformers": "Instrument transformers",
    "power_factor": "Power factor adjustment",
    "transformer": "Transformer efficiency",
}


def reading_name(text: str) -> str:
    return key_of(text).replace("_", " ")


def between(low: float, high: float, allowed: str) -> AfterValidator:
    def check(given: float | Quantity) -> float | Quantity:
        value = given.value if isinstance(given, Quantity) else given
        if value is None or not low < value <= high:
            raise ValueError(f"must be {allowed}")
        return given

    return AfterValidator(check)


POSITIVE = between(0, float("inf"), "above 0")
_NEAR_ONE = between(0.5, 1.5, 'a factor near 1, such as 0.993 or "99.3 %"')
_AS_TEXT = BeforeValidator(lambda given: str(given) if type(given) in (int, float) else given)
Text = Annotated[str, _AS_TEXT, AfterValidator(str.strip), Field(min_length=1)]
Name = Annotated[str, Field(min_length=1), AfterValidator(reading_name)]
Fraction = Annotated[float, value_in("1"), between(0, 1, 'a fraction, such as "1.5 %"')]
Tolerance = Annotated[float, value_in("1"), between(0, 0.5, 'up to 50 %, written as "1.5 %"')]
Watts = Annotated[float, value_in("W"), POSITIVE]
Speed = Annotated[float, value_in("rpm"), POSITIVE]
Area = Annotated[Quantity, measured_in("m2", "Area"), POSITIVE]


class UnitGuarantees(Section):
    """The file of a unit's own guarantee table, and the least that it must reach."""

    table: str | None = None
    efficiency: Fraction | None = None
    output: Watts | None = None


class Unit(Section):
    """A turbine with its generator. What it states overrules the plant's.

    `outputs` are those of the load points, by their names.
    """

    name: Text
    areas: dict[str, Area] = Field(default_factory=dict)
    specified_speed: Speed | None = None
    outputs: dict[str, Watts] = Field(default_factory=dict)
    guarantees: UnitGuarantees = UnitGuarantees()


class Station(Section):
    """Where the energy of the water is measured: by a level, or by a pressure at an elevation."""

    level: Name | None = None
    pressure: Name | None = None
    elevation: Annotated[Quantity, measured_in("m", "Gauge elevation")] | None = None
    area: str | None = None
    add: tuple[Name, ...] = ()
    subtract: tuple[Name, ...] = ()

    @property
    def gauge(self) -> str:
        return self.level or self.pressure or ""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.level is None) == (self.pressure is None):
            raise ValueError("name one reading, as level or as pressure")
        if (self.pressure is None) != (self.elevation is None):
            raise ValueError("pressure and the elevation of its gauge go together")
        return self


class Head(Section):
    """One way of measuring the net head."""

    name: str = Field(pattern=r"^[a-z][a-z0-9_]*$")
    upstream: Station
    downstream: Station
    trash_rack: bool = False

    @property
    def stations(self) -> tuple[Station, Station]:
        return self.upstream, self.downstream


class TrashRack(Section):
    reading: Name | None = None
    coefficient: Annotated[Quantity, measured_in("1", "Trash rack"), POSITIVE] | None = None
    area: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = (self.reading is not None, self.coefficient is not None, self.area is not None)
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError("give either reading, or coefficient and area")
        return self


def _offset(text: object) -> Quantity:
    value, u95 = as_mistake(lambda: parse_measured(str(text), "W"))
    return Quantity.stated(value, "W", u95 or 0.0, "Offset")


class Calibration(Section):
    """Power = slope x reading + offset."""

    name: Text
    slope: Annotated[Quantity, measured_in("1", "Slope"), POSITIVE]
    offset: Annotated[Quantity, PlainValidator(_offset)] = _offset("0 W")
    unit: Text | None = None


class Correction(Section):
    """A factor: a `value`, a `reading`, a `column` of the guarantee table, or from `points`."""

    value: Annotated[float, value_in("1"), _NEAR_ONE] | None = None
    reading: Name | None = None
    column: str | None = None
    against: Literal["power", "power factor"] = "power"
    points: tuple[tuple[Text, Annotated[float, value_in("1"), _NEAR_ONE]], ...] = ()
    u95: Tolerance | None = None
    corrects_output: bool = False
    applied: bool = True

    @property
    def curve(self) -> list[tuple[float, float]]:
        unit = "W" if self.against == "power" else "1"
        return sorted((parse_value(x, unit), factor) for x, factor in self.points)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(map(bool, (self.value, self.reading, self.column, self.points))) != 1:
            raise ValueError("give one of value, reading, column and points")
        places = {x for x, _ in as_mistake(lambda: self.curve, "points")}
        if self.points and len(places) < max(len(self.points), 2):
            raise ValueError("points: give at least two, each at a place of its own")
        return self


class Power(Section):
    reading: Name = "power"
    calibrations: tuple[Calibration, ...] = ()
    instrument_transformers: Correction | None = None
    power_factor: Correction | None = None
    transformer: Correction | None = None

    @property
    def corrections(self) -> dict[str, Correction]:
        """Those that are applied."""
        return {key: c for key in CORRECTIONS if (c := getattr(self, key)) and c.applied}

    def calibrations_of(self, unit: str) -> list[Calibration]:
        return [c for c in self.calibrations if c.unit in (None, unit)]


class LoadPoint(Section):
    name: Text
    weight: float = Field(ge=0)
    select: Literal["best", "nearest", "mean", "interpolated"]
    output: Watts | None = None
    position: Text | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.select in ("nearest", "interpolated") and self.output is None:
            raise ValueError(f'select = "{self.select}" needs an output')
        return self


class TableFile(Section):
    file: str
    against: Name
    efficiency: str = "efficiency"
    output: str | None = None


class EfficiencyGuarantee(Section):
    at_least: Fraction
    of: Literal["mean", "each"] = "mean"


class OutputGuarantee(Section):
    at_least: Watts
    load_point: Text | None = None


class TogetherGuarantee(Section):
    """The runs of all units at once against a run of each alone."""

    at_least: Annotated[float, value_in("1"), _NEAR_ONE]
    together: tuple[Text, ...] = Field(min_length=2)
    alone: tuple[Text, ...] = Field(min_length=2)
    head: str | None = None
    readings: str | None = None


class Guarantees(Section):
    credit_for_uncertainty: bool = False
    table: TableFile | None = None
    efficiency: EfficiencyGuarantee | None = None
    output: OutputGuarantee | None = None
    together: TogetherGuarantee | None = None


class Uncertainty(Section):
    """One source. `u95` is for all runs, or by load point; per cent are of the reading."""

    reading: Name
    source: Text
    u95: Annotated[str | dict[str, Text], _AS_TEXT]
    unit: Text | None = None
    kind: Kind = "systematic"


def half_width(text: str, value: float, si: str) -> float:
    """A stated uncertainty of a reading, in SI."""
    number, unit = split_value(text)
    if not unit and number:
        parse_value(text, si)  # refuses a bare number where a unit is needed
    width = value * number / 100 if unit == "%" else to_si(number, unit or si, si, difference=True)
    return abs(width)


class Limits(Section):
    steady_power: Tolerance = 0.015
    steady_head: Tolerance = 0.01
    steady_speed: Tolerance = 0.005
    affinity: Tolerance = 0.01
    conversion: Tolerance = 0.03
    heads_agree: Tolerance = 0.01
