"""The test file of a field acceptance test: what the parties have agreed. Values are SI."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Annotated, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from app.physics.quantity import Quantity
from app.physics.settings import suggestion
from app.physics.units import UnitSystem
from app.readers.acceptance_sections import (
    POSITIVE,
    Area,
    Guarantees,
    Head,
    Limits,
    LoadPoint,
    Power,
    Speed,
    Text,
    TrashRack,
    Uncertainty,
    Unit,
    between,
    half_width,
)
from app.readers.options import ReadOptions
from app.readers.toml_file import Section, as_mistake, measured_in, value_in

DISCHARGE = "discharge"
TEMPERATURE = "water temperature"
DENSITY = "water density"
SPEED = "speed"
CALIBRATED_POWER = "calibrated power"
STATED_GUARANTEE = "stated guarantee"
OUTPUT = "output"
LABELS = ("run", "unit", "load point", "gauging")  # columns of words, not readings


def _as_list(given: object) -> object:
    return [given] if isinstance(given, str) else given


_Table = TypeVar("_Table", bound=Section | None)


def _overruled(table: _Table, /, **own: object) -> _Table:
    """With those values in place of its own that are given."""
    given = {key: value for key, value in own.items() if value is not None}
    return table.model_copy(update=given) if isinstance(table, Section) else table


class Contract(Section):
    plant: Text
    report_units: UnitSystem = "si"
    particulars: dict[str, Text] = Field(default_factory=dict)
    note: str = ""
    simulated: bool = False
    signatures: tuple[Text, ...] = ("Chief of tests", "For the owner", "For the supplier")
    readings: Annotated[tuple[str, ...], BeforeValidator(_as_list)] = ()
    files: dict[str, dict[str, Text]] = Field(default_factory=dict)
    gravity: Annotated[Quantity, measured_in("m/s2", "Gravity"), between(9.7, 9.9, "near 9.8 m/s2")]
    specified_head: Annotated[float, value_in("m"), POSITIVE]
    specified_speed: Speed | None = None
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

    def of_unit(self, name: str) -> Self:
        """The contract as it binds one unit, whose own terms overrule the plant's."""
        unit = next((unit for unit in self.units if unit.name == name), None)
        if unit is None:
            return self
        plant, own = self.guarantees, unit.guarantees
        guarantees = _overruled(
            plant,
            table=_overruled(plant.table, file=own.table),
            efficiency=_overruled(plant.efficiency, at_least=own.efficiency),
            output=_overruled(plant.output, at_least=own.output),
        )
        points = tuple(_overruled(p, output=unit.outputs.get(p.name)) for p in self.load_points)
        return _overruled(
            self, specified_speed=unit.specified_speed, load_points=points, guarantees=guarantees
        )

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
        first, *checks = sorted(self.heads, key=lambda head: head.name != self.contractual_head)
        yield from self.head_readings(first)
        yield TEMPERATURE, "degC"
        if self.position_reading:
            yield self.position_reading, position_unit
        for correction in self.power.corrections.values():
            if correction.reading or (correction.points and correction.against != "power"):
                yield correction.reading or correction.against, "1"
        for head in checks:
            yield from self.head_readings(head)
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
        self._check_files()
        self._check_heads()
        self._check_power()
        self._check_guarantees()
        self._check_units()
        self._check_readings()
        return self

    def read_options(self, file: str) -> ReadOptions:
        return ReadOptions.from_typed(self.files.get(file, {}))

    def _check_files(self) -> None:
        table, together = self.guarantees.table, self.guarantees.together
        named = [*self.readings, table.file if table else "", together.readings if together else ""]
        named += [unit.guarantees.table for unit in self.units]
        for file in self.files:
            _check_among("files", file, filter(None, named))
            as_mistake(partial(self.read_options, file), f"files.{file}")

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

    def _check_units(self) -> None:
        for unit in self.units:
            key, own = f"units.{unit.name}", unit.guarantees
            for point in unit.outputs:
                _check_among(f"{key}.outputs", point, self.load_point_names)
            for name in own.model_dump(exclude_none=True):
                if getattr(self.guarantees, name) is None:
                    raise ValueError(f"{key}.guarantees.{name}: this needs a [guarantees.{name}]")
            if own.efficiency and getattr(self.guarantees.efficiency, "of", "") == "mean":
                raise ValueError(
                    f'{key}.guarantees.efficiency: this needs of = "each" in '
                    "[guarantees.efficiency], which now judges the mean of the units"
                )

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
