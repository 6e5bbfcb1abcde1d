"""Repeated readings of one steady flow: what a weir, an orifice and a tank have in common."""

import numpy as np

from app.discharge.findings import DISCHARGE, Findings, Plot, Sheet, Term, with_parts
from app.discharge.given import Given, Rows, limit
from app.discharge.timeline import scatter_parts, windowed
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Flag, Quantity
from exports.document import Mark, Series

MAX_SCATTER = limit("max_scatter", "Greatest scatter", "3 %", "The rows' standard deviation.")


def rows_read(table: Readings, given: Given, *columns: Array) -> Rows:
    """The rows within the window that have all of these values."""
    rows = np.flatnonzero(windowed(table, given) & ~np.isnan(columns).any(axis=0))
    if not len(rows):
        raise Refusal(f"{table.origin} has no readings there.")
    return rows


def steady_flow(
    discharge: Quantity, flows: Array, readings: dict[Term, Array], given: Given
) -> Findings:
    """The discharge with the scatter of its rows, which are listed and plotted."""
    flags, numbers = [], np.arange(1, len(flows) + 1)
    if (scatter := flows.std() / abs(flows.mean())) > given["max_scatter"]:
        message = f"The rows' discharges scatter by {scatter:.1%}: this is the mean of no one flow."
        flags.append(Flag("unsteady", message))
    series = [
        Series(numbers.tolist(), flows.tolist(), style="line" if len(flows) > 50 else "points")
    ]
    columns = {Term("Reading"): numbers, **readings, DISCHARGE: flows}
    plot = Plot(
        "Each reading", Term("Reading"), DISCHARGE, series, [Mark(None, discharge.value, "Mean")]
    )
    return Findings(
        {DISCHARGE: with_parts(discharge, *scatter_parts(flows))},
        flags,
        [Sheet("readings", "Readings", columns)],
        [plot],
    )
