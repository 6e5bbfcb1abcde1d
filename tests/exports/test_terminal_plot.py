from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from exports.document import Figure, Mark, Series
from exports.terminal_plot import figure_lines
from tests.exports.specimens import awkward_figures, curves, hill_chart


def plot(*series, **options):
    return figure_lines(Figure("", "x", "y", series, **options), 60, 16)


def inside(lines):
    return [
        line[1 + max(line.find("│"), line.find("┤")) :] for line in lines if {"│", "┤"} & {*line}
    ]


def test_a_point_is_level_with_its_tick_and_above_its_own():
    lines = plot(Series([0, 5, 10], [0, 20, 40]))
    row = next(line for line in lines if line.startswith("20┤"))
    rule = next(n for n, line in enumerate(lines) if "└" in line)
    assert abs(row.index("●") - (lines[rule + 1].index("4") + lines[rule + 1].index("6")) / 2) <= 1


def test_a_line_passes_through_its_own_points():
    bare = inside(plot(Series([0, 3, 10], [0, 9, 1], style="line")))
    for row, line in enumerate(inside(plot(Series([0, 3, 10], [0, 9, 1])))):
        assert all(bare[row][column] != " " for column, c in enumerate(line) if c == "●")


def test_a_missing_value_breaks_a_line():
    rows = inside(plot(Series([0, 1, 5, 9, 10], [0, 1, np.nan, 1, 0], style="line")))
    assert all(not row[15:40].strip() for row in rows)


def test_a_long_trace_keeps_a_single_spike():
    y = np.zeros(200_000)
    y[123_457] = 1
    rows = inside(plot(Series(np.arange(len(y)), y, style="line")))
    assert rows[0].strip() and rows[0].index(rows[0].strip()) == pytest.approx(0.617 * 56, abs=2)


def test_error_bars_show_only_where_they_outgrow_a_cell():
    assert "│" in "".join(inside(plot(Series([0, 1], [0, 10], y_error=[3, 3]))))
    assert "│" not in "".join(inside(plot(Series([0, 1], [0, 10], y_error=[0.1, 0.1]))))


def test_a_small_hill_chart_names_contours_openings_and_marks():
    lines = figure_lines(hill_chart(), 78, 18)
    chart = "\n".join(inside(lines))
    assert len(lines) == 18
    assert all(label in chart for label in ("93", "92", "88", "14°", "4°", "◆", "✚"))
    assert "◆ Best 93.40 ± 0.21 %" in lines[-1]


def test_thousands_of_points_do_not_bury_the_contours():
    x, y = np.random.default_rng(1).uniform([0.14, 0.08], [0.22, 0.2], (5000, 2)).T
    text = "\n".join(figure_lines(replace(hill_chart(), series=[Series(x, y, "Runs")]), 78, 18))
    assert "93" in text and "Runs (5000, too many to show)" in text


def test_series_differ_without_colour():
    assert "● Opening 6°  ■ Opening 10°" in figure_lines(curves(), 78, 18)[-1]


def test_no_points_get_a_plain_answer():
    assert plot(Series([1], [np.nan])) == ["Nothing to plot."]


def test_threads_do_not_draw_on_one_another():
    figures = [hill_chart(), curves()] * 3
    with ThreadPoolExecutor(4) as pool:
        drawn = list(pool.map(lambda figure: figure_lines(figure, 78, 18), figures))
    assert drawn == [figure_lines(figure, 78, 18) for figure in figures[:2]] * 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [(78, 18), (25, 7), (10, 3)])
def test_awkward_figures_keep_within_their_cells(size):
    for figure in awkward_figures():
        lines = figure_lines(figure, *size)
        assert 0 < len(lines) <= size[1] and max(map(cell_len, lines)) <= size[0]


numbers = st.floats() | st.floats(-5, 5)


@given(
    st.lists(st.tuples(numbers, numbers, numbers), max_size=5),
    st.sampled_from(["points", "line", "dashed", "joined"]),
    st.tuples(numbers | st.none(), numbers | st.none()),
    st.tuples(st.booleans(), st.booleans(), st.booleans()),
    st.integers(20, 90),
)
def test_any_numbers_can_be_drawn(points, style, mark, switches, width):
    (x, y, error), (quiet, log, ascii_only) = np.reshape(points, (-1, 3)).T, switches
    series = Series(x, y, "水 η", style, error, error, quiet)
    figure = Figure("水", "η", "\x1b", [series], marks=[Mark(*mark, "水水")], log_y=log)
    lines = figure_lines(figure, width, 14, ascii_only=ascii_only)
    assert len(lines) <= 14 and max(map(cell_len, lines)) <= width
    assert "".join(lines).isprintable() and ("".join(lines).isascii() or not ascii_only)
