"""Opening a test: its file, its guarantee table and its readings."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from app.errors import Refusal
from app.lab.acceptance.journal import journal_of, read_journal, stray_journals
from app.lab.acceptance.sheets import Sheet, add_journal, add_table
from app.physics.columns import Readings
from app.physics.field_test.guarantees import GuaranteeTable
from app.physics.settings import suggestion
from app.physics.units import UnitSystem, parse_value, shown_unit, si_unit
from app.readers.acceptance_file import DISCHARGE, OUTPUT, Contract
from app.readers.acceptance_sections import TableFile
from app.readers.tables import read_table
from app.readers.toml_file import parse_toml, read_toml_text


@dataclass(frozen=True)
class Guaranteed:
    """The guarantee table: efficiency, and the corrections that it gives, by their keys.

    Its positions are in `unit` and written in `written`; `fixed` are the load points' own.
    """

    against: str
    unit: str
    written: str
    efficiency: GuaranteeTable
    output: GuaranteeTable | None
    corrections: dict[str, GuaranteeTable]
    fixed: dict[str, float]


@dataclass(frozen=True)
class FieldTest:
    """`units` gives the SI unit of each reading, and `tables` each file as it was read.

    `together_sheets` are the runs of the guarantee on all units, where it has a file of its own.
    `guarantee_tables` are the plant's and the units' own, by file.
    """

    path: Path
    text: str
    contract: Contract
    guarantee_tables: dict[str, Guaranteed]
    units: dict[str, str]
    sheets: dict[str, Sheet]
    together_sheets: dict[str, Sheet] | None
    tables: dict[Path, Readings]
    warnings: list[str]

    @property
    def guaranteed(self) -> Guaranteed | None:
        table = self.contract.guarantees.table
        return self.guarantee_tables[table.file] if table else None

    def of_unit(self, name: str) -> "FieldTest":
        """The test with one unit's own terms and guarantee table."""
        return replace(self, contract=self.contract.of_unit(name))

    def sheet(self, run: str) -> Sheet:
        if run.strip() not in self.sheets:
            hint = suggestion(run, self.sheets)
            raise Refusal(f'{self.path.name} has no run "{run}". {hint}')
        return self.sheets[run.strip()]

    def written_unit(self, name: str, system: UnitSystem) -> str:
        """The unit that a reading is typed in: that of its column, if a readings file has one."""
        for file in self.contract.readings:
            if name in (table := self.tables[self.path.parent / file]):
                return table.column(name).unit or "1"
        if self.guaranteed and name == self.contract.position_reading:
            return self.guaranteed.written
        return plant_unit(self.units[name], system)


def plant_unit(si: str, system: UnitSystem) -> str:
    """As `shown_unit`, except that a generator's output is in kW the world over."""
    return "kW" if si == "W" else shown_unit(si, system)


def open_test(path: Path) -> FieldTest:
    path = path.expanduser().absolute()
    text = read_toml_text(path)
    contract = parse_toml(text, Contract, path.name)
    tables: dict[Path, Readings] = {}

    @contextmanager
    def read(file: str) -> Iterator[Readings]:
        if path.parent / file in tables:
            raise Refusal(f"{path.name} names {file} twice. Each table is a file of its own.")
        try:
            tables[path.parent / file] = read_table(path.parent / file, contract.read_options(file))
            yield tables[path.parent / file]
        except Refusal as refusal:  # its remedies are those of a command that takes the file itself
            message = re.sub(r', or give --map ".*",', ",", str(refusal))
            hint = f' Here, such a setting goes in {path.name} under [files."{file}"].'
            raise Refusal(message + hint * ("--set" in message)) from None

    spec, together = contract.guarantees.table, contract.guarantees.together
    guaranteed: dict[str, Guaranteed] = {}
    warnings: list[str] = []
    for terms in (contract, *map(contract.of_unit, contract.unit_names)):
        if (own := terms.guarantees.table) and own.file not in guaranteed:
            with read(own.file) as table:
                guaranteed[own.file] = _guaranteed(terms, table, own, path.name)
            warnings += table.warnings
    if spec and len({each.unit for each in guaranteed.values()}) > 1:
        raise Refusal(
            f'{", ".join(guaranteed)} give "{spec.against}" in different kinds of unit. '
            "Head the column alike in each."
        )
    units = dict(contract.named_readings(guaranteed[spec.file].unit if spec else "1"))
    sheets: dict[str, Sheet] = {}
    for file in contract.readings:
        with read(file) as table:
            warnings += add_table(sheets, table, units)
    deeds, torn = read_journal(journal_of(path))
    warnings += [*torn, *stray_journals(path), *add_journal(sheets, deeds, units)]
    apart: dict[str, Sheet] | None = None
    if together and together.readings:
        with read(together.readings) as table:
            warnings += add_table(apart := {}, table, units)
    return FieldTest(path, text, contract, guaranteed, units, sheets, apart, tables, warnings)


def _guaranteed(contract: Contract, table: Readings, spec: TableFile, origin: str) -> Guaranteed:
    against = spec.against
    written = table.column(against).unit or "1"
    unit = {OUTPUT: "W", DISCHARGE: "m3/s"}.get(against) or si_unit(written)
    efficiency = GuaranteeTable.of(table, against, unit, spec.efficiency)
    output = GuaranteeTable.of(table, against, unit, spec.output, "W") if spec.output else None
    if efficiency.span(contract.specified_head) is None:
        raise Refusal(
            f"{table.origin} does not cover the specified head. Add rows at or either side of "
            f"it, or correct specified_head in {origin}."
        )
    corrections = {
        key: GuaranteeTable.of(table, against, unit, correction.column)
        for key, correction in contract.power.corrections.items()
        if correction.column
    }
    fixed = {}
    for point in contract.load_points:
        if point.position is not None:
            try:
                fixed[point.name] = parse_value(point.position, unit)
                if math.isnan(efficiency.at(contract.specified_head, fixed[point.name])):
                    raise Refusal(f'"{point.position}" is outside {table.origin}.')
            except Refusal as refusal:
                raise Refusal(f"{origin}, load_points.{point.name}.position: {refusal}") from None
    return Guaranteed(against, unit, written, efficiency, output, corrections, fixed)
