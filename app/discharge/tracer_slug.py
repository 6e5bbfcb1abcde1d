"""Dilution of a sudden injection: Q = M / integral of (C - C0) dt."""

from app.discharge.findings import DISCHARGE, TIME, Findings, Plot, Sheet, Term, part, with_parts
from app.discharge.given import Given, dimension, uncertainty
from app.discharge.timeline import WINDOW
from app.discharge.tracer_wave import CHECKS, SLOPE, find_wave, read_signal
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.settings import Setting
from app.physics.uncertainty import propagate_one
from exports.document import Mark, Series

COLUMNS = {
    "time": "Seconds, clock times, or dates and times.",
    "concentration": "Or conductivity, which needs the slope.",
}
MIXING = uncertainty("mixing_u95", "mixing", "For incomplete mixing and loss of tracer.")
GAIN = uncertainty("concentration_u95", "concentration", "The analyser's; a slope has its own.")
SETTINGS = (
    dimension("mass", "Mass", "kg", "Of the tracer, such as 2000 g +- 5 g."),
    *WINDOW,
    SLOPE,
    Setting("background", "Background", optional=True,
            help="A bare number in the column's unit. Else the median before the wave."),
    GAIN,
    MIXING,
    *CHECKS,
)  # fmt: skip

CONCENTRATION = Term("Concentration", "kg/m3", shown_in="mg/L")


def gauge(table: Readings, given: Given) -> Findings:
    signal = read_signal(table, given)
    wave = find_wave(
        table, given, table.column(signal.name).name, signal.values, given["background"]
    )
    if signal.slope and wave.background <= 0 and "background" not in given:
        raise Refusal(
            "The conductivity is 0 before the wave, as if the probe were out of the water. Start "
            "the window later, or give --set background=VALUE."
        )
    area, centroid = wave.moments()
    gain = signal.slope or given.factor("concentration_u95")
    dose = area * signal.scale
    discharge = propagate_one(
        lambda mass, measured: mass / (dose * measured / gain.value),
        "m3/s",
        mass=given["mass"],
        measured=gain,
    )
    flow = given.value("mass") / dose
    discharge = with_parts(
        discharge,
        given.part("mixing_u95", flow),
        part("background", flow * wave.drift * wave.span / area),
        part("tail beyond the window", flow * wave.lost / area),
        part("sampling", flow * wave.coarseness / area),
        part("noise", flow * wave.scatter / area, "random"),
    )
    elapsed, values = wave.time - wave.time[0], wave.values * signal.scale
    axis = TIME.named(f"Time from {wave.timeline.text(wave.time[0])}")
    background = wave.background * signal.scale
    marks = [Mark(None, background, "Background"), Mark(elapsed[wave.arrival], None, "Arrival")]
    return Findings(
        {
            DISCHARGE: discharge,
            CONCENTRATION.named("Background"): background,
            CONCENTRATION.named("Peak above background"): wave.peak * signal.scale,
            Term("Peak over noise", decimals=0): wave.peak / wave.noise,
            TIME.named("Centroid after start"): centroid - wave.time[0],
        },
        wave.flags,
        [Sheet("wave", "Tracer wave", {TIME: elapsed, CONCENTRATION: values}, printed=False)],
        [Plot("Tracer wave", axis, CONCENTRATION,
              [Series(elapsed.tolist(), values.tolist(), style="line")], marks)],
    )  # fmt: skip
