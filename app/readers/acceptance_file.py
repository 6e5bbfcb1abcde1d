"""The test file of a field acceptance test: what the parties have agreed. Values are SI."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from app.physics.quantity import Kind, Quantity
from app.physics.settings import key_of, suggestion
from app.physics.units import UnitSystem, parse_measured, parse_value, split_value, to_si
from app.readers.toml_file import Section, as_mistake, measured_in, value_in

DISCHARGE = "discharge"
TEMPERATURE = "water temperature"
DENSITY = "water density"
SPEED = "speed"
CALIBRATED_POWER = "calibrated power"
STATED_GUARANTEE = "stated guarantee"
OUTPUT = "output"
LABELS = ("run", "unit", "load point", "gauging")  # columns of words, not readings
CORRECTIONS = {
    "instrument_transformers": "Instrument transformers",
    "power_factor": "Power factor adjustment",
    "transformer": "Transformer efficiency",
}


def reading_name(text: str) -> str:
    return key_of(text).replace("_", " ")


def _between(low: float, high: float, allowed: str) -> AfterValidator:
    def check(given: float | Quantity) -> float | Quantity:
        value = given.value if isinstance(given, Quantity) else given
        if value is None or not low < value <= high:
            raise ValueError(f"must be {allowed}")
        return given

    return AfterValidator(check)


def _as_list(given: object) -> object:
    return [given] if isinstance(given, str) else given


_POSITIVE = _between(0, float("inf"), "above 0")
_NEAR_ONE = _between(0.5, 1.5, 'a factor near 1, such as 0.993 or "99.3 %"')
_AS_TEXT = BeforeValidator(lambda given: str(given) if type(given) in (int, float) else given)
Text = Annotated[str, _AS_TEXT, AfterValidator(str.strip), Field(min_length=1)]
Name = Annotated[str, Field(min_length=1), AfterValidator(reading_name)]
Fraction = Annotated[float, value_in("1"), _between(0, 1, 'a fraction, such as "1.5 %"')]
Tolerance = Annotated[float, value_in("1"), _between(0, 0.5, 'up to 50 %, written as "1.5 %"')]
Watts = Annotated[float, value_in("W"), _POSITIVE]
Area = Annotated[Quantity, measured_in("m2", "Area"), _POSITIVE]


class Unit(Section):
    """A turbine with its generator. `areas` overrule the plant's."""

    name: Text
    areas: dict[str, Area] = Field(default_factory=dict)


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
    coefficient: Annotated[Quantity, measured_in("1", "Trash rack"), _POSITIVE] | None = None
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
    slope: Annotated[Quantity, measured_in("1", "Slope"), _POSITIVE]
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


