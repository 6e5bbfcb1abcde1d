"""A volumetric or weighing tank: what was collected, over the time that it took."""

from dataclasses import replace

import numpy as np

from app.discharge.findings import TIME, Findings, Term
from app.discharge.given import (
    DENSITY,
    TEMPERATURE,
    Given,
    above_zero,
    dimension,
    limit,
    one_of,
    refuse_where,
    rising_table,
    side_table,
    uncertainty,
)
from app.discharge.steady import MAX_SCATTER, steady_flow
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Flag, Quantity
from app.physics.settings import Setting
from app.physics.uncertainty import propagate_one

COLUMNS = {
    "time": "That a filling took; a row a filling.",
    "volume": "Collected. Or mass. Or start_stage and end_stage, with the tank's table or area.",
    "stage": "In place of those: the level against a running time, through one filling.",
}
SETTINGS = (
    uncertainty("time_u95", "time", "Of one filling, with the diverter.", "s", "s"),
    uncertainty("volume_u95", "volume", "Of one filling, with its levels.", "m3", "m3"),
    uncertainty("mass_u95", "mass", "Of one filling.", "kg", "kg"),
    side_table("tank", "Tank table", "For stages: columns stage and volume."),
    dimension("area", "Tank area", "m2", "In place of the table, for upright walls.", True),
    TEMPERATURE,
    DENSITY,
    Setting("air_density", "Air density", unit="kg/m3", optional=True, minimum=0, maximum=2,
            help="Corrects a weighing for the water's buoyancy: about 1.2 kg/m3."),
    limit("min_duration", "Least duration", "30 s", "A shorter filling is flagged.", "s"),
    MAX_SCATTER,
)  # fmt: skip

VOLUME = Term("Volume", "m3")


def gauge(table: Readings, given: Given) -> Findings:
    kind = one_of(table, "volume", "mass", "start_stage", "stage")
    clock, notes = one_of(table, "duration", "time"), []
    # `per` turns what the table holds into a volume; with none, it is one already.
    per: Quantity | None = None
    if kind == "mass":
        air = given["air_density"] or 0.0
        per = propagate_one(lambda rho: 1 / (rho - air), "m3/kg", rho=given.density())
        amounts = table.numbers("mass", "kg")
        if not air:
            notes.append("Air buoyancy, about 0.1 %, is not corrected: air_density does that.")
    elif kind == "volume":
        amounts = table.numbers("volume", "m3")
    elif kind == "stage":
        amounts = _held(table, "stage", given)
    else:
        amounts = _held(table, "end_stage", given) - _held(table, "start_stage", given)
    running = kind == "stage" or (len(table) > 1 and table.numbers(clock, "s")[0] == 0)
    times = table.numbers(clock, "s") if running else above_zero(table, clock, "s")
    if running:
        if len(table) < 2:
            raise Refusal(f"{table.origin} needs the stage at two times at least.")
        refuse_where(table, np.diff(times, prepend=-np.inf) <= 0, clock, "time must advance.")
        times, amounts = np.diff(times), np.diff(amounts)
    else:
        refuse_where(table, amounts <= 0, None, "nothing was collected in this filling.")
    if amounts.sum() <= 0:
        raise Refusal(f"{table.origin}: the tank does not fill.")
    fillings = 1 if running else len(times)
    inputs = {
        "amount": given.about(
            "mass_u95" if kind == "mass" else "volume_u95", amounts.sum() / fillings
        ),
        "time": given.about("time_u95", times.sum() / fillings),
    }
    if per is not None:
        inputs["per"] = per
    elif "stage" in kind and "tank" not in given:
        inputs["per"] = propagate_one(lambda a: a / given.value("area"), "1", a=given["area"])
    discharge = propagate_one(lambda amount, time, per=1.0: amount * per / time, "m3/s", **inputs)
    volumes = amounts * (per.value or 0.0 if per else 1.0)
    found = steady_flow(discharge, volumes / times, {TIME: times, VOLUME: volumes}, given)
    flags = list(found.flags)
    if (shortest := times.sum() if running else times.min()) < given["min_duration"]:
        message = f"A filling took only {shortest:.4g} s, under {given['min_duration']:g} s."
        flags.append(Flag("short-duration", message))
    results = found.results | {VOLUME: float(volumes.sum()), TIME: float(times.sum())}
    return replace(found, results=results, flags=flags, notes=notes)


def _held(table: Readings, name: str, given: Given) -> Array:
    """The volume in the tank at each stage of a column."""
    stage = table.numbers(name, "m")
    if "area" in given and "tank" not in given:
        return stage * given.value("area")
    tank = given.need("tank", "for stages (or give area)")
    stages, volumes = rising_table(tank, "stage", "volume", "m3")
    why = f"it is outside {tank.origin}, which runs from {stages[0]:.6g} to {stages[-1]:.6g} m."
    refuse_where(table, (stage < stages[0]) | (stage > stages[-1]), name, why)
    return np.interp(stage, stages, volumes)
