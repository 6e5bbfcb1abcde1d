"""Ratings from a table of segments, from towing-tank points or as typed, and their review."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.discharge import points
from app.discharge.findings import CHANGE, VELOCITY, Findings, Plot, Sheet, Term, percent
from app.discharge.given import Given, Rows, above_zero, limit, one_of, refuse_where, uncertainty
from app.discharge.joined_lines import fit_joined, is_better
from app.discharge.ratings import GREATEST_STEP, SPEED, STAGES, Rating, rating_flags
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array, Curve
from app.physics.quantity import Flag, Quantity
from app.physics.settings import Setting, suggestion
from exports.document import Series

COLUMNS = {
    "from, to, slope, intercept": "A row a segment: v = slope x n + intercept, with n in rev/s.",
    "speed, velocity": "Or towing-tank points. Counts and time may stand for the speed.",
    "meter, calibration": "Optional: the meter's name, and pre or post.",
    "uncertainty": "Optional, for segments: at 95 %, as a share of the velocity.",
}
_WHOSE = (
    Setting("meter", "Meter", "text", optional=True, help="Names the meter, or picks it out."),
    Setting("calibration", "Calibration", "choice", optional=True, choices=STAGES,
            help="Before or after the test: names the rating, or picks it out."),
    uncertainty("rating_u95", "rating", "Of segments; for towing points, of the carriage."),
)  # fmt: skip
SETTINGS = (
    *_WHOSE,
    Setting("slowest", "Slowest in the test", unit="rpm", typed_in="rev/s", optional=True,
            positive=True, help="Pre and post are compared from here; else a tenth of the top."),
    Setting("fastest", "Fastest in the test", unit="rpm", typed_in="rev/s", optional=True,
            positive=True, help="And up to here; else as far as both are rated."),
    limit("max_change", "Greatest change", "1 %", "From before the test to after it."),
    Setting("segments", "Segments", "integer", optional=True, minimum=1, maximum=3,
            help="To be fitted. Else as many as pass the F test at 99 %."),
    next(setting for setting in points.SETTINGS if setting.name == "revolutions_per_pulse"),
)  # fmt: skip


def _typed_segment(number: int) -> tuple[Setting, ...]:
    later, start = number > 1, "Where the segment begins."
    tail = str(number) * later
    return (
        Setting(f"from{tail}", f"From {number}", unit="rpm", typed_in="rev/s", optional=later,
                minimum=0, help=start),
        Setting(f"slope{tail}", f"Slope {number}", unit="m", optional=later, positive=True,
                help="k of v = k n + b, with n in rev/s."),
        Setting(f"intercept{tail}", f"Intercept {number}", unit="m/s", optional=later,
                help="Its b."),
    )  # fmt: skip


TYPED = (
    *_WHOSE[:2],
    *(setting for number in (1, 2, 3) for setting in _typed_segment(number)),
    Setting("to", "To", unit="rpm", typed_in="rev/s", positive=True, help="Where the last ends."),
    *_WHOSE[2:],
)


def typed_rating(given: Given) -> Rating:
    keys = ("from", "slope", "intercept")
    tails = [tail for tail in ("", "2", "3") if any(key + tail in given for key in keys)]
    rows = np.array([[given.need(key + tail, "for its segment") for key in keys] for tail in tails])
    edges = np.r_[rows[:, 0], given["to"]] / 60
    if (np.diff(edges) <= 0).any():
        raise Refusal("Each segment must begin above the one before, and end at a higher speed.")
    curve = _segments(edges, rows[:, 1], rows[:, 2], given["rating_u95"])
    return Rating(given["meter"] or "", given["calibration"] or "", curve)


def _segments(edges: Array, slopes: Array, intercepts: Array, u95: float | None) -> Curve:
    return Curve(
        "m/s", tuple(np.column_stack([intercepts, slopes]).ravel().tolist()), "segments",
        breaks=tuple(edges[1:-1].tolist()), span=(float(edges[0]), float(edges[-1])),
        stated_fraction=u95, bias=None if u95 is None else 0.0,
    )  # fmt: skip


def read_ratings(table: Readings, given: Given) -> list[Rating]:
    """Every rating of a table, or those that `meter` and `calibration` pick out."""
    meters, stages = (_labels(table, name, given) for name in ("meter", "calibration"))
    stages = [stage.lower().removesuffix("-test") for stage in stages]
    refuse_where(table, ~np.isin(stages, ["", *STAGES]), "calibration", "write pre or post.")
    owners = list(zip(meters, stages, strict=True))
    wanted = [
        (meter, stage)
        for meter, stage in dict.fromkeys(owners)
        if given["meter"] in (None, meter) and given["calibration"] in (None, stage)
    ]
    if not wanted:
        hint = suggestion(given["meter"] or "", dict.fromkeys(" ".join(o).strip() for o in owners))
        raise Refusal(f"{table.origin} has no such rating. {hint}")
    read = _from_segments if one_of(table, "slope", "velocity") == "slope" else _from_towing
    ratings = []
    for meter, stage in wanted:
        if not stage and meters.count(meter) != owners.count((meter, "")):
            raise Refusal(f"{table.origin}: some rows of meter {meter} lack their pre or post.")
        rows = np.flatnonzero([owner == (meter, stage) for owner in owners])
        ratings.append(read(table, rows, Rating(meter, stage, Curve("m/s", ())), given))
    return ratings


def _labels(table: Readings, name: str, given: Given) -> list[str]:
    return table.texts(name) if name in table else [given[name] or ""] * len(table)


def _from_segments(table: Readings, rows: Rows, blank: Rating, given: Given) -> Rating:
    low, high = (table.numbers(name, "rpm") / 60 for name in ("from", "to"))
    rows = rows[np.argsort(low[rows])]
    broken = np.zeros(len(table), bool)
    broken[rows] = high[rows] <= low[rows]
    broken[rows[1:]] |= abs(low[rows[1:]] - high[rows[:-1]]) > 0.011
    refuse_where(table, broken, None, "each segment must begin where the one before ends.")
    u95 = given["rating_u95"]
    if u95 is None and "uncertainty" in table:
        stated = table.numbers("uncertainty", "1", gaps=True)[rows]
        u95 = None if np.isnan(stated).any() else float(stated.max())
    slopes, intercepts = above_zero(table, "slope", "m"), table.numbers("intercept", "m/s")
    edges = np.r_[low[rows], high[rows[-1]]]
    return replace(blank, curve=_segments(edges, slopes[rows], intercepts[rows], u95))


def _from_towing(table: Readings, rows: Rows, blank: Rating, given: Given) -> Rating:
    name = one_of(table, "speed", "revolutions", "counts", "pulses")
    speed, velocity = points.rotation(table, name, given)[0], above_zero(table, "velocity", "m/s")
    refuse_where(table, ~(speed > 0), name, "the propeller did not turn. Leave the row out.")
    refuse_where(table, velocity > 100, "velocity", "no carriage tows so fast. Check the unit.")
    speed, velocity = speed[rows], velocity[rows]
    lines = fit_joined(speed, velocity, given["segments"] or 1)
    if "segments" not in given:
        for count in range(2, min(len(np.unique(speed)) // 3, 3) + 1):
            richer = fit_joined(speed, velocity, count)
            lines = richer if is_better(richer.fit, lines.fit) else lines
    change = lines.to_segments
    curve = Curve(
        "m/s", tuple((change @ lines.fit.coefficients).tolist()), "segments", breaks=lines.joints,
        covariance=tuple(map(tuple, (change @ lines.fit.covariance @ change.T).tolist())),
        coverage=lines.fit.coverage, bias=given["rating_u95"],
        span=(float(speed.min()), float(speed.max())),
    )  # fmt: skip
    return replace(
        blank, curve=curve, towed=tuple(zip(speed.tolist(), velocity.tolist(), strict=True))
    )


def review(ratings: Sequence[Rating], given: Given) -> Findings:
    """The segments, whether they meet, and how each meter changed over the test."""
    flags = [flag for rating in ratings for flag in rating_flags(rating)]
    sheets, plots = [_segment_sheet(ratings)], _towing_plots(ratings)
    results: dict[Term, Quantity | float | None] = {}
    before = {rating.meter: rating for rating in ratings if rating.stage == "pre"}
    pairs = [(before[r.meter], r) for r in ratings if r.stage == "post" and r.meter in before]
    if changes := {pre.meter: c for pre, post in pairs if (c := _change(pre, post, given))}:
        rows = [[meter, c.mean(), c.min(), c.max()] for meter, (_, c) in changes.items()]
        terms = [
            Term("Meter"),
            CHANGE.named("Mean"),
            CHANGE.named("Least"),
            CHANGE.named("Greatest"),
        ]
        sheets.insert(1, Sheet.of_rows("changes", "Post-test against pre-test", terms, rows))
        results[percent("Mean change")] = float(np.mean([c for _, c in changes.values()]))
        series = [Series((60 * n).tolist(), c.tolist(), m, "line") for m, (n, c) in changes.items()]
        plots.append(Plot("Post-test against pre-test", SPEED, CHANGE, series))
        if moved := [m for m, (_, c) in changes.items() if abs(c.mean()) > given["max_change"]]:
            message = (
                f"Over the test, these meters changed by more than {given['max_change']:.1%}: "
            )
            flags.append(Flag("rating-changed", message + f"{', '.join(moved)}."))
    notes = [f"Segments are taken to meet within {1000 * GREATEST_STEP:g} mm/s."]
    if not all(rating.certified for rating in ratings):
        notes.append("Without rating_u95, a rating's uncertainty is incomplete.")
    return Findings(results, flags, sheets, plots, notes)


def _change(pre: Rating, post: Rating, given: Given) -> tuple[Array, Array] | None:
    """The relative change at the speeds of the test, as far as both ratings cover them."""
    lows, highs = zip(*(r.curve.span or (0.0, 0.0) for r in (pre, post)), strict=True)
    high = min(*highs, (given["fastest"] or np.inf) / 60)
    low = max(*lows, given["slowest"] / 60 if "slowest" in given else high / 10)
    if low > high:
        return None
    speed = np.linspace(low, high, 100)
    return speed, post.velocity(speed) / pre.velocity(speed) - 1


def _segment_sheet(ratings: Sequence[Rating]) -> Sheet:
    rows = []
    for rating in ratings:
        low, high = rating.curve.span or (0.0, np.nan)
        edges, steps = [low, *rating.curve.breaks, high], [None, *rating.steps()]
        for i, (slope, intercept) in enumerate(rating.segments):
            middle = (edges[i] + edges[i + 1]) / 2
            u95 = rating.u95(middle) / (slope * middle + intercept) if rating.certified else None
            rows.append([rating.meter, rating.stage, 60 * edges[i], 60 * edges[i + 1], slope,
                         intercept, steps[i], u95, rating.certificate])  # fmt: skip
    terms = [Term("Meter"), Term("Calibration"), SPEED.named("From"), SPEED.named("To"),
             Term("Slope", "m", 5), VELOCITY.named("Intercept"), VELOCITY.named("Step"),
             percent("Uncertainty"), Term("Certificate")]  # fmt: skip
    sheet = Sheet.of_rows("segments", "Segments", terms, rows)
    filled = {t: v for t, v in sheet.columns.items() if any(x not in (None, "") for x in v)}
    return replace(sheet, columns=filled)


def _towing_plots(ratings: Sequence[Rating]) -> list[Plot]:
    series = []
    for rating in ratings:
        if rating.towed:
            speed, velocity = np.array(rating.towed).T
            name = f"{rating.meter} {rating.stage}".strip()
            series.append(
                Series((60 * speed).tolist(), (velocity - rating.velocity(speed)).tolist(), name)
            )
    return [
        Plot("Towing points less the rating", SPEED, VELOCITY.named("Residual"), series)
    ] * bool(series)
