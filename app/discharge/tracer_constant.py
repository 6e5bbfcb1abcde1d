"""Dilution of a steady injection: Q = q (C1 - C2)/(C2 - C0)."""

from dataclasses import replace

import numpy as np

from app.discharge.findings import (
    DISCHARGE,
    TIME,
    Findings,
    Plot,
    Sheet,
    Term,
    part,
    percent,
    with_parts,
)
from app.discharge.given import Given, dimension, limit
from app.discharge.steady import MAX_SCATTER
from app.discharge.timeline import WINDOW, Timeline, scatter_parts, windowed
from app.discharge.tracer_slug import CONCENTRATION, GAIN, MIXING
from app.discharge.tracer_wave import SLOPE, read_signal
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Flag, Part, Quantity
from app.physics.settings import Setting
from app.physics.uncertainty import propagate_one, student_t
from app.physics.units import si_unit, to_si
from exports.document import Mark, Series

COLUMNS = {
    "concentration": "C2, of each sample on the plateau. Or conductivity, with the slope.",
    "sampler": "Optional: where across the section a sample was drawn.",
    "time": "Optional: for a window. Else the rows are taken to be in order.",
}
SETTINGS = (
    dimension("rate", "Injection rate", "m3/s", "q, such as 5 mL/s +- 0.2 %."),
    replace(dimension("injected", "Injected concentration", "kg/m3", "C1."), typed_in="g/L"),
    Setting("background", "Background", "text",
            help="C0, such as 0.2 ug/L +- 0.02. A bare number is in the column's unit."),
    *WINDOW,
    SLOPE,
    GAIN,
    replace(MIXING, help="Else from the differences between samplers."),
    limit("max_drift", "Greatest drift", "2 %", "From the plateau's first third to its last."),
    limit("max_spread", "Greatest spread", "2 %", "Of a sampler from the mean of all."),
    MAX_SCATTER,
    Setting("max_background", "Greatest background", typed_in="%", default="15 %", minimum=0,
            help="C0 over C2."),
)  # fmt: skip


def gauge(table: Readings, given: Given) -> Findings:
    signal = read_signal(table, given)
    rows = np.flatnonzero(windowed(table, given) & ~np.isnan(signal.values))
    if not len(rows):
        raise Refusal(f"{table.origin} has no samples there.")
    timeline = Timeline.of(table) if "time" in table else None
    if timeline:
        rows = rows[np.argsort(timeline.seconds[rows], kind="stable")]
    values = signal.values[rows] * signal.scale
    samplers = (
        np.array(table.texts("sampler"))[rows] if "sampler" in table else np.full(len(rows), "")
    )
    groups = {name: samplers == name for name in dict.fromkeys(samplers.tolist())}
    means = np.array([values[own].mean() for own in groups.values()])
    plateau, background = float(means.mean()), _background(given, signal.unit, signal.scale)
    excess = plateau - (background.value or 0.0)
    # Without each sampler's own offset, what remains is the change in time and the noise.
    levelled = values - sum(
        own * (mean - plateau) for own, mean in zip(groups.values(), means, strict=True)
    )
    if excess <= 3 * levelled.std() / np.sqrt(len(values)) or excess <= 1e-9 * plateau:
        raise Refusal("The samples show no tracer above the background. Check it, and the window.")
    if given.value("injected") <= plateau:
        raise Refusal("The injected solution is no stronger than the samples. Check its unit.")
    gain = signal.slope or given.factor("concentration_u95")
    sampled = Quantity(plateau, "kg/m3", tuple(scatter_parts(levelled)))
    discharge = propagate_one(
        lambda q, c1, c0, g: q * (c1 - plateau) / ((plateau - c0) * g / gain.value),
        "m3/s", q=given["rate"], c1=given["injected"], c0=background, g=gain,
    )  # fmt: skip
    flow = discharge.value or 0.0
    parts = [*scatter_parts(levelled, flow / excess), _mixing(means / excess, flow, given)]
    places = rows + 1.0 if timeline is None else timeline.seconds[rows] - timeline.seconds[rows[0]]
    series = [Series(places[own].tolist(), values[own].tolist(), n) for n, own in groups.items()]
    columns = {
        Term("Sampler"): [name or "all" for name in groups],
        Term("Samples"): [int(own.sum()) for own in groups.values()],
        CONCENTRATION: means,
        percent("From the mean"): (means - plateau) / excess,
    }
    return Findings(
        {
            DISCHARGE: with_parts(discharge, *parts),
            CONCENTRATION.named("Plateau"): sampled,
            CONCENTRATION.named("Background"): background,
            Term("Dilution", decimals=0): flow / given.value("rate"),
        },
        _flags(levelled / excess, (means - plateau) / excess, 1 - excess / plateau, given),
        [Sheet("samplers", "Samplers", columns)],
        [Plot("Plateau", TIME if timeline else Term("Row"), CONCENTRATION, series,
              [Mark(None, plateau, "Mean")])],
    )  # fmt: skip


def _background(given: Given, unit: str, scale: float) -> Quantity:
    """C0 in kg/m3, typed in the column's unit or in another of its kind."""
    si = si_unit(unit)
    typed = Setting("background", "Background", "measured", si, unit, minimum=0)
    background, factor = typed.read(given["background"]), scale / to_si(1.0, unit)
    u95 = background.u95 and background.u95 * factor
    return Quantity.stated(background.value * factor, "kg/m3", u95, "background")


def _mixing(shares: Array, flow: float, given: Given) -> Part:
    if "mixing_u95" in given or len(shares) < 2:
        return given.part("mixing_u95", flow)
    spread = student_t(len(shares) - 1) * shares.std(ddof=1) / np.sqrt(len(shares))
    return part("mixing", flow * spread)


def _flags(levelled: Array, offsets: Array, background: float, given: Given) -> list[Flag]:
    flags, third = [], len(levelled) // 3
    if not third:
        flags.append(Flag("few-samples", "Fewer than three samples cannot show a plateau."))
    elif abs(drift := levelled[-third:].mean() - levelled[:third].mean()) > given["max_drift"]:
        message = f"There is no plateau: the tracer changes by {drift:+.1%}. Narrow the window."
        flags.append(Flag("no-plateau", message))
    elif (scatter := levelled.std()) > given["max_scatter"]:
        message = f"The samples scatter by {scatter:.1%} of the tracer. Look for a bad one."
        flags.append(Flag("unsteady", message))
    if (spread := abs(offsets).max()) > given["max_spread"]:
        message = f"The tracer is not mixed: a sampler is {spread:.1%} from the mean of all."
        flags.append(Flag("poor-mixing", message))
    if background > given["max_background"]:
        message = f"The background is {background:.0%} of the plateau. Inject more tracer."
        flags.append(Flag("high-background", message))
    return flags
