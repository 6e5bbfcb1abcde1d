"""Pressure-time: the impulse that stops the water in a conduit gives the flow that was stopped.

Q0 = leakage + integral of (dp + k Q|Q|) dt / (rho sum L/A)
"""

from dataclasses import dataclass, replace

import numpy as np

from app.discharge.findings import (
    DISCHARGE,
    MEAN_VELOCITY,
    TIME,
    Findings,
    Plot,
    Sheet,
    Term,
    part,
    percent,
    with_parts,
)
from app.discharge.given import (
    DENSITY,
    TEMPERATURE,
    Given,
    above_zero,
    dimension,
    limit,
    one_of,
    side_table,
    uncertainty,
)
from app.discharge.points import PRESSURES
from app.discharge.timeline import WINDOW, Timeline, gap_flags, moment, recorded
from app.discharge.tracer_transit import conduit_area
from app.discharge.validity import range_flags
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Flag, Quantity
from app.physics.settings import Setting
from app.physics.statistics import batch_scatter
from app.physics.uncertainty import propagate_one
from exports.document import Mark, Series

COLUMNS = {
    "time": "From steady flow, through the closure, to several after-waves.",
    "pressure": "Downstream less upstream, reading 0 in still water.",
}
SETTINGS = (
    dimension("length", "Length", "m", "Between the two sections.", optional=True),
    dimension("diameter", "Diameter", "m", "Of the conduit.", optional=True),
    dimension("area", "Area", "m2", "In place of the diameter.", optional=True),
    side_table("conduit", "Conduit table", "Or columns length, and area or diameter."),
    Setting("leakage", "Leakage", "measured", "m3/s", minimum=0,
            help="Through the closed gate, such as 0.02 m3/s +- 0.005; 0 if there is none."),
    TEMPERATURE,
    DENSITY,
    *WINDOW,
    moment("closure_start", "Closure begins", "found from the record"),
    moment("closure_end", "Closure ends", "found from the record"),
    uncertainty("pressure_u95", "pressure", "The gauge's gain."),
    uncertainty("conduit_u95", "conduit", "Of the sum of L/A from a table."),
    uncertainty("method_u95", "friction model", "Of the discharge: unsteady friction, elasticity."),
    limit("min_length", "Least length", "10 m", "A shorter conduit is flagged.", "m"),
    limit("min_impulse", "Least length x velocity", "50 m2/s", "Less is flagged.", "m2/s"),
    limit("max_leakage", "Greatest leakage", "5 %", "Of the discharge."),
    limit("max_end_effect", "Greatest end effect", "0.2 %", "Of the discharge."),
)  # fmt: skip

PRESSURE = Term("Pressure", "Pa", 3)


@dataclass(frozen=True)
class Closure:
    """The record from the end of steady flow. The gate is shut from row `shut` on."""

    time: Array
    pressure: Array
    steady: float
    shut: int

    def settled(self, flow: Array, first: float = 0.0, last: float = 1.0) -> float:
        """The level about which a quantity swings, over a part of the time after closure.

        The water swings about the leakage, so no one instant may end the integral. A Hann
        window averages the swings away without knowing their period or damping.
        """
        time = self.time[self.shut :]
        share = ((time - time[0]) / (time[-1] - time[0]) - first) / (last - first)
        window = np.sin(np.pi * np.clip(share, 0, 1)) ** 2 * np.gradient(time)
        return float(np.average(flow[self.shut :], weights=window + 1e-300))

    def flow(self, inertia: float, leakage: float, gain: float = 1.0) -> Array:
        """Q against time. The friction k is set by the steady pressure, and so by Q0 itself."""
        friction = np.zeros(len(self.time))
        flow = np.zeros(len(self.time))
        for _ in range(300):
            force = gain * (self.pressure + friction)
            stopped = (
                np.r_[0, np.cumsum((force[1:] + force[:-1]) / 2 * np.diff(self.time))] / inertia
            )
            before, flow = flow, leakage + self.settled(stopped) - stopped
            if not 0 < flow[0] < 1e9:
                break
            if abs(flow - before).max() < 1e-13 * flow[0]:
                return flow
            friction = -self.steady * flow * abs(flow) / flow[0] ** 2
        raise Refusal(
            "The record gives no discharge. The pressure must be downstream less upstream, and "
            "read 0 in still water; check closure_start and closure_end too."
        )


