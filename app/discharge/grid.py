"""Point velocities in a rectangle: each vertical is integrated, and then the verticals across."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from app.discharge import integration, points
from app.discharge.findings import (
    AREA,
    DEPTH,
    DISCHARGE,
    MEAN_VELOCITY,
    STATION,
    VELOCITY,
    Findings,
    Plot,
    Sheet,
    Term,
    part,
    with_parts,
)
from app.discharge.given import (
    Given,
    Rows,
    as_written,
    clusters,
    dimension,
    in_unit_of,
    limit,
    refuse_where,
)
from app.discharge.integration import Start, line_mean, weights_of
from app.discharge.meter_faults import DEAD_METERS, LIMITS, Mask, alternatives, screen, slow_flags
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Flag
from app.physics.settings import Setting
from app.physics.uncertainty import propagate
from exports.document import Contours, Series

COLUMNS = {
    "station": "From one side wall.",
    "depth": "Down from the surface or roof. Without it, a velocity is its vertical's mean.",
    **points.COLUMNS,
}
SETTINGS = (
    dimension("width", "Width", "m", "From wall to wall, such as 6.42 m +- 5 mm."),
    dimension("water_depth", "Water depth", "m", "From the surface or roof to the floor."),
    Setting("surface", "Surface", "choice", default="free", choices=("free", "closed"),
            help="A roof takes the wall law; a free surface is extrapolated to."),
    integration.M,
    integration.SCHEME,
    DEAD_METERS,
    *points.BUDGET,
    *points.SETTINGS,
    *integration.BUDGET,
    *LIMITS,
    limit("uneven_above", "Uneven above", "10 %", "The scatter that calls for more points."),
)  # fmt: skip

FEWEST_POINTS = 25
_SAME_PLACE = 0.002  # of the width or depth


@dataclass(frozen=True)
class Layout:
    """The points' places as fractions of width and depth. With no `down`, each is a mean."""

    across: Array
    down: Array | None
    top: Start

    def verticals(self, used: Mask) -> list[Rows]:
        """The rows of each vertical that has any, from the top down."""
        groups = [rows[used[rows]] for rows in clusters(self.across, _SAME_PLACE)]
        down = self.across if self.down is None else self.down
        return [rows[np.argsort(down[rows])] for rows in groups if len(rows)]

    def profile(self, velocity: Array, used: Mask, scheme: str, m: float) -> tuple[Array, Array]:
        """Each vertical's place and mean velocity."""
        verticals = self.verticals(used)
        means = [self._down(rows, velocity[rows], scheme, m) for rows in verticals]
        return np.array([self.across[rows].mean() for rows in verticals]), np.array(means)

    def _down(self, rows: Rows, velocity: Array, scheme: str, m: float) -> float:
        if self.down is None:
            return float(velocity[0])
        return line_mean(self.down[rows], velocity, scheme, m, self.top)

    def mean(self, velocity: Array, used: Mask, scheme: str, m: float) -> float:
        return line_mean(*self.profile(velocity, used, scheme, m), scheme, m)

    def weights(self, used: Mask, m: float) -> Array:
        """Each point's weight in the mean. Those of the linear scheme serve every budget."""
        verticals, weights = self.verticals(used), np.zeros(len(used))
        places = np.array([self.across[rows].mean() for rows in verticals])
        shares = weights_of(lambda v: line_mean(places, v, "linear", m), len(places))
        for rows, share in zip(verticals, shares, strict=True):
            ones = np.eye(len(rows))
            weights[rows] = [share * self._down(rows, one, "linear", m) for one in ones]
        return weights


def gauge(table: Readings, given: Given) -> Findings:
    layout, read = _layout(table, given), points.read_points(table, given)
    names = _meter_names(table, read)
    at_wall = np.isclose(layout.across, 0) | np.isclose(layout.across, 1)
    if layout.down is not None:
        at_wall |= np.isclose(layout.down, 1) | (
            np.isclose(layout.down, 0) & (layout.top == "wall")
        )
    seen = screen(read, names, at_wall, given)
    verticals = layout.verticals(seen.used)
    if len(verticals) < 2:
        raise Refusal(f"{table.origin} has readings on one vertical only. A grid needs two.")
    area, scheme, m = given.value("width") * given.value("water_depth"), given["scheme"], given["m"]

    @cache
    def by_choice(scheme: str, m: float) -> float:
        return area * layout.mean(read.velocity, seen.used, scheme, m)

    def by_points(velocity: Array, used: Mask) -> float:
        return area * layout.mean(velocity, used, scheme, m)

    discharge = by_choice(scheme, m)
    others = alternatives(
        by_points, read, seen, area * layout.weights(np.full(len(table), True), m)
    )
    judged = len(verticals) > 2 and (layout.down is None or max(map(len, verticals)) > 2)
    parts = [
        *read.parts(area * layout.weights(seen.used, m), given),
        *integration.choice_parts(by_choice, given, judged),
        *others.parts,
    ]
    if layout.top == "extended":
        held = Layout(layout.across, layout.down, "held").mean(read.velocity, seen.used, scheme, m)
        parts.append(part("free surface", area * held - discharge))
    sized = propagate(
        lambda v: {"area": v["b"] * v["h"], "discharge": v["b"] * v["h"] * discharge / area},
        {"b": given["width"], "h": given["water_depth"]},
        {"area": "m2", "discharge": "m3/s"},
    )
    places, means = layout.profile(read.velocity, seen.used, scheme, m)
    inner = [_vertical_name(table, names, rows) for rows in verticals[1:-1]]
    slower = np.where(abs(means[:-2]) < abs(means[2:]), means[:-2], means[2:])
    stations = places * given.value("width")
    across = {STATION: stations, MEAN_VELOCITY: means, Term("Points"): [*map(len, verticals)]}
    return Findings(
        {DISCHARGE: with_parts(sized["discharge"], *parts)}
        | others.results
        | {AREA: sized["area"], MEAN_VELOCITY: discharge / area},
        [
            *seen.flags,
            *slow_flags(inner, means[1:-1], slower, given),
            *read.flags,
            *_count_flags(read.velocity[seen.used & ~at_wall], area, given),
            *read.duration_flags(given["min_duration"]),
        ],
        [
            integration.choice_sheet(by_choice, given),
            Sheet("verticals", "Verticals", across),
            _point_sheet(layout, read, seen.states, given),
        ],
        [
            *_velocity_map(layout, read.velocity, seen.used, given),
            Plot("Mean velocity of each vertical", STATION, MEAN_VELOCITY,
                 [Series(stations.tolist(), means.tolist(), style="joined")]),
        ],
        headline=others.headline,
        facts={"certificates": list(read.certificates)},
    )  # fmt: skip


