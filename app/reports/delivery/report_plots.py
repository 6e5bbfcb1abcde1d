"""The test report's plots of efficiency."""

from collections.abc import Sequence
from dataclasses import replace

from app.lab.runs import RunRecord
from app.physics.performance import OPENING
from app.physics.quantity import Quantity
from app.physics.units import UnitSystem
from app.reports.plots import points_of, result_plot
from app.reports.series import runs_text
from app.reports.terms import opening_shown, result_shown
from exports.document import Block, Figure, Heading, Paragraph

# Each plot is against the first of its results that the runs have.
_AGAINST = (("n_ed", "speed"), ("q_ed", "discharge"))
_MOST_OPENINGS = 8
_WORKING = 0.5  # of the highest efficiency


def plot_blocks(runs: Sequence[RunRecord], system: UnitSystem) -> list[Block]:
    """Runs near runaway would shrink every bar to nothing, so they get a plot of their own."""
    rated = [(run, value) for run in runs if (value := run.results["efficiency"].value) is not None]
    floor = _WORKING * max((value for _, value in rated), default=0.0)
    low = [run for run, value in rated if value < floor > 0]
    working = [run for run, value in rated if not value < floor > 0]
    blocks: list[Block] = [*_figures(working, system)]
    if low:
        text = f"{runs_text(low, runs)}: under half the highest efficiency, plotted only below."
        whole = [replace(f, title=f"{f.title}, with every run") for f in _figures(runs, system)]
        blocks += [Paragraph(text), *whole[:1]] if whole else []
    if not blocks:
        return []
    unknown = sum(run.results["efficiency"].u95 is None for run, _ in rated)
    legend = "Bars are 95 % uncertainties."
    legend += " A point with no bar has an unknown one." * bool(unknown)
    if unknown == len(rated):
        legend = "The uncertainty of these efficiencies is unknown, so they have no bars."
    return [Heading("Plots"), Paragraph(legend), *blocks]


def _figures(runs: Sequence[RunRecord], system: UnitSystem) -> list[Figure]:
    figures, y = [], "efficiency"
    for choices in _AGAINST:
        for x in choices:
            if any(None not in (run.results[x].value, run.results[y].value) for run in runs):
                figure = result_plot(runs, x, y).document(system).figures[0]
                figures.append(_by_opening(figure, runs, x, y, system))
                break
    return figures


def _by_opening(
    figure: Figure, runs: Sequence[RunRecord], x: str, y: str, system: UnitSystem
) -> Figure:
    """The same points with a mark for each opening, if the runs were taken at a few."""
    points: dict[tuple[float, str], list[tuple[Quantity, Quantity]]] = {}
    for run in runs:
        opening = run.results.get(OPENING)
        if opening is None or opening.value is None:
            return figure
        shown = opening_shown(opening.unit)
        if None not in (run.results[x].value, run.results[y].value):
            key = round(shown.number(opening.value), 3 if shown.unit == "m" else 1), shown.unit
            points.setdefault(key, []).append((run.results[x], run.results[y]))
    if len(figure.series) > 1 or not 1 < len(points) <= min(_MOST_OPENINGS, len(runs) / 2):
        return figure
    across, up = result_shown(x, system), result_shown(y, system)
    series = [
        points_of(own, across, up, f"Opening {value:g} {unit}")
        for (value, unit), own in sorted(points.items())
    ]
    return replace(figure, series=series)
