"""Which of a campaign's runs belong on its efficiency chart and curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from app.physics.model_test.hill import copies
from app.physics.model_test.points import SAME_OPENING, SAME_SPEED, Point, by_place, values_of
from app.physics.settings import Setting

SETTINGS = (
    Setting("floor", "Leave out below", typed_in="%", default="50", minimum=0, maximum=0.99,
            help="A share of the best efficiency. Runs below it, near runaway, are left out."),
    Setting("sigma_series", "Sigma series", "choice", default="omit", choices=("omit", "keep"),
            help="Whether to leave out repeats of a point at lowered sigma."),
    SAME_OPENING,
    SAME_SPEED,
)  # fmt: skip
IN_SIGMA_SERIES = "in a sigma series"
COPIED = "as the exact copy of an earlier point"
_LOWERED = 0.85  # a sigma below this share of the usual one was lowered on purpose
_FEWEST_IN_SERIES = 3


@dataclass(frozen=True)
class Sifted:
    """`left_out` names the other points, by reason."""

    kept: list[Point]
    left_out: dict[str, list[str]]


def is_sigma_series(place: Sequence[Point]) -> bool:
    sigmas = values_of([point for point in place if point.has("sigma")], "sigma")
    return len(sigmas) >= _FEWEST_IN_SERIES and sigmas.min() < _LOWERED * sigmas.max()


def sift(points: Sequence[Point], settings: Mapping[str, Any], *, pumps: bool = False) -> Sifted:
    """Keep the points of steady, cavitation-free operation; with `pumps`, in either mode."""
    kept, left_out = list(points), {}

    def leave(reason: str, those: Sequence[Point]) -> None:
        if names := {point.name for point in those}:
            left_out[reason] = [point.name for point in kept if point.name in names]
            kept[:] = [point for point in kept if point.name not in names]

    leave("in pump mode", [point for point in kept if point.pump and not pumps])
    leave("at rest or with no efficiency", [p for p in kept if not p.has("efficiency")])
    leave("with no n_ED or Q_ED", [p for p in kept if not p.has("n_ed", "q_ed")])
    leave("with an efficiency of 100 % or more", [p for p in kept if p.value("efficiency") >= 1])
    floor = settings["floor"] * values_of(kept, "efficiency").max(initial=0.0)
    leave(
        f"near runaway or below {100 * settings['floor']:g} % of the best efficiency",
        [point for point in kept if point.value("efficiency") < floor and not point.pump],
    )
    if settings["sigma_series"] == "omit":
        places = by_place(kept, settings["same_opening"], settings["same_speed"])
        leave(IN_SIGMA_SERIES, _at_lowered_sigma(places))
    copied = copies(*(values_of(kept, key) for key in ("n_ed", "q_ed", "efficiency")))
    leave(COPIED, list(compress(kept, copied)))
    return Sifted(kept, left_out)


def _at_lowered_sigma(places: list[list[Point]]) -> list[Point]:
    """Of each series, the runs below both its own highest sigma and the campaign's usual one."""
    highest = [float(np.nanmax(values_of(place, "sigma"), initial=-np.inf)) for place in places]
    usual = np.median([sigma for sigma in highest if sigma > -np.inf] or [0.0])
    return [
        point
        for place, top in zip(places, highest, strict=True)
        if is_sigma_series(place)
        for point in place
        if point.value("sigma") < _LOWERED * min(top, usual)
    ]
