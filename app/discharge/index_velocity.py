"""The index-velocity method: Q = A(stage) x V, with V rated on an index velocity."""

from dataclasses import dataclass, replace

import numpy as np

from app.discharge import profiler
from app.discharge.findings import AREA, MEAN_VELOCITY, VELOCITY, Findings, Plot, Sheet, Term
from app.discharge.given import (
    Given,
    above_zero,
    one_of,
    refuse_where,
    rising_table,
    side_table,
    uncertainty,
)
from app.discharge.hydrograph import MAX_SCATTER, STAGE, hydrograph
from app.discharge.index_rating import FORMS, IndexRating, best_of, fit_form
from app.discharge.timeline import WINDOW
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Flag
from app.physics.settings import Setting
from exports.document import Series

READS_PD0 = True
COLUMNS = {
    "time, stage, index_velocity": "The series to be rated. Or a PD0 file: the mean of its cells.",
    "discharge": "Or mean_velocity: only if the file is itself the gaugings, to be rated.",
    "area": "Optional: in place of the stage-area table.",
}
SETTINGS = (
    side_table("gaugings", "Gaugings", "Columns stage, index_velocity, and discharge."
),
    side_table("areas", "Stage-area table", "Columns stage and area."),
    Setting("form", "Form", "choice", default="best", choices=("best", *FORMS),
            help="Best is the simplest that the gaugings do not reject."),
    *WINDOW,
    uncertainty("gaugings_u95", "gaugings", "What is common to the gaugings of the rating."),
    uncertainty("stage_u95", "stage", "Of the water's level.", "m", "m"),
    profiler.ELEVATION,
    *profiler.SETTINGS,
    MAX_SCATTER,
)  # fmt: skip

INDEX = VELOCITY.named("Index velocity")


@dataclass(frozen=True)
class Gaugings:
    index: Array
    stage: Array
    mean: Array


def gauge(table: Readings, given: Given) -> Findings:
    own = "gaugings" not in given and ("discharge" in table or "mean_velocity" in table)
    gaugings = _gaugings(table if own else given.need("gaugings", "for the rating"), given)
    ratings, failures = _all_forms(gaugings)
    form = given["form"]
    if (wanted := "linear" if form == "best" else form) in failures:
        raise Refusal(f"The {wanted} rating cannot be fitted. {failures[wanted]}")
    rating = best_of(ratings) if form == "best" else ratings[form]
    ensembles = profiler.read_ensembles(table, given, "index_velocity")
    cells = [ensembles.velocity[rows] for rows in ensembles.rows]
    index = np.array([v[~np.isnan(v)].mean() if np.isfinite(v).any() else np.nan for v in cells])
    stage = ensembles.stage
    if "area" in table and "areas" not in given:
        area = above_zero(table, "area", "m2", gaps=True)[[rows[0] for rows in ensembles.rows]]
        per_stage = None
    else:
        area, per_stage = _areas(stage, given)
    velocity = rating(index, stage)
    discharge = area * velocity
    if np.isnan(discharge).all():
        raise Refusal("No row has both an index velocity and a stage within the stage-area table.")
    share = given["gaugings_u95"]
    widths = {
        "rating": area * rating.band(index, stage),
        # One reading strays from the rating as the gaugings did; a mean may too, for hours.
        "scatter about the rating": area * rating.fit.coverage * rating.fit.standard_error,
        "gaugings": None if share is None else share * discharge,
    }
    if per_stage is not None:
        rated = (rating(index, stage + 1) - velocity) * area + per_stage * velocity
        widths["stage"] = None if given["stage_u95"] is None else given["stage_u95"] * rated
        if "stage" not in table and "stage" not in given:
            u95 = given["elevation"].u95
            widths["instrument elevation"] = None if u95 is None else u95 * rated
    columns = {AREA: area, STAGE: stage, INDEX: index, MEAN_VELOCITY: velocity}
    found = hydrograph(ensembles.timeline, discharge, widths, columns, given)
    values = ", ".join(f"{name} = {value:.5g}" for name, value in rating.coefficients.items())
    return replace(
        found,
        flags=[*found.flags, *_flags(gaugings, index, stage, discharge)],
        sheets=[*found.sheets, _form_sheet(ratings, failures, rating)],
        plots=[*found.plots, _rating_plot(gaugings, rating)],
        notes=[f"The rating is {rating.form}: {FORMS[rating.form]}, with {values} in m and m/s."],
        facts={"form": rating.form, "coefficients": rating.coefficients},
    )


