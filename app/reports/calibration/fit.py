"""A calibration fit: its degree, analysis of variance, coefficients, band and residuals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from app.errors import Refusal
from app.physics.calibration import CalibrationFit, Trial, directions_in, fit_calibration
from app.physics.columns import Column as FileColumn
from app.physics.fitting import plain_coefficients
from app.physics.quantity import Flag
from app.physics.units import UnitSystem, from_si, si_unit, split_value, to_si
from app.readers.tables import ReadOptions, read_table
from app.reports.answer import Answer, StudyDraft
from app.reports.calibration import curve as drawn
from app.reports.calibration.curve import Axes, Plotted, digits
from app.reports.cells import SIMULATED, flag_blocks
from app.reports.provenance import file_inputs
from exports.document import Block, Cell, Column, Document, Fact, Facts, Measured, Table

_MOST_LISTED = 2000  # points; a longer table is left to the CSV file


@dataclass(frozen=True)
class FitReport:
    """`points` are all that were taken, and `at` the readings whose values are asked for."""

    title: str
    fit: CalibrationFit
    axes: Axes
    points: Sequence[Plotted]
    at: Sequence[float] = ()
    simulated: bool = False

    def answer(self, study: StudyDraft | None = None) -> Answer:
        return Answer(self.document, self.json, self.table, study)

    def _outside(self, x: float) -> bool:
        return not self.fit.polynomial.x.min() <= x <= self.fit.polynomial.x.max()

    @property
    def flags(self) -> list[Flag]:
        outside = [
            Flag("extrapolated", f"{x:.7g} is outside the range that was fitted.")
            for x in self.at
            if self._outside(x)
        ]
        return [*self.fit.flags, *outside]

    def _marked_points(self) -> list[Plotted]:
        used = [point for point in self.points if point.used]
        outliers = {used[place].name for place in self.fit.outliers}
        return [
            replace(p, remark=f"outlier {p.remark}".strip()) if p.name in outliers else p
            for p in self.points
        ]

    def table(self, system: UnitSystem) -> Document:
        table = drawn.point_table(self.fit.polynomial.curve(), self._marked_points(), self.axes)
        return Document(self.title, [table], banner=SIMULATED * self.simulated)

    def document(self, system: UnitSystem) -> Document:
        curve, axes = self.fit.polynomial.curve(), self.axes
        blocks: list[Block] = [Facts(self._facts()), *flag_blocks(self.flags)]
        if self.at:
            blocks.append(drawn.band_table("Values asked for", curve, self.at, axes))
        blocks += [
            _degree_table(self.fit, axes),
            *drawn.coefficient_blocks(curve, axes),
            _variance_table(self.fit),
            drawn.residual_figure(curve, self.points, axes),
            *drawn.band_blocks(curve, axes),
        ]
        if len(self.points) <= _MOST_LISTED:
            blocks += self.table(system).blocks
        return Document(self.title, blocks, banner=SIMULATED * self.simulated)

    def _facts(self) -> list[Fact]:
        fit, polynomial, unit = self.fit, self.fit.polynomial, self.axes.y_unit
        why = "by F-test" if polynomial.degree == fit.advised else f"F-test: {fit.advised}"
        facts = [
            Fact("Degree", f"{polynomial.degree} ({why})"),
            Fact("Points", len(polynomial.x)),
            Fact("Standard error", digits(polynomial.fit.standard_error, 4), unit),
            Fact("Student's t", polynomial.fit.coverage, decimals=3),
        ]
        if lag := fit.hysteresis:
            facts.append(Fact("Hysteresis", Measured(lag.value, lag.u95), unit))
        return facts

    def json(self) -> dict[str, Any]:
        fit, polynomial, lag = self.fit, self.fit.polynomial, self.fit.hysteresis
        coefficients, covariance = plain_coefficients(polynomial.curve())
        residuals = [p.y - float(polynomial(p.x)) for p in self.points]
        return {
            "degree": polynomial.degree,
            "coefficients": coefficients.tolist(),
            "standard_error": polynomial.fit.standard_error,
            "at": [self._at_json(x) for x in self.at],
            "covariance": np.asarray(covariance).tolist(),
            "degrees_of_freedom": polynomial.fit.degrees_of_freedom,
            "degree_by_f_test": fit.advised,
            "x": {"name": self.axes.x, "unit": self.axes.x_unit or None},
            "y": {"name": self.axes.y, "unit": self.axes.y_unit or None},
            "degrees": [_trial_json(trial) for trial in fit.trials],
            "analysis_of_variance": {
                row.source.lower(): {
                    "degrees_of_freedom": row.degrees_of_freedom,
                    "sum_of_squares": row.sum_of_squares,
                }
                for row in fit.variances
            },
            "hysteresis": lag and {"value": lag.value, "u95": lag.u95},
            "points": [
                {"point": p.name, "x": p.x, "y": p.y, "residual": residual, "used": p.used,
                 "outlier": p.used and p.remark.startswith("outlier")}
                for p, residual in zip(self._marked_points(), residuals, strict=True)
            ],
            "simulated": self.simulated,
            "flags": [flag.to_json() for flag in self.flags],
        }  # fmt: skip

    def _at_json(self, x: float) -> dict[str, Any]:
        value, band = float(self.fit.polynomial(x)), float(self.fit.polynomial.band(x))
        return {"x": x, "value": value, "u95": band, "extrapolated": self._outside(x)}


def _trial_json(trial: Trial) -> dict[str, Any]:
    return {
        "degree": trial.degree,
        "residual_sum_of_squares": trial.residual_sum_of_squares,
        "degrees_of_freedom": trial.degrees_of_freedom,
        "standard_error": trial.standard_error,
        "f": trial.f if math.isfinite(trial.f) else None,
        "f_limit": trial.f_limit,
        "passes": trial.passes,
    }


def _degree_table(fit: CalibrationFit, axes: Axes) -> Table:
    rows: list[list[Cell]] = [
        [
            f"{trial.degree}{' (used)' * (trial.degree == fit.polynomial.degree)}",
            digits(trial.residual_sum_of_squares, 4),
            trial.degrees_of_freedom,
            digits(trial.standard_error, 4),
            digits(trial.f, 4) if math.isfinite(trial.f) else None,
            digits(trial.f_limit, 3),
            "yes" if trial.passes else "no",
        ]
        for trial in fit.trials
    ]
    columns = [
        *map(Column, ("Degree", "RSS", "df")),
        Column("Standard error", axes.y_unit, short="s"),
        *map(Column, ("F", "F at 99 %", "Better")),
    ]
    return Table("Each degree against the one below", columns, rows)


def _variance_table(fit: CalibrationFit) -> Table:
    regression, residual, total = fit.variances
    f = regression.mean_square / residual.mean_square if residual.mean_square else None
    rows: list[list[Cell]] = [
        [row.source, row.degrees_of_freedom, row.sum_of_squares, mean_square, ratio]
        for row, mean_square, ratio in (
            (regression, regression.mean_square, f and digits(f, 4)),
            (residual, residual.mean_square, None),
            (total, None, None),
        )
    ]
    names = ("Source", "df", "Sum of squares", "Mean square", "F")
    return Table("Analysis of variance", [*map(Column, names)], rows)


def file_fit(
    path: Path,
    options: ReadOptions,
    x: str,
    y: str,
    degree: int | None = None,
    readings: Sequence[str] = (),
) -> Answer:
    """Fit one column of a file on another, in the file's own units, and read it at `readings`."""
    table = read_table(path, options)
    across, up = table.column(x), table.column(y)
    at = [_reading(text, across) for text in readings]
    if across is up:
        raise Refusal(f'x and y are both "{up.name}". Name two columns.')
    xs, ys = (table.numbers(column.name, gaps=True) for column in (across, up))
    rows, directions = np.flatnonzero(np.isfinite(xs + ys)).tolist(), directions_in(table)
    if not rows:
        raise Refusal(f'No row of {table.origin} has both "{across.name}" and "{up.name}".')
    points = [Plotted(row + 1, float(xs[row]), float(ys[row]), directions[row]) for row in rows]
    names = [f"Point {row + 1} ({table.where(row)})" for row in rows]
    fit = fit_calibration(xs[rows], ys[rows], degree, [p.direction for p in points], names)
    with np.errstate(all="ignore"):
        if not np.isfinite(fit.polynomial.band(list(at))).all():
            raise Refusal("A reading to evaluate the curve at is too large, or is not a number.")
    read = [Flag("reader", warning) for warning in table.warnings]
    if lacking := len(table) - len(rows):
        read.append(Flag("empty-cells", f"Rows that lack x or y are left out: {lacking}."))
    axes = Axes(across.name, across.unit or "", up.name, up.unit or "")
    fit = replace(fit, flags=(*fit.flags, *read))
    report = FitReport(f"Fit of {up.name} on {across.name}, {path.name}", fit, axes, points, at)
    settings = {"x": across.name, "y": up.name, "degree": degree, "at": list(at)}
    return report.answer(StudyDraft("fit", file_inputs(path, table), settings))


def _reading(text: str, column: FileColumn) -> float:
    """In the column's unit, whichever it is typed in."""
    number, unit = split_value(text)
    if not unit or unit == column.unit:
        return number
    if not column.unit:
        raise Refusal(f'Column "{column.name}" has no unit, so write "{text}" without one.')
    return from_si(to_si(number, unit, si_unit(column.unit)), column.unit)
