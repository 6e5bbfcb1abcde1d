"""What `grid` and `pipe` share: finding dead meters, and the result with and without them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.discharge.findings import DISCHARGE, Term, listed, part, percent
from app.discharge.given import Given, limit
from app.discharge.points import Points
from app.errors import Refusal
from app.physics.curves import Array
from app.physics.quantity import Flag, Part, Quantity
from app.physics.settings import Setting

Mask = NDArray[np.bool_]

LIMITS = (
    limit("dead_below", "Dead below", "2 %", "Of the typical velocity.", most=0.5),
    limit("slow_below", "Slow below", "50 %", "Of what the neighbours read.", most=1),
)

DEAD_METERS = Setting("dead_meters", "Dead meters", "choice", default="omit",
                      choices=("omit", "keep"),
                      help="Bridge a meter that reads 0, or keep it as still water.")  # fmt: skip


@dataclass(frozen=True)
class Screening:
    """Which points have a reading, which of those are dead, and which are used."""

    read: Mask
    dead: Mask
    used: Mask
    names: list[str]
    flags: list[Flag]

    @property
    def states(self) -> list[str]:
        dead = np.where(self.used, "dead, kept", "dead, omitted")
        return list(np.where(self.dead, dead, np.where(self.read, "", "no reading")).tolist())


def screen(points: Points, names: Sequence[str], at_wall: Mask, given: Given) -> Screening:
    """Look at the readings. `names` says which meter took each: 'the meter at station 2 m'."""
    velocity, owners = points.velocity, np.array(names)
    read = ~np.isnan(velocity)
    if not (moving := abs(velocity[read & (velocity != 0)])).size:
        raise Refusal("Every meter reads 0. Check the meters and their counters.")
    dead = read & ~at_wall & (abs(velocity) <= given["dead_below"] * np.percentile(moving, 75))
    flags = []
    for name in dict.fromkeys(owners[dead].tolist()):
        own = read & ~at_wall & (owners == name)
        count, total = (dead & own).sum(), own.sum()
        where = (
            "" if total == 1 else f" at {'all' if count == total else f'{count} of'} {total} points"
        )
        message = f"Dead meter: {name} reads 0{where}, while the water around it flows."
        flags.append(Flag("dead-meter", message))
    if not read.all():
        message = f"There is no reading from {listed(owners[~read].tolist())} at {(~read).sum()} "
        flags.append(Flag("missing-point", message + "points, which are bridged."))
    live = read & ~dead
    if (against := live & (velocity * np.median(velocity[live]) < 0)).any():
        message = f"The flow runs backwards at {listed(owners[against].tolist())}."
        flags.append(Flag("reverse-flow", message))
    flags += _stuck(velocity, owners, live & ~at_wall)
    used = live if dead.any() and given["dead_meters"] == "omit" else read
    return Screening(read, dead, used, list(dict.fromkeys(owners[dead].tolist())), flags)


def _stuck(velocity: Array, owners: NDArray[np.str_], live: Mask) -> list[Flag]:
    readings = {name: velocity[live & (owners == name)] for name in np.unique(owners[live])}
    same = [str(name) for name, own in readings.items() if len(own) >= 3 and not np.ptp(own)]
    varied = [own for own in readings.values() if np.ptp(own) > 0.05 * abs(own.mean())]
    if not same or 2 * len(varied) <= len(readings):
        return []
    return [Flag("stuck-meter", f"Every reading is the same from {listed(same)}.")]


def slow_flags(
    names: Sequence[str], velocities: Array, neighbours: Array, given: Given
) -> list[Flag]:
    """For meters that read far less than their neighbours, as a fouled one does."""
    return [
        Flag("slow-meter", f"Check {name}: it reads {own / other:.0%} of what its neighbours do.")
        for name, own, other in zip(names, velocities, neighbours, strict=True)
        if other and given["dead_below"] < own / other < given["slow_below"]
    ]


@dataclass(frozen=True)
class Alternatives:
    """Other values of the discharge, and what the choice among them adds to its uncertainty."""

    results: dict[Term, Quantity | float | None]
    parts: list[Part]
    headline: str


def alternatives(
    discharge: Callable[[Array, Mask], float], points: Points, seen: Screening, weights: Array
) -> Alternatives:
    """`discharge` integrates the marked velocities; `weights` are those of all the points."""
    velocity, live = points.velocity, seen.read & ~seen.dead
    results: dict[Term, Quantity | float | None] = {}
    parts, headline = [], ""
    if (bridged := ~seen.used).any():
        # What was not measured may lie anywhere among the velocities that were.
        spread = np.ptp(velocity[live]) / 2
        parts.append(part("bridged points", abs(weights[bridged]).sum() * spread))
    if seen.dead.any():
        kept, omitted = discharge(velocity, seen.read), discharge(velocity, live)
        results[DISCHARGE.named("Discharge without dead meters")] = omitted
        results[DISCHARGE.named("Discharge with dead meters")] = kept
        if seen.used[seen.dead].any():
            parts.append(part("dead meters", omitted - kept))
            headline = f"This discharge counts {listed(seen.names)} as STILL WATER."
        else:
            headline = (
                f"This discharge is WITHOUT {listed(seen.names)}, bridged from its neighbours. "
                "If the water there was still, give dead_meters=keep."
            )
    if points.by_calibration:
        pre, post = (discharge(points.by_calibration[s], seen.used) for s in ("pre", "post"))
        results[DISCHARGE.named("Discharge by pre-test ratings")] = pre
        results[DISCHARGE.named("Discharge by post-test ratings")] = post
        results[percent("Change of ratings")] = post / pre - 1
    return Alternatives(results, parts, headline)