def _areas(stage: Array, given: Given) -> tuple[Array, Array]:
    """The area at each stage, NaN outside the table, and its change with the stage."""
    stages, areas = rising_table(given.need("areas", "for the area"), "stage", "area", "m2")
    stretch = np.clip(np.searchsorted(stages, stage) - 1, 0, len(stages) - 2)
    return np.interp(stage, stages, areas, np.nan, np.nan), (np.diff(areas) / np.diff(stages))[
        stretch
    ]


def _gaugings(table: Readings, given: Given) -> Gaugings:
    index, stage = table.numbers("index_velocity", "m/s"), table.numbers("stage", "m")
    if one_of(table, "discharge", "mean_velocity") == "mean_velocity":
        return Gaugings(index, stage, table.numbers("mean_velocity", "m/s"))
    own_areas = "area" in table and "areas" not in given
    area = above_zero(table, "area", "m2") if own_areas else _areas(stage, given)[0]
    refuse_where(table, ~(area > 0), "stage", "it is outside the stage-area table.")
    return Gaugings(index, stage, table.numbers("discharge", "m3/s") / area)


def _all_forms(gaugings: Gaugings) -> tuple[dict[str, IndexRating], dict[str, str]]:
    ratings, failures = {}, {}
    for form in FORMS:
        try:
            ratings[form] = fit_form(form, gaugings.index, gaugings.stage, gaugings.mean)
        except Refusal as refusal:
            failures[form] = str(refusal)
    return ratings, failures


def _form_sheet(
    ratings: dict[str, IndexRating], failures: dict[str, str], used: IndexRating
) -> Sheet:
    names = ("b1", "b2", "b3", "b4", "Vc")
    rows = [
        [
            form,
            rating.fit.standard_error,
            *map(rating.coefficients.get, names),
            "used" * (rating is used),
        ]
        for form, rating in ratings.items()
    ]
    rows += [[form, *[None] * 6, "no fit"] for form in failures]
    terms = [
        Term("Form"),
        VELOCITY.named("Standard error"),
        *(Term(n, decimals=4) for n in names),
        Term("State"),
    ]
    return Sheet.of_rows("forms", "The five forms (coefficients in SI)", terms, rows)


def _rating_plot(gaugings: Gaugings, rating: IndexRating) -> Plot:
    index = np.linspace(gaugings.index.min(), gaugings.index.max(), 60)
    stage = np.full(len(index), gaugings.stage.mean())
    label = "Rating at the mean stage" if rating.form == "stage" else "Rating"
    line = Series(index.tolist(), rating(index, stage).tolist(), label, "line",
                  y_error=rating.band(index, stage).tolist())  # fmt: skip
    points = Series(gaugings.index.tolist(), gaugings.mean.tolist(), "Gaugings")
    return Plot("Index-velocity rating", INDEX, MEAN_VELOCITY, [line, points])


def _flags(gaugings: Gaugings, index: Array, stage: Array, discharge: Array) -> list[Flag]:
    flags, good = [], ~np.isnan(discharge)
    ranges = (
        ("index velocity", index, gaugings.index, "m/s"),
        ("stage", stage, gaugings.stage, "m"),
    )
    for name, values, gauged, unit in ranges:
        if count := int((good & ((values < gauged.min()) | (values > gauged.max()))).sum()):
            message = (
                f"In {count} of {len(good)} readings the {name} is outside the gauged "
                f"{gauged.min():.4g} to {gauged.max():.4g} {unit}, so the rating is extrapolated."
            )
            flags.append(Flag("outside-rating", message))
    if not good.all():
        message = (
            f"{(~good).sum()} of {len(good)} readings have no discharge: they lack a velocity, "
            "or a stage within the stage-area table."
        )
        flags.append(Flag("readings-left-out", message))
    return flags
