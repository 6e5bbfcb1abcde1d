"""The tables and figures that describe a calibration curve, in its own units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.physics.curves import Array, Curve
from app.physics.fitting import plain_coefficients
from exports.document import Block, Cell, Column, Figure, Measured, Paragraph, Series, Table
from exports.rounding import decimals_for

_POWERS = ("", " x", *(f" x^{power}" for power in range(2, 100)))
_FORMULAS = {
    "segments": "a0 + a1 x on each segment",
    "root": "a0 + a1 sqrt(x)",
    "power": "a0 x^a1",
}


@dataclass(frozen=True)
class Axes:
    """What x and y are called, and their units, which may be empty."""

    x: str
    x_unit: str
    y: str
    y_unit: str

    @property
    def x_axis(self) -> str:
        return titled(self.x, self.x_unit)

    @property
    def y_axis(self) -> str:
        return titled(self.y, self.y_unit)


@dataclass(frozen=True)
class Plotted:
    """A point as a report lists it."""

    name: int
    x: float
    y: float
    direction: str = ""
    remark: str = ""
    used: bool = True


def titled(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def digits(value: float, count: int) -> float:
    return float(f"{value:.{count}g}")


def coefficient_blocks(curve: Curve, axes: Axes) -> list[Block]:
    """The formula, its coefficients in plain powers of x, and their covariance."""
    coefficients, covariance = plain_coefficients(curve)
    size = len(coefficients)
    formula = _FORMULAS.get(curve.form) or " + ".join(f"a{i}{_POWERS[i]}" for i in range(size))
    names = [f"a{i}" for i in range(size)]
    if curve.form == "segments":
        ends = ["", *(f"{reading:.7g}" for reading in curve.breaks), ""]
        names = [f"a{i % 2}{_stretch(ends[i // 2], ends[i // 2 + 1])}" for i in range(size)]
    # As text, for a coefficient needs more digits than a table gives a number.
    rows: list[list[Cell]] = [[n, f"{c: .11e}"] for n, c in zip(names, coefficients, strict=True)]
    columns = [Column("Coefficient"), Column("Value")]
    blocks: list[Block] = [Paragraph(f"{axes.y_axis} = {formula}, where x is {axes.x_axis}.")]
    if covariance is None:
        return [*blocks, Table("Coefficients", columns, rows)]
    for row, variance in zip(rows, np.diag(covariance), strict=True):
        deviation = max(variance, 0.0) ** 0.5
        row += [f"{deviation:.3e}", f"{curve.coverage * deviation:.3e}"]
    matrix = [[n, *(f"{x: .6e}" for x in row)] for n, row in zip(names, covariance, strict=True)]
    return [
        *blocks,
        Table("Coefficients", [*columns, Column("Standard deviation"), Column("U95")], rows),
        Table("Covariance", [Column("Coefficient"), *map(Column, names)], matrix),
    ]


def _stretch(low: str, high: str) -> str:
    return f", x{f' over {low}' * bool(low)}{f' up to {high}' * bool(high)}" if low or high else ""


def _relative(band: float | None, value: float) -> float | None:
    """In per cent; none where the value cannot be told from nought."""
    return 100 * band / abs(value) if band is not None and abs(value) > band else None


def band_table(title: str, curve: Curve, readings: Sequence[float], axes: Axes) -> Table:
    rows: list[list[Cell]] = []
    for reading in readings:
        value, band = float(curve(reading)), curve.band(reading)
        relative = _relative(band, value)
        rows.append([reading, Measured(value, band), relative and digits(relative, 2)])
    columns = [Column(axes.x, axes.x_unit), Column(axes.y, axes.y_unit), Column("Relative", "%")]
    return Table(title, columns, rows)


def band_blocks(curve: Curve, axes: Axes) -> list[Block]:
    """The absolute and the relative band over the curve's range."""
    if curve.span is None:
        return []
    table = band_table("The curve and its 95 % band", curve, spread_over(curve.span, 9), axes)
    readings = np.linspace(*curve.span, 101)
    values, bands = curve(readings), [curve.band(reading) for reading in readings]
    if not any(bands):
        return [table]
    # Towards a value of nought the relative band has no bound, and would flatten the rest.
    shown = np.abs(values) >= 0.05 * np.abs(values).max()
    relative = np.array([_relative(b, v) for b, v in zip(bands, values, strict=True)], dtype=float)
    line = Series(values.tolist(), np.where(shown, relative, np.nan).tolist(), style="line")
    return [table, Figure("Relative 95 % band", axes.y_axis, "U95 [%]", [line])]


def spread_over(span: tuple[float, float], count: int) -> list[float]:
    return np.linspace(*span, count).tolist()


def residual_figure(curve: Curve, points: Sequence[Plotted], axes: Axes) -> Figure:
    """Residuals against fitted values, between the two sides of the band."""
    series = []
    for direction in ("", "rising", "falling"):
        if group := [p for p in points if p.used and p.direction == direction]:
            fitted: Array = curve([p.x for p in group])
            residuals = np.array([p.y for p in group]) - fitted
            series.append(Series(fitted.tolist(), residuals.tolist(), direction or "points"))
    readings = np.linspace(
        *(curve.span or (min(p.x for p in points), max(p.x for p in points))), 61
    )
    if any(bands := [curve.band(reading) or 0.0 for reading in readings]):
        values = curve(readings).tolist()
        x, y = [*values, np.nan, *values], [*bands, np.nan, *(-band for band in bands)]
        series.insert(0, Series(x, y, "95 % band", "dashed"))
    return Figure("Residuals", f"Fitted: {axes.y_axis}", titled("Residual", axes.y_unit), series)


def point_table(curve: Curve, points: Sequence[Plotted], axes: Axes) -> Table:
    residuals = (np.array([p.y for p in points]) - curve([p.x for p in points])).tolist()
    typical = float(np.median(np.abs(residuals)))
    decimals = min(decimals_for(typical), 12) if typical else None
    columns = [
        Column("Point"),
        Column(axes.x, axes.x_unit),
        Column(axes.y, axes.y_unit),
        Column("Residual", axes.y_unit, decimals),
        Column("Direction"),
        Column("Remark"),
    ]
    rows: list[list[Cell]] = [
        [str(p.name), p.x, p.y, residual, p.direction, p.remark]
        for p, residual in zip(points, residuals, strict=True)
    ]
    kept = [i for i in range(len(columns)) if any(row[i] != "" for row in rows)]
    return Table("Points", [columns[i] for i in kept], [[row[i] for i in kept] for row in rows])
