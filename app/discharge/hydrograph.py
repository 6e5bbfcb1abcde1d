"""Discharge against time, and its mean: how `index-velocity` and `h-adcp` answer."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from app.discharge.findings import DISCHARGE, MOMENT, TIME, Findings, Plot, Sheet, Term, part
from app.discharge.given import Given, limit
from app.discharge.timeline import Timeline
from app.physics.curves import Array
from app.physics.quantity import Flag, Quantity
from exports.document import Series

STAGE = Term("Stage", "m", 3)
MAX_SCATTER = limit("max_scatter", "Greatest scatter", "10 %", "The readings' standard deviation.")


def hydrograph(
    timeline: Timeline | None,
    discharge: Array,
    widths: Mapping[str, Array | None],
    columns: Mapping[Term, Array],
    given: Given,
) -> Findings:
    """A row's discharge is NaN where it has none. `widths` are the rows' systematic parts."""
    good = ~np.isnan(discharge)
    flows = discharge[good]
    parts = [part(name, None if w is None else w[good].mean()) for name, w in widths.items()]
    if len(flows) > 2:
        # Second differences leave out the rise and fall of the flow itself, which is no error.
        noise = np.sqrt(np.mean(np.diff(flows, 2) ** 2) / 6)
        parts.append(part("scatter", 2 * noise / np.sqrt(len(flows)), "random"))
    rows = [
        Quantity(q, "m3/s", tuple(part(n, None if w is None else w[i]) for n, w in widths.items()))
        if good[i]
        else None
        for i, q in enumerate(discharge.tolist())
    ]
    results: dict[Term, Quantity | float | None] = {
        DISCHARGE: Quantity(float(flows.mean()), "m3/s", tuple(parts))
    }
    results |= {term: float(np.mean(values[good])) for term, values in columns.items()}
    when = Term("Row") if timeline is None else Term("Time", MOMENT) if timeline.dated else TIME
    seconds = np.arange(1.0, len(good) + 1, dtype=float) if timeline is None else timeline.seconds
    sheet = Sheet("series", "Discharge against time", {when: seconds, DISCHARGE: rows, **columns})
    if len(flows) == 1:
        return Findings(results, sheets=[sheet])
    results[DISCHARGE.named("Least discharge")] = float(flows.min())
    results[DISCHARGE.named("Greatest discharge")] = float(flows.max())
    flags, plot = _plot(timeline, seconds, discharge)
    if flows.std() > given["max_scatter"] * abs(flows.mean()):
        message = "This is the mean of a changing discharge. For a run, give start and end."
        flags.append(Flag("unsteady", message))
    results[Term("Readings averaged", decimals=0)] = len(flows)
    return Findings(results, flags, [sheet], [plot])


def _plot(timeline: Timeline | None, seconds: Array, discharge: Array) -> tuple[list[Flag], Plot]:
    title = "Discharge against time"
    if timeline is None:
        series = Series(seconds.tolist(), discharge.tolist(), style="joined")
        return [], Plot(title, Term("Row"), DISCHARGE, [series])
    steps = np.diff(seconds)
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else np.inf
    stretches = np.split(
        np.arange(len(seconds)), np.flatnonzero((steps < 0) | (steps > 1e4 * usual)) + 1
    )
    rows, flags = max(stretches, key=len), []
    if len(stretches) > 1:
        before, after = (timeline.text(seconds[stretches[1][0] - back]) for back in (1, 0))
        message = f"The clock jumps from {before} to {after}. The longest stretch is plotted."
        flags.append(Flag("clock-jump", message))
    elapsed = seconds[rows] - seconds[rows[0]]
    axis = TIME.named(f"Time from {timeline.text(seconds[rows[0]])}")
    axis = replace(axis, shown_in="h" if elapsed[-1] > 7200 else "s")
    series = Series(elapsed.tolist(), discharge[rows].tolist(), style="line")
    return flags, Plot(title, axis, DISCHARGE, [series])
