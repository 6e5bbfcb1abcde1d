import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Sheet

from exports.characters import Pen
from exports.chart import draw_chart
from exports.document import Contours, Figure, Mark, Series
from exports.flat import figure_tables
from exports.terminal_plot import plot_of

STEPS = np.linspace(0, 1, 11)
X, Y = np.meshgrid(STEPS, STEPS)
SLOPE = Contours(STEPS, STEPS, np.where(X + 2 * Y <= 2, X + Y, np.nan), [0.5, 1], filled=True)
OUTLINE = Series([0, 1, 1, 0, 0], [0, 0, 0.5, 1, 0], style="line", quiet=True)


def test_shading_reaches_a_slanting_outline_and_stops_there():
    canvas = FigureCanvasAgg(Sheet(dpi=100))
    axes = canvas.figure.subplots()
    draw_chart(axes, Figure("", "", "", [OUTLINE], [SLOPE]), 6.4)
    axes.grid(False)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]

    def blank(x, y):
        column, row = axes.transData.transform((x, y)).astype(int)
        return pixels[row, column, :3].min() == 255

    for x in (0.15, 0.33, 0.55, 0.72, 0.95):
        assert not blank(x, 1 - x / 2 - 0.015) and blank(x, 1 - x / 2 + 0.015)


def test_a_screen_can_find_a_point_among_the_lines():
    plot = plot_of(
        Figure("", "x", "y", [OUTLINE], [SLOPE], [Mark(0.3, 0.4)]), 60, 20, Pen(False, False)
    )
    column, row = np.add(plot.corner, plot.canvas.spots(np.array([0.3]), np.array([0.4]))[0])
    assert plot.lines[row][column] == "◆"


def test_an_outline_is_no_series_in_a_workbook():
    points = Series([0.5], [0.25], "Measured")
    listed, grid = figure_tables(Figure("Hill", "x", "y", [OUTLINE, points], [SLOPE]))
    assert listed.rows == [("Measured", 0.5, 0.25)]
    assert grid.title == "z grid"
