"""Measured against guaranteed efficiency, a figure a unit."""

from collections.abc import Iterator, Sequence

import numpy as np

from app.lab.acceptance.folder import FieldTest
from app.lab.acceptance.reduction import FieldRun
from app.lab.acceptance.verdicts import Acceptance
from app.physics.field_test.guarantees import weighted_mean
from app.physics.units import UnitSystem
from app.readers.acceptance_file import DISCHARGE, OUTPUT
from app.reports.cells import Shown
from app.reports.field_test.terms import shown
from exports.document import Block, Figure, Heading, Mark, Series


def curve_blocks(result: Acceptance, system: UnitSystem) -> Iterator[Block]:
    figures = []
    for unit in result.units:
        test = result.test.of_unit(unit.name)
        guarantee, (key, across) = test.contract.guarantees.output, _abscissa(test, system)
        runs = [
            run
            for run in result.runs
            if run.unit == unit.name and run.counts_for("efficiency") and run.counts_for(key)
        ]
        if runs:
            series = [*_guaranteed(test, across), *_measured(runs, key, across)]
            marks = []
            if guarantee and key == OUTPUT:
                marks.append(Mark(across.number(guarantee.at_least), None, "Guaranteed output"))
            title = f"Unit {unit.name} at the specified head"
            figures.append(Figure(title, across.axis, "Efficiency [%]", series, marks=marks))
    if figures:
        yield Heading("Measured against guaranteed")
        yield from figures


def _abscissa(test: FieldTest, system: UnitSystem) -> tuple[str, Shown]:
    """Output, unless the guarantee table cannot be drawn against it."""
    table = test.guaranteed
    if table is None or table.output or table.against == OUTPUT:
        return OUTPUT, shown(OUTPUT, system)
    if table.against == DISCHARGE:
        return "converted_discharge", shown("converted_discharge", system)
    return "table_position", Shown(table.against.capitalize(), table.unit, table.written)


def _guaranteed(test: FieldTest, across: Shown) -> Iterator[Series]:
    if table := test.guaranteed:
        head = test.contract.specified_head
        positions = table.efficiency.positions(head)
        x = [table.output.at(head, p) for p in positions] if table.output else positions
        y = [100 * table.efficiency.at(head, position) for position in positions]
        yield Series([across.number(each) for each in x], y, "Guaranteed", "dashed")


def _measured(runs: Sequence[FieldRun], key: str, across: Shown) -> Iterator[Series]:
    """The runs, and a line with a band through the mean of each load point."""
    groups: dict[tuple[str, str], list[FieldRun]] = {}
    for run in runs:
        groups.setdefault((run.load_point, "" if run.load_point else run.name), []).append(run)
    line = []
    for group in groups.values():
        mean = weighted_mean([run.results["efficiency"] for run in group], [1] * len(group), "1")
        x = across.number(float(np.mean([run.value(key) for run in group])))
        line.append((x, 100 * (mean.value or 0.0), 100 * (mean.known_u95 or 0.0)))
    partly = any(run.results["efficiency"].unknown for run in runs)
    band = "known part of the band" if partly else "95 % band"
    if len(line) > 1:
        xs, ys, widths = zip(*sorted(line), strict=True)
        yield Series(xs, ys, f"Measured, with {band}", "line", y_error=widths)
    yield Series(
        [across.number(run.value(key)) for run in runs],
        [100 * run.value("efficiency") for run in runs],
        "Runs",
        y_error=[100 * (run.results["efficiency"].known_u95 or 0.0) for run in runs],
    )
