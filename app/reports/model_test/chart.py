"""A fitted hill chart with all that can be drawn on it, and that of a test's points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from app.errors import Refusal
from app.physics import water
from app.physics.curves import Array
from app.physics.model_test import sifting
from app.physics.model_test.families import FAMILIES
from app.physics.model_test.hill import INSTRUMENTS, SURFACE, Hill, NoChart
from app.physics.model_test.points import Point, by_blade_angle, by_opening, values_of, widths_of
from app.physics.model_test.surface import Surface
from app.physics.model_test.suspects import RETAKE, find_suspects, hill_of
from app.physics.quantity import Flag, Part, Quantity
from app.physics.settings import Setting, key_of, read_settings, suggestion
from app.physics.units import STANDARD_GRAVITY
from app.reports.cells import Shown
from app.reports.model_test.source import (
    EFFICIENCY,
    TERMS,
    Source,
    left_out_texts,
    line_name,
    opening_shown,
    suspect_flag,
)
from app.reports.model_test.views import View, factor_views

GRID = Setting("grid", "Grid lines in a CSV", "integer", default="41", minimum=2, maximum=400)
RUN_SETTINGS = (*sifting.SETTINGS, RETAKE, GRID)
FILE_SETTINGS = (
    Setting("systematic", "Systematic uncertainty", optional=True, minimum=0,
            help="At 95 %, common to all points, in the unit of the charted column."),
    GRID,
)  # fmt: skip
_FEWEST_ON_A_LINE = 3


@dataclass(frozen=True)
class Layer:
    """Something else that each point has, and that can be drawn as contours."""

    shown: Shown
    values: Array


@dataclass(frozen=True)
class Chart:
    """`points` are the runs in it; `lines` name the places, among the hill's, of each opening."""

    source: Source
    hill: Hill
    z: Shown
    views: Mapping[str, View]
    layers: Mapping[str, Layer]
    lines: Sequence[tuple[str, list[int]]]
    settings: Mapping[str, Any]
    points: Sequence[Point] = ()
    left_out: Mapping[str, Sequence[str]] = field(default_factory=dict)
    flags: Sequence[Flag] = ()
    _surfaces: dict[str, Surface] = field(default_factory=dict)

    def view(self, axes: str | None) -> View:
        if axes is not None and axes not in self.views:
            raise Refusal(
                f'This chart cannot be drawn in the axes "{axes}", only in {", ".join(self.views)}.'
                + " Others need columns n_ED and Q_ED, or n11 and Q11 with their unit."
                * (axes in FAMILIES)
            )
        return self.views[axes or next(iter(self.views))]

    def layer_key(self, name: str, axes: str | None) -> str:
        """What is meant by a name: "power" is that of the family of axes."""
        key = key_of(name)
        if key == "power" and key not in self.layers and "p_ed" in self.layers:
            return FAMILIES.get(axes or "", FAMILIES["iec"]).power
        if key not in self.layers:
            hint = suggestion(key, self.layers)
            raise Refusal(f'There are no contours of "{name}": not every point has it. {hint}')
        return key

    def surface(self, key: str) -> Surface:
        if key not in self._surfaces:
            self._surfaces[key] = Surface(self.hill.places, self.layers[key].values)
        return self._surfaces[key]

    def best(self, view: View) -> tuple[Quantity, Quantity, Quantity]:
        best = self.hill.best
        return *view.carried(self._placed(best.x, "n_ed"), self._placed(best.y, "q_ed")), best.z

    def _placed(self, coordinate: Quantity, key: str) -> Quantity:
        """A coordinate of the best point, with the error that it shares with all the runs."""
        parts = [Part(f"{SURFACE}: {key}", coordinate.u95, "random")]
        if self.points:
            at = self.hill.best.x.value or 0.0, self.hill.best.y.value or 0.0
            shared = self.hill.nearby(widths_of(self.points, key, "systematic"), *at)
            parts.append(Part(f"{INSTRUMENTS}: {key}", shared))
        return replace(coordinate, parts=tuple(parts))


def chart_of_points(source: Source, settings: Mapping[str, Any]) -> Chart:
    """Efficiency over n_ED and Q_ED, from the points that belong on it."""
    sifted = sifting.sift(source.points, settings)
    points = sifted.kept
    try:
        hill = hill_of(points)
    except NoChart as refusal:
        raise NoChart(" ".join([str(refusal), *left_out_texts(sifted.left_out)])) from None
    flags = [suspect_flag(suspect) for suspect in find_suspects(points, hill, settings)]
    if len(angles := by_blade_angle(points)) > 1:
        message = (
            f"The runs have {len(angles)} blade angles, and are charted as if all were on cam. "
            "For a propeller chart, select those of one angle."
        )
        flags.append(Flag("blade-angles", message))
    gravities = values_of(points, "specific_energy") / values_of(points, "net_head")
    gravity = float(np.median(gravities)) if np.isfinite(gravities).all() else STANDARD_GRAVITY
    layers = power_layers(hill.x, hill.y, hill.z, gravity)
    layers["sigma"] = Layer(TERMS["sigma"], values_of(points, "sigma"))
    layers["opening"] = Layer(
        opening_shown(points[0]["opening"].unit), values_of(points, "opening")
    )
    lines = opening_lines(points, hill, settings["same_opening"])
    return Chart(source, hill, EFFICIENCY, factor_views(gravity), whole_layers(layers), lines,
                 settings, points, sifted.left_out, [*edge_flags(hill), *flags])  # fmt: skip


def chart_of_runs(source: Source, typed: Mapping[str, str]) -> Chart:
    return chart_of_points(source, read_settings(RUN_SETTINGS, typed))


def power_layers(n_ed: Array, q_ed: Array, efficiency: Array, gravity: float) -> dict[str, Layer]:
    """P_ED = efficiency Q_ED. P11 is that of a 1 m runner under 1 m of water at 20 degC."""
    p_ed = efficiency * q_ed
    powers = {
        "p_ed": p_ed,
        "p11": p_ed * water.density(20.0) * gravity**1.5,
        "power_coefficient": p_ed / (2 * np.pi * n_ed) ** 3,
    }
    return {key: Layer(TERMS[key], values) for key, values in powers.items()}


def whole_layers(layers: Mapping[str, Layer]) -> dict[str, Layer]:
    return {key: layer for key, layer in layers.items() if np.isfinite(layer.values).all()}


def edge_flags(hill: Hill) -> list[Flag]:
    message = "The best point lies on the edge of the measured region: the summit may be beyond it."
    return [Flag("best-on-edge", message)] * hill.best.edge


def opening_lines(points: Sequence[Point], hill: Hill, same: float) -> list[tuple[str, list[int]]]:
    """None unless most points were taken along lines of one opening."""
    place = {id(point): number for number, point in enumerate(points)}
    groups = [line for line in by_opening(points, same) if line[0].has("opening")]
    groups = [line for line in groups if len(line) >= _FEWEST_ON_A_LINE]
    if 2 * sum(map(len, groups)) < len(points) or len(groups) > 25:
        return []
    lines = []
    for line in groups:
        places = np.array([place[id(point)] for point in line])
        longer = int(np.ptp(hill.places[places], axis=0).argmax())
        lines.append((line_name(line), places[hill.places[places, longer].argsort()].tolist()))
    return lines