def _layout(table: Readings, given: Given) -> Layout:
    def fractions(column: str, setting: str) -> Array:
        values = table.numbers(column, "m") / given.value(setting)
        size = in_unit_of(table, column, given.value(setting))
        why = f"it is outside the section, whose {setting} is {size}."
        refuse_where(table, (values < 0) | (values > 1 + 1e-9), column, why)
        return np.minimum(values, 1.0)

    across = fractions("station", "width")
    if "depth" in table:
        top: Start = "wall" if given["surface"] == "closed" else "extended"
        layout = Layout(across, fractions("depth", "water_depth"), top)
    else:
        layout = Layout(across, None, "wall")
    down = np.zeros(len(table)) if layout.down is None else layout.down
    for rows in layout.verticals(np.full(len(table), True)):
        for twice in rows[1:][np.diff(down[rows]) < _SAME_PLACE / 10]:
            raise Refusal(f"{table.where(int(twice))}: this point is given twice. Keep one.")
    return layout


def _meter_names(table: Readings, read: points.Points) -> list[str]:
    # Unnamed meters are known by their stations, unless zeros at one depth show an upright rack.
    by, still = "station", read.velocity == 0
    if "depth" in table and still.sum() > 1 and not np.ptp(table.numbers("depth")[still]):
        by = "depth"
    places = [f"at {by} {as_written(table, by, row)}" for row in range(len(table))]
    if read.meters is None:
        return [f"the meter {place}" for place in places]
    pairs = list(zip(read.meters, places, strict=True))
    fixed = len(set(pairs)) == len(set(read.meters))
    return [f"meter {meter} {place}" if fixed else f"meter {meter}" for meter, place in pairs]


def _vertical_name(table: Readings, names: list[str], rows: Rows) -> str:
    if len({names[row] for row in rows}) == 1:
        return names[rows[0]]
    return f"the vertical at station {as_written(table, 'station', rows[0])}"


def _count_flags(velocity: Array, area: float, given: Given) -> list[Flag]:
    count, low, high = len(velocity), 24 * area ** (1 / 3), 36 * area ** (1 / 3)
    if count < FEWEST_POINTS:
        message = f"{count} points were used; a rectangle should have at least {FEWEST_POINTS}."
    elif count < low and velocity.std() > given["uneven_above"] * abs(velocity.mean()):
        message = (
            f"{count} points were used; in flow as uneven as this, {area:.4g} m2 should have "
            f"{np.ceil(low):.0f} to {np.floor(high):.0f}."
        )
    else:
        return []
    return [Flag("few-points", message)]


def _point_sheet(layout: Layout, read: points.Points, states: list[str], given: Given) -> Sheet:
    columns = {
        STATION: layout.across * given.value("width"),
        DEPTH: None if layout.down is None else layout.down * given.value("water_depth"),
    }
    return points.sheet(columns, read, states)


def _velocity_map(layout: Layout, velocity: Array, used: Mask, given: Given) -> list[Plot]:
    """Contours over the measured part of the section, which is drawn upright."""
    if layout.down is None or not np.ptp(layout.down[used]):
        return []
    width, depth = given.value("width"), given.value("water_depth")
    x, y = layout.across * width, (1 - layout.down) * depth
    verticals = [rows[::-1] for rows in layout.verticals(used)]
    xs, ys = (np.linspace(axis[used].min(), axis[used].max(), 41) for axis in (x, y))
    upright = np.array([np.interp(ys, y[rows], velocity[rows]) for rows in verticals])
    places = [x[rows].mean() for rows in verticals]
    field = [np.interp(xs, places, level).tolist() for level in upright.T]
    series = [
        Series([0, 0, width, width], [depth, 0, 0, depth], style="line", quiet=True),
        Series(x[used].tolist(), y[used].tolist(), "Measured"),
    ]
    if not used.all():
        series.append(Series(x[~used].tolist(), y[~used].tolist(), "Left out"))
    contours = Contours(xs.tolist(), ys.tolist(), field, (), filled=True)
    height = DEPTH.named("Height above floor")
    return [Plot("Velocity map", STATION, height, series, field=(VELOCITY, contours))]
