"""Reducing the runs of a test. A run's trouble is its own: the others still reduce."""

from collections.abc import Iterator
from dataclasses import dataclass

from app import progress
from app.errors import Refusal
from app.lab.acceptance.checks import IMPOSSIBLE, Checks
from app.lab.acceptance.folder import FieldTest
from app.lab.acceptance.formulas import RunFormulas
from app.lab.acceptance.means import (
    Gauging,
    LabSource,
    Mean,
    inputs_of,
    load_point_of,
    means_of,
    saved_gauging,
    unit_of,
)
from app.lab.acceptance.sheets import Sheet
from app.physics.quantity import Flag, Quantity
from app.physics.settings import suggestion
from app.physics.uncertainty import propagate
from app.readers.acceptance_file import DISCHARGE


@dataclass(frozen=True)
class FieldRun:
    name: str
    unit: str
    load_point: str
    sheet: Sheet
    means: dict[str, Mean]
    gauging: Gauging | None
    results: dict[str, Quantity]
    flags: list[Flag]

    def counts_for(self, key: str) -> bool:
        """Whether a guarantee may rest on this result."""
        barred = self.sheet.struck or any(flag.code == IMPOSSIBLE for flag in self.flags)
        return not barred and self.results[key].value is not None

    def value(self, key: str) -> float:
        """Of a result that is known to be there."""
        value = self.results[key].value
        assert value is not None, key
        return value


def reduce_runs(test: FieldTest, lab: LabSource) -> list[FieldRun]:
    runs = []
    for sheet in test.sheets.values():
        runs.append(reduce_run(test, sheet, lab))
        progress.report(len(runs), len(test.sheets))
    return runs


def reduce_run(
    test: FieldTest, sheet: Sheet, lab: LabSource, output_by: str | None = None
) -> FieldRun:
    """With `output_by`, only the run's output is wanted, by that way of measuring the head."""
    unit, load_point = unit_of(test.contract, sheet), load_point_of(sheet)
    test = test.of_unit(unit)
    contract = test.contract
    formulas = RunFormulas(test, unit, load_point, output_by or contract.contractual_head)
    flags = [*sheet.faults, *_misplaced(test, unit, load_point)]
    if flags:
        nothing = {key: Quantity(None, si) for key, si in formulas.units.items()}
        return FieldRun(sheet.name, unit, load_point, sheet, {}, None, nothing, flags)
    if sheet.struck:
        flags.append(Flag("struck-out", f"The run is struck out: {sheet.struck}."))
    means = means_of(test, sheet)
    gauging = _gauging(sheet, lab, flags)
    if sheet.labels.get("gauging"):
        means.pop(DISCHARGE, None)
    readings = {name: mean.quantity for name, mean in means.items()}
    inputs = inputs_of(
        contract, unit, readings | ({DISCHARGE: gauging.discharge} if gauging else {})
    )
    values = {name: q.value for name, q in inputs.items() if q.value is not None}
    flags += Checks(formulas, sheet, values, for_output=output_by is not None).flags()
    results = propagate(formulas, inputs, formulas.units)
    return FieldRun(sheet.name, unit, load_point, sheet, means, gauging, results, flags)


def _misplaced(test: FieldTest, unit: str, load_point: str) -> Iterator[Flag]:
    units, points = test.contract.unit_names, test.contract.load_point_names
    if unit not in units:
        named = f'The test file has no unit "{unit}".' if unit else "The run names no unit."
        yield Flag("unknown-unit", f"{named} {suggestion(unit, units)}")
    if load_point and load_point not in points:
        message = f'The test file has no load point "{load_point}".'
        yield Flag("unknown-load-point", f"{message} {suggestion(load_point, points)}")


def _gauging(sheet: Sheet, lab: LabSource, flags: list[Flag]) -> Gauging | None:
    """The one that the run names; what there is to say of it goes to `flags`."""
    if not (name := sheet.labels.get("gauging")):
        return None
    try:
        gauging = saved_gauging(lab, name)
    except Refusal as refusal:
        flags.append(Flag("no-gauging", f'No discharge from gauging "{name}": {refusal}'))
        return None
    flags += gauging.flags
    if sheet.standing(DISCHARGE):
        message = f'The discharge is that of gauging "{name}"; the readings of it are not used.'
        flags.append(Flag("two-discharges", message))
    return gauging
