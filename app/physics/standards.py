"""Reference standards: from what is read at a calibration point to its value and its bias."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from app.errors import Refusal
from app.physics import water
from app.physics.settings import Setting

Given = Mapping[str, Any]
WEIGHTS_DENSITY = 8000.0  # kg/m3, of the conventional weights that a scale is adjusted with


@dataclass(frozen=True)
class Reference:
    """A value in SI, and the 95 % bias of the standard as a fraction of it; None if unknown."""

    value: float
    bias: float | None


@dataclass(frozen=True)
class Standard:
    """`setup` is given once and `point` at each point. With no `unit`, it serves any quantity."""

    label: str
    unit: str | None
    setup: Sequence[Setting]
    point: Sequence[Setting]
    reference: Callable[[Given, Given], Reference]


def _combined(*pairs: tuple[float | None, float]) -> float | None:
    """The root sum of squares of half-widths, each over its own value."""
    if any(width is None for width, _ in pairs):
        return None
    return math.hypot(*((width or 0.0) / value for width, value in pairs if value))


def direct(setup: Given, point: Given) -> Reference:
    """A dead-weight tester, or any standard that shows the value itself."""
    return Reference(point["reference"], setup["bias"])


def tank(setup: Given, point: Given) -> Reference:
    """Q = (V(level_end) - V(level_start))/t, from a stage-volume table or a constant area."""
    start, end = point["level_start"], point["level_end"]
    if end < start:
        raise Refusal("The level at the end is below that at the start. Check the two levels.")
    if table := setup["table"]:
        levels, volumes = table["levels"], table["volumes"]
        if not levels[0] - 1e-9 <= start <= end <= levels[-1] + 1e-9:
            raise Refusal(
                f"The stage-volume table runs from {levels[0]:.5g} to {levels[-1]:.5g} m, and a "
                "level lies outside it. Check the levels and their unit."
            )
        volume = float(np.interp(end, levels, volumes) - np.interp(start, levels, volumes))
    else:
        volume = setup["area"] * (end - start)
    bias = _combined((setup["volume_u95"], volume), (setup["time_u95"], point["time"]))
    return Reference(volume / point["time"], bias)


def stage_table(levels: Sequence[float], volumes: Sequence[float]) -> dict[str, list[float]]:
    """A tank's table in the order of its levels; refused unless volume rises with level."""
    rows = sorted(zip(levels, volumes, strict=True))
    if len(rows) < 2 or any(a[0] >= b[0] or a[1] >= b[1] for a, b in pairwise(rows)):
        raise Refusal(
            "A stage-volume table needs two rows or more, each level once, and a volume that "
            "rises with the level."
        )
    return {"levels": [level for level, _ in rows], "volumes": [volume for _, volume in rows]}


def weighing(setup: Given, point: Given) -> Reference:
    """Q = m/(rho t). With the density of the air, its buoyancy is allowed for (about 0.1 %)."""
    density = water.density(point["water_temperature"], water.ATMOSPHERE)
    air = setup["air_density"] or 0.0
    mass = point["mass"] * (1 - air / WEIGHTS_DENSITY) / (1 - air / density)
    bias = _combined((setup["mass_u95"], mass), (setup["time_u95"], point["time"]))
    return Reference(mass / density / point["time"], bias)


def arm(setup: Given, point: Given) -> Reference:
    """T = m g L, with the local gravity."""
    return Reference(point["weight"] * setup["gravity"] * setup["arm"], setup["bias"])


def pulses(setup: Given, point: Given) -> Reference:
    """N = 60 pulses/(pulses a revolution x t). The count is good to one pulse."""
    speed = 60 * point["pulses"] / setup["pulses_per_revolution"] / point["time"]
    return Reference(speed, _combined((1.0, point["pulses"]), (setup["time_u95"], point["time"])))


_UNKNOWN = "At 95 %. Left empty, the uncertainty of results is incomplete."
BIAS = Setting("bias", "Bias of the standard", typed_in="%", optional=True, minimum=0, maximum=0.5,
               help=_UNKNOWN)  # fmt: skip
_TIME = Setting("time", "Time", unit="s", positive=True)


def _u95(name: str, unit: str) -> Setting:
    label = f"Uncertainty of {name}"
    return Setting(f"{name}_u95", label, unit=unit, optional=True, minimum=0, help=_UNKNOWN)


STANDARDS = {
    "direct": Standard("Direct reading", None, [BIAS], [Setting("reference", "Reference")], direct),
    "tank": Standard(
        "Volumetric tank",
        "m3/s",
        [
            Setting("table", "Stage-volume table", "file", optional=True,
                    help="A file with the columns level and volume; or else give the area."),
            Setting("area", "Area of the tank", unit="m2", optional=True, positive=True),
            _u95("volume", "m3"),
            _u95("time", "s"),
        ],
        [
            Setting("level_start", "Level at the start", unit="m"),
            Setting("level_end", "Level at the end", unit="m"),
            _TIME,
        ],
        tank,
    ),
    "weighing": Standard(
        "Weighing tank",
        "m3/s",
        [
            _u95("mass", "kg"),
            _u95("time", "s"),
            Setting("air_density", "Density of the air", unit="kg/m3", optional=True, minimum=0,
                    maximum=2, help="To allow for buoyancy, if the masses do not yet."),
        ],
        [
            Setting("mass", "Mass of water", unit="kg", minimum=0),
            _TIME,
            Setting("water_temperature", "Water temperature", unit="degC",
                    minimum=water.TEMPERATURE_RANGE[0], maximum=water.TEMPERATURE_RANGE[1]),
        ],
        weighing,
    ),
    "arm": Standard(
        "Weights on an arm",
        "N m",
        [
            Setting("arm", "Length of the arm", unit="m", positive=True),
            Setting("gravity", "Gravity", unit="m/s2", optional=True, minimum=9.7, maximum=9.9,
                    help="Left empty, that of the rig file."),
            BIAS,
        ],
        [Setting("weight", "Weight (its mass)", unit="kg")],
        arm,
    ),
    "pulses": Standard(
        "Pulse counter and clock",
        "rpm",
        [Setting("pulses_per_revolution", "Pulses a revolution", positive=True), _u95("time", "s")],
        [Setting("pulses", "Pulses", minimum=0), _TIME],
        pulses,
    ),
}  # fmt: skip


def standards_for(unit: str) -> list[str]:
    """The names of those that give a value in this inside unit."""
    return [name for name, standard in STANDARDS.items() if standard.unit in (None, unit)]
