"""The paths of a transit-time meter: their velocities, their sound speeds, and which failed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from app.discharge.findings import part
from app.discharge.given import (
    Given,
    Rows,
    above_zero,
    as_written,
    first_of,
    lengths_or_fractions,
    one_of,
    refuse_where,
)
from app.errors import Refusal
from app.physics import water
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Flag, Part, Quantity
from app.physics.statistics import batch_scatter

SOUND_IN_WATER = (1350.0, 1650.0)  # m/s
_SILENT = 0.02  # of the fastest path's velocity
_LOST = 0.05  # a sound speed this far from the others' is not that of the direct pulse


def path_velocity(length: Array, angle: Array, down: Array, up: Array) -> Array:
    """The axial velocity along a path: v = L/(2 cos phi) (1/t_down - 1/t_up)."""
    return length / (2 * np.cos(np.radians(angle))) * (up - down) / (down * up)


@dataclass(frozen=True)
class Paths:
    """A value for each path, the mean of its good readings. `velocity` is NaN for a failed one.

    `inputs` are the uncertain things that all paths share, each at its mean; `velocities` and
    `widths` move all the paths with them.
    """

    names: list[str]
    planes: list[str]
    position: Array
    velocity: Array
    scatter: Array
    inputs: dict[str, Quantity]
    flags: list[Flag]
    surveyed: dict[str, Array] = field(default_factory=dict)  # length, angle, width, transit
    expected_sound: float = np.nan

    @property
    def working(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.velocity)

    def by_plane(self) -> dict[str, Rows]:
        """The working paths of each plane, from the lowest up."""
        order = np.argsort(self.position)
        order, planes = order[self.working[order]], np.array(self.planes)
        return {
            plane: order[planes[order] == plane] for plane in sorted(set(planes[order].tolist()))
        }

    def _moved(self, name: str, values: Mapping[str, float]) -> float:
        return values[name] - (self.inputs[name].value or 0.0) if name in values else 0.0

    def _geometry(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        length, angle = (self.surveyed[n] + self._moved(n, values) for n in ("length", "angle"))
        return length, np.radians(angle)

    def velocities(self, values: Mapping[str, float]) -> Array:
        if "transit" not in self.surveyed:
            return self.velocity * values["gain"]
        (length, angle), (built, aimed) = self._geometry(values), self._geometry({})
        transit = self.surveyed["transit"]
        longer = transit / (transit - self._moved("delay", values))
        return self.velocity * length / built * np.cos(aimed) / np.cos(angle) * longer**2

    def widths(self, values: Mapping[str, float]) -> Array | None:
        if "width" in self.surveyed:
            return self.surveyed["width"] + self._moved("length", values)
        if "length" not in self.surveyed:
            return None
        length, angle = self._geometry(values)
        return length * np.sin(angle)

    def sound_speeds(self) -> Array | None:
        if "transit" not in self.surveyed:
            return None
        return self.surveyed["length"] / self.surveyed["transit"]

    def parts(self, areas: Array, given: Given) -> list[Part]:
        """What timing and scatter add to the sum of the velocities times these areas."""
        parts = []
        if "transit" in self.surveyed:
            length, angle = self._geometry({})
            per_second = areas * length / (2 * np.cos(angle) * self.surveyed["transit"] ** 2)
            # Paths share one timer, so their errors are not taken to average out.
            parts.append(given.part("time_resolution", np.nansum(abs(per_second))))
        if self.scatter.any():
            parts.append(part("scatter", abs(areas) @ self.scatter, "random"))
        return parts


def read_paths(table: Readings, given: Given, half_height: float) -> Paths:
    position = lengths_or_fractions(table, one_of(table, "position", "elevation"), half_height)
    refuse_where(table, abs(position) >= 1, None, "the path lies outside the section. Its "
                 "position counts from the axis.")  # fmt: skip
    surveyed, inputs, velocity = _readings(table, given)
    planes = _planes(table)
    names = _names(table, planes)
    good = _good(velocity, surveyed)
    owners = np.array(names)
    groups = {name: np.flatnonzero(owners == name) for name in dict.fromkeys(names)}
    flags, kept = [], []
    for name, rows in groups.items():
        if np.ptp(position[rows]) > 1e-9:
            raise Refusal(f"{table.where(int(rows[-1]))}: path {name} has two positions.")
        kept.append(rows[good[rows]])
        if not len(kept[-1]):
            flags.append(
                Flag("failed-path", _why_failed(name, velocity[rows[0]], surveyed, rows[0]))
            )
        elif lost := len(rows) - len(kept[-1]):
            flags.append(Flag("lost-readings", f"Path {name} lost {lost} of {len(rows)} readings."))
    if not good.any():
        raise Refusal(f"No path works. {flags[0].message} Check the units of times and lengths.")
    firsts = [rows[0] for rows in groups.values()]

    def means(values: Array) -> Array:
        return np.array([values[rows].mean() if len(rows) else np.nan for rows in kept])

    paths = Paths(
        list(groups), [planes[row] for row in firsts], position[firsts], means(velocity),
        np.array([batch_scatter(velocity[rows]) or 0.0 for rows in kept]), inputs, flags,
        {name: means(v) if name == "transit" else v[firsts] for name, v in surveyed.items()},
    )  # fmt: skip
    return _with_sound_checked(paths, given)


def _readings(table: Readings, given: Given) -> tuple[dict[str, Array], dict[str, Quantity], Array]:
    """Each row's geometry, the inputs that all rows share, and each row's velocity."""
    surveyed = {"width": above_zero(table, "width", "m")} if "width" in table else {}
    if one_of(table, "t_down", "t_up", "velocity") == "velocity":
        gain = {"gain": given.factor("velocity_u95")}
        return surveyed, gain, table.numbers("velocity", "m/s", gaps=True)
    length, angle = above_zero(table, "length", "m"), abs(table.numbers("angle", "deg"))
    angle = np.minimum(angle, 180 - angle)
    refuse_where(
        table, (angle < 5) | (angle > 85), "angle", "a path lies at 5 to 85 deg to the axis."
    )
    inputs = {
        "length": given.about("length_u95", length.mean()),
        "angle": given.about("angle_u95", angle.mean()),
    }
    down, up = _times(table)
    delay = table.numbers("delay", "s") if "delay" in table else 0.0
    if "delay" in given:
        inputs["delay"], delay = given["delay"], delay + given.value("delay")
    down, up = (np.where(time > delay, time - delay, np.nan) for time in (down, up))
    surveyed |= {"length": length, "angle": angle, "transit": 2 * down * up / (down + up)}
    return surveyed, inputs, path_velocity(length, angle, down, up)


def _times(table: Readings) -> tuple[Array, Array]:
    def times(name: str) -> Array:
        return table.numbers(name, "s", gaps=True)

    # A logged difference has more digits than the difference of two logged times.
    if not (name := first_of(table, "dt", "delta_t")):
        return times("t_down"), times("t_up")
    if "t_down" in table:
        return times("t_down"), times("t_down") + times(name)
    return times("t_up") - times(name), times("t_up")


def _planes(table: Readings) -> list[str]:
    if "plane" in table:
        return table.texts("plane")
    angle = table.numbers("angle", "deg") if "angle" in table else np.ones(len(table))
    crossed = (angle < 0) | (angle > 90)
    return ["AB"[int(other)] if 0 < crossed.sum() < len(table) else "" for other in crossed]


def _names(table: Readings, planes: list[str]) -> list[str]:
    if "path" not in table:
        place = one_of(table, "position", "elevation")
        return [f"{p} at {as_written(table, place, row)}".strip() for row, p in enumerate(planes)]
    pairs = list(zip(planes, table.texts("path"), strict=True))
    unique = len(set(pairs)) == len({name for _, name in pairs})
    return [name if unique else plane + name for plane, name in pairs]


def _good(velocity: Array, surveyed: Mapping[str, Array]) -> NDArray[np.bool_]:
    good = ~np.isnan(velocity)
    if "transit" in surveyed:
        sound = surveyed["length"] / surveyed["transit"]
        good &= (sound > SOUND_IN_WATER[0]) & (sound < SOUND_IN_WATER[1])
        if good.any():
            good &= abs(sound / np.quantile(sound[good], 0.5, method="lower") - 1) < _LOST
    if good.any():
        good &= abs(velocity) >= _SILENT * np.percentile(abs(velocity[good]), 75)
    return good


def _why_failed(name: str, velocity: float, surveyed: Mapping[str, Array], row: int) -> str:
    if np.isnan(velocity):
        return f"Path {name} has failed: it has no reading."
    if "transit" in surveyed and abs(velocity) > 1e-3:
        sound = surveyed["length"][row] / surveyed["transit"][row]
        return f"Path {name} has failed: its times mean a sound speed of {sound:.5g} m/s."
    return f"Path {name} has failed: it reads no flow while the others do."


def _with_sound_checked(paths: Paths, given: Given) -> Paths:
    flags, live = list(paths.flags), paths.velocity[paths.working]
    for name, velocity in zip(paths.names, paths.velocity, strict=True):
        if velocity * np.median(live) < 0:
            message = f"Path {name} reads against the others. Are its transducers swapped?"
            flags.append(Flag("reverse-flow", message))
    if (sound := paths.sound_speeds()) is None:
        return replace(paths, flags=flags)
    if "temperature" in given:
        expected, whose = water.sound_speed(given.value("temperature")), "water at this temperature"
    else:
        expected, whose = float(np.nanmedian(sound)), "the median path"
    for name, speed in zip(paths.names, sound, strict=True):
        if abs(speed / expected - 1) > given["sound_tolerance"]:
            message = (
                f"Path {name} gives a sound speed of {speed:.1f} m/s, and {whose} {expected:.1f}. "
                "Check its length and the delay."
            )
            flags.append(Flag("sound-speed", message))
    return replace(paths, flags=flags, expected_sound=expected)
