"""Plots of runs: a channel against time, and one result against another."""

import math
from collections.abc import Sequence

import numpy as np

from app.errors import Refusal
from app.lab.runs import RunRecord
from app.lab.samples import trace
from app.lab.store import Lab
from app.physics.quantity import Quantity
from app.physics.settings import suggestion
from app.physics.units import UnitSystem
from app.reports.answer import Answer
from app.reports.cells import Shown, flag_blocks
from app.reports.series import banner_of, remark_blocks
from app.reports.terms import find_term, rig_shown, term_shown
from exports.document import Block, Document, Figure, Paragraph, Series

# The six pairs of the 1989 program, as (x, y).
PAIRS = {
    "discharge-efficiency": ("discharge_coefficient", "efficiency"),
    "discharge-energy": ("discharge_coefficient", "energy_coefficient"),
    "power-efficiency": ("power_coefficient", "efficiency"),
    "power-discharge": ("power_coefficient", "discharge_coefficient"),
    "cavitation-efficiency": ("sigma", "efficiency"),
    "torque-efficiency": ("torque_coefficient", "efficiency"),
}


def pair_named(name: str) -> tuple[str, str]:
    if name.lower() not in PAIRS:
        raise Refusal(f'There is no pair "{name}". {suggestion(name, PAIRS)}')
    return PAIRS[name.lower()]


def channel_plot(lab: Lab, run: RunRecord, name: str) -> Answer:
    channel, times, values = trace(lab, run, name)

    def document(system: UnitSystem) -> Document:
        shown = rig_shown(channel.title, channel.si, channel.unit, run.rig, system)
        line = Series(times.tolist(), shown.number(values).tolist(), style="line")
        figure = Figure(f"{channel.title} in {run.name}", "Time [s]", shown.axis, [line])
        return Document(figure.title, [figure, *flag_blocks(run.flags)], banner=banner_of([run]))

    def json() -> dict[str, object]:
        points = [None if math.isnan(value) else value for value in values.tolist()]
        facts = {"run": run.name, "channel": channel.name, "simulated": run.simulated}
        return facts | {"unit": channel.si, "time": times.tolist(), "values": points}

    return Answer(document, json)


def points_of(
    pairs: Sequence[tuple[Quantity, Quantity]], x: Shown, y: Shown, label: str = ""
) -> Series:
    """Points with error bars. An uncertainty that is not wholly known gets no bar."""
    table = np.array([[a.value, a.u95, b.value, b.u95] for a, b in pairs], dtype=float).T
    x_error, y_error = x.width(table[1]), y.width(table[3])
    return Series(
        x.number(table[0]).tolist(),
        y.number(table[2]).tolist(),
        label,
        x_error=x_error.tolist() if np.isfinite(x_error).any() else None,
        y_error=y_error.tolist() if np.isfinite(y_error).any() else None,
    )


def result_plot(runs: Sequence[RunRecord], x_name: str, y_name: str) -> Answer:
    if not runs:
        raise Refusal("There are no runs to plot. `tailrace runs` lists those of the campaign.")
    x, y = find_term(x_name, runs), find_term(y_name, runs)
    points = [
        (run, a, b)
        for run in runs
        if (a := run.quantity(x)) and (b := run.quantity(y)) and None not in (a.value, b.value)
    ]
    if not points:
        which = f"{runs[0].name} does not have" if len(runs) == 1 else "None of these runs has"
        raise Refusal(
            f"{which} both {x} and {y}, so there is no plot. Choose other results or runs."
        )
    plotted = [run for run, _, _ in points]

    def document(system: UnitSystem) -> Document:
        across, up = term_shown(x, plotted, system), term_shown(y, plotted, system)
        groups: dict[str, list[tuple[Quantity, Quantity]]] = {}
        for run, a, b in points:
            groups.setdefault(run.campaign + ", simulated" * run.simulated, []).append((a, b))
        series = [points_of(g, across, up, name * (len(groups) > 1)) for name, g in groups.items()]
        figure = Figure(f"{up.label} against {across.label}", across.axis, up.axis, series)
        blocks: list[Block] = [figure]
        if left_out := len(runs) - len(points):
            blocks.append(
                Paragraph(f"{left_out} of {len(runs)} runs lack a value and are left out.")
            )
        if any(b.u95 is None for _, _, b in points):
            blocks.append(Paragraph("A point with no bar has an unknown uncertainty."))
        return Document(figure.title, [*blocks, *remark_blocks(plotted)], banner=banner_of(plotted))

    def json() -> dict[str, object]:
        listed = [
            {"run": run.name, "simulated": run.simulated, "x": a.to_json(), "y": b.to_json()}
            for run, a, b in points
        ]
        return {"x": x, "y": y, "points": listed}

    return Answer(document, json)