class Contract(Section):
    plant: Text
    report_units: UnitSystem = "si"
    particulars: dict[str, Text] = Field(default_factory=dict)
    note: str = ""
    simulated: bool = False
    signatures: tuple[Text, ...] = ("Chief of tests", "For the owner", "For the supplier")
    readings: Annotated[tuple[str, ...], BeforeValidator(_as_list)] = ()
    gravity: Annotated[
        Quantity, measured_in("m/s2", "Gravity"), _between(9.7, 9.9, "near 9.8 m/s2")
    ]
    specified_head: Annotated[float, value_in("m"), _POSITIVE]
    specified_speed: Annotated[float, value_in("rpm"), _POSITIVE] | None = None
    contractual_head: str
    conversion: Literal["affinity", "guarantee"] = "affinity"
    independent_head: bool = False
    units: tuple[Unit, ...] = Field(min_length=1)
    areas: dict[str, Area] = Field(default_factory=dict)
    heads: tuple[Head, ...] = Field(min_length=1)
    trash_rack: TrashRack | None = None
    power: Power = Power()
    load_points: tuple[LoadPoint, ...] = ()
    guarantees: Guarantees = Guarantees()
    uncertainties: tuple[Uncertainty, ...] = ()
    limits: Limits = Limits()

    @property
    def unit_names(self) -> list[str]:
        return [unit.name for unit in self.units]

    @property
    def load_point_names(self) -> list[str]:
        return [point.name for point in self.load_points]

    @property
    def position_reading(self) -> str | None:
        """The reading, such as the blade's, that the guarantee table is entered with."""
        table = self.guarantees.table
        return table.against if table and table.against not in (OUTPUT, DISCHARGE) else None

    def areas_of(self, unit: str) -> dict[str, Quantity]:
        return self.areas | next((u.areas for u in self.units if u.name == unit), {})

    def head_readings(self, head: Head) -> Iterator[tuple[str, str]]:
        """The name and SI unit of each reading of one way of measuring the head."""
        for station in head.stations:
            yield station.gauge, "m" if station.level else "Pa"
            yield from ((name, "m") for name in (*station.add, *station.subtract))
        if head.trash_rack and self.trash_rack and self.trash_rack.reading:
            yield self.trash_rack.reading, "m"

    def named_readings(self, position_unit: str = "1") -> Iterator[tuple[str, str]]:
        """The same of every reading that a run may have, the usual ones first."""
        yield from ((DISCHARGE, "m3/s"), (self.power.reading, "W"))
        for head in sorted(self.heads, key=lambda head: head.name != self.contractual_head):
            yield from self.head_readings(head)
        yield TEMPERATURE, "degC"
        if self.position_reading:
            yield self.position_reading, position_unit
        for correction in self.power.corrections.values():
            if correction.reading or (correction.points and correction.against != "power"):
                yield correction.reading or correction.against, "1"
        yield from ((SPEED, "rpm"), (DENSITY, "kg/m3"))
        yield from ((CALIBRATED_POWER, "W"), (STATED_GUARANTEE, "1"))

    @model_validator(mode="after")
    def _check(self) -> Self:
        heads = [head.name for head in self.heads]
        for table, names in (
            ("units", self.unit_names), ("heads", heads), ("load_points", self.load_point_names)
        ):  # fmt: skip
            if twice := [name for name in names if names.count(name) > 1]:
                raise ValueError(f'{table}: two have the name "{twice[0]}"')
        _check_among("contractual_head", self.contractual_head, heads)
        self._check_heads()
        self._check_power()
        self._check_guarantees()
        self._check_readings()
        return self

    def _check_heads(self) -> None:
        areas = {"trash_rack.area": self.trash_rack.area if self.trash_rack else None}
        for head in self.heads:
            areas[f"heads.{head.name}.upstream.area"] = head.upstream.area
            areas[f"heads.{head.name}.downstream.area"] = head.downstream.area
            if head.trash_rack and not self.trash_rack:
                raise ValueError(f"heads.{head.name}.trash_rack: this needs a [trash_rack] table")
        if self.trash_rack and not any(head.trash_rack for head in self.heads):
            raise ValueError("trash_rack: no head takes it. Give one trash_rack = true")
        for unit in self.units:
            for key, area in areas.items():
                _check_among(key, area, self.areas_of(unit.name))
            for area in unit.areas:
                _check_among(f"units.{unit.name}.areas", area, filter(None, areas.values()))

    def _check_power(self) -> None:
        for calibration in self.power.calibrations:
            key = f"power.calibrations.{calibration.name}.unit"
            _check_among(key, calibration.unit, self.unit_names)
        for unit in self.unit_names:
            names = [calibration.name for calibration in self.power.calibrations_of(unit)]
            if len(names) > min(len(set(names)), 2):
                raise ValueError("power.calibrations: a unit has two at most, named differently")
        for key, correction in self.power.corrections.items():
            if correction.column and key == "instrument_transformers":
                raise ValueError(f"power.{key}.column: give value, reading or points here")
            if correction.column and not self.guarantees.table:
                raise ValueError(f"power.{key}.column: this needs a [guarantees.table]")

    def _check_guarantees(self) -> None:
        table, output, together = (
            getattr(self.guarantees, k) for k in ("table", OUTPUT, "together")
        )
        if self.conversion == "guarantee" and not table:
            raise ValueError('conversion: "guarantee" needs a [guarantees.table]')
        if self.guarantees.efficiency and not any(point.weight for point in self.load_points):
            raise ValueError("guarantees.efficiency: this needs [[load_points]] with weights")
        if output:
            _check_among("guarantees.output.load_point", output.load_point, self.load_point_names)
        if together:
            _check_among("guarantees.together.head", together.head, (h.name for h in self.heads))
            runs = {*together.together, *together.alone}
            if {len(together.together), len(together.alone), len(runs) / 2} != {len(self.units)}:
                raise ValueError("guarantees.together: name a different run a unit in each list")

    def _check_readings(self) -> None:
        units = dict.fromkeys(LABELS, "words")
        for name, unit in self.named_readings():
            if units.setdefault(name, unit) != unit:
                raise ValueError(f'"{name}" names two different kinds of reading. Rename one')
        for number, stated in enumerate(self.uncertainties, 1):
            key = f"uncertainties.{number}"
            _check_among(f"{key}.reading", stated.reading, dict(self.named_readings()))
            _check_among(f"{key}.unit", stated.unit, self.unit_names)
            if stated.reading == self.position_reading:
                raise ValueError(f"{key}.reading: the place in the guarantee table counts as exact")
            widths = stated.u95 if isinstance(stated.u95, dict) else {"": stated.u95}
            for point, text in widths.items():
                _check_among(f"{key}.u95", point or None, self.load_point_names)
                _check_width(f"{key}.u95", text, units[stated.reading])


def _check_width(key: str, text: str, si: str) -> None:
    as_mistake(lambda: half_width(text, 1.0, si), key)


def _check_among(key: str, name: str | None, known: Iterable[str]) -> None:
    names = list(dict.fromkeys(known))
    if name is not None and name not in names:
        raise ValueError(f'{key}: there is no "{name}". {suggestion(name, names)}')