def gauge(table: Readings, given: Given) -> Findings:
    values = table.numbers(one_of(table, *PRESSURES), "Pa", gaps=True)
    timeline, time, pressure = recorded(table, given, values)
    begins, shut = _find_closure(timeline, time, pressure, given)
    steady = pressure[: begins + 1]
    closure = Closure(time[begins:], pressure[begins:], float(steady.mean()), shut - begins)
    (length, geometry), density = _geometry(given), given.density()
    inertia, leakage = (density.value or 0.0) * (geometry.value or 0.0), given.value("leakage")
    flow = closure.flow(inertia, leakage)
    start = float(flow[0])
    discharge = propagate_one(
        lambda rho, f, q, gain: closure.flow(rho * f, q, gain)[0],
        "m3/s", rho=density, f=geometry, q=given["leakage"], gain=given.factor("pressure_u95"),
    )  # fmt: skip
    # A swing that is not averaged out, or a zero that has moved, makes the two stretches differ.
    end_effect = 3 * abs(closure.settled(flow, 0, 2 / 3) - closure.settled(flow, 1 / 3, 1))
    rougher = replace(closure, steady=closure.steady - (batch_scatter(steady) or 0.0))
    noise = np.std(np.diff(steady)) / np.sqrt(2) * np.linalg.norm(np.diff(closure.time)) / inertia
    discharge = with_parts(
        discharge,
        given.part("method_u95", start),
        part("end of the integral", end_effect),
        part("steady friction", rougher.flow(inertia, leakage)[0] - start, "random"),
        part("noise", 2 * noise, "random"),
    )
    cut_at = start + leakage - flow[closure.shut :]
    velocity = start * (geometry.value or 0.0) / length
    marks = [Mark(time[begins], None, "Start"), Mark(time[shut], None, "Shut")]
    after = closure.time[closure.shut :].tolist()
    history = {TIME: closure.time, PRESSURE: closure.pressure, DISCHARGE: flow}
    return Findings(
        {
            DISCHARGE: discharge,
            MEAN_VELOCITY: velocity,
            PRESSURE.named("Steady pressure"): closure.steady,
            TIME.named("Closure time"): time[shut] - time[begins],
            percent("After-wave swing"): float(abs(cut_at - start).max()) / start,
        },
        [*gap_flags(timeline, time), *_flags(closure, length, velocity, start, end_effect, given)],
        [Sheet("closure", "Closure", history, printed=False)],
        [
            Plot("Pressure through the closure", TIME, PRESSURE,
                 [Series(time.tolist(), pressure.tolist(), style="line")], marks),
            Plot("Discharge if the integral were cut at one instant", TIME, DISCHARGE,
                 [Series(after, cut_at.tolist(), style="line")], [Mark(None, start, "Result")]),
        ],
        ["The method is unconfirmed. The swing is what one ill-chosen end would cost."],
    )  # fmt: skip


def _geometry(given: Given) -> tuple[float, Quantity]:
    """The conduit's length, and its sum of L/A."""
    if "conduit" not in given:
        length = given.need("length", "between the sections (or give a conduit table)")
        return length.value, propagate_one(
            lambda x, a: x / a, "1/m", x=length, a=conduit_area(given)
        )
    conduit = given["conduit"]
    lengths = above_zero(conduit, "length", "m")
    if one_of(conduit, "area", "diameter") == "area":
        areas = above_zero(conduit, "area", "m2")
    else:
        areas = np.pi / 4 * above_zero(conduit, "diameter", "m") ** 2
    total = float((lengths / areas).sum())
    return float(lengths.sum()), Quantity(total, "1/m", (given.part("conduit_u95", total),))


def _find_closure(
    timeline: Timeline, time: Array, pressure: Array, given: Given
) -> tuple[int, int]:
    """The last row that is surely of steady flow, and the first with the gate shut."""
    from scipy.ndimage import uniform_filter1d

    if not np.diff(time).all():
        raise Refusal("Two rows have the same time. Log the time with more digits.")
    smooth = uniform_filter1d(pressure, max(len(pressure) // 400, 1))
    head = smooth[: max(len(smooth) // 50, 3)]
    rise, impulse = smooth - np.median(head), np.cumsum(smooth * np.gradient(time))
    # Stopping the water takes a positive impulse, far beyond what noise adds up to.
    by_chance = np.std(np.diff(pressure)) * np.linalg.norm(np.diff(time))
    gained = impulse[-len(time) // 10 :].mean() - impulse[: smooth.argmax() + 1].min()
    if gained <= max(5 * by_chance, 0.1 * np.ptp(impulse)) or rise.max() <= 3 * head.std():
        raise Refusal(
            "The record shows no closure: the pressure, downstream less upstream, does not rise."
        )
    if "closure_start" in given:
        begins = int(np.searchsorted(time, timeline.find("closure_start", given["closure_start"])))
    else:
        risen = int(np.argmax(rise > 0.2 * rise.max()))
        calm = np.flatnonzero(rise[:risen] <= 0.005 * rise.max())
        begins = int(0.8 * calm[-1]) if len(calm) else 0
    if "closure_end" in given:
        shut = int(np.searchsorted(time, timeline.find("closure_end", given["closure_end"])))
    else:
        stopped = impulse - impulse[min(begins, len(time) - 1)]
        over = (stopped > 0.8 * stopped[-len(time) // 10 :].mean()) & (smooth <= 0.005 * rise.max())
        over[: np.argmax(rise > 0.5 * rise.max())] = False
        shut = int(over.argmax()) if over.any() else len(time)
    if begins < 3:
        raise Refusal("The record needs steady flow before the closure. Start it earlier.")
    if not begins < shut < len(time) - 5:
        raise Refusal("The record ends before the gate is shut. End it later, or give closure_end.")
    return begins, shut


def _flags(
    closure: Closure, length: float, velocity: float, flow: float, end_effect: float, given: Given
) -> list[Flag]:
    limits = {
        "The length in m": (length, given["min_length"], np.inf),
        "Length x velocity in m2/s": (length * velocity, given["min_impulse"], np.inf),
        "Leakage over discharge": (given.value("leakage") / flow, 0, given["max_leakage"]),
    }
    flags = range_flags(limits, "the method")
    if closure.steady > 0.002 * closure.pressure.max():
        message = "The steady pressure is positive, which friction cannot make. Check the zero."
        flags.append(Flag("pressure-zero", message))
    if end_effect > given["max_end_effect"] * flow:
        message = (
            f"Where the integral ends moves the result by {end_effect / flow:.2%}. Record more "
            "after-waves, and check that the gauge reads 0 in still water."
        )
        flags.append(Flag("end-of-integral", message))
    return flags
