"""The hill chart on the screen: a cursor that reads it off, and the rig's own point on it."""

from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar

import numpy as np
from rich.text import Text
from textual.binding import Binding

from app.console.lines import Line, fitted, words
from app.console.model_test.following import Following
from app.console.page import Page
from app.console.viewer import export_answer, save_answer
from app.reports.answer import Answer
from app.reports.model_test.chart import Chart
from app.reports.model_test.drawing import Look, hill_figure
from app.reports.model_test.hill import Place, hill_answer, reading_text
from exports.characters import Pen
from exports.terminal_canvas import Spot
from exports.terminal_plot import Plot, plot_of

_CURSOR, _RIG = ("+", "bold reverse"), ("R", "bold reverse green")
_ARROWS = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}


def _revisions(chart: Chart) -> list[tuple[int, int]]:
    return [(run.id, run.revision) for run in chart.source.runs]


class HillPage(Page):
    """With `refit`, the chart follows the campaign as runs are taken."""

    BINDINGS: ClassVar = [
        Binding("right", "move(1, 0)", show=False, key_display="Arrows", tooltip="Move the cursor"),
        *(
            Binding(key, f"move{step}", show=False)
            for key, step in _ARROWS.items()
            if key != "right"
        ),
        Binding("b", "best", show=False, tooltip="Put the cursor on the best point"),
        Binding("enter", "report", "Report", tooltip="The whole report, with the cursor's value"),
        Binding("a", "axes", "Axes", tooltip="The next family of axes"),
        Binding("w", "contours('power')", "Power", tooltip="Contours of power, on or off"),
        Binding("g", "contours('sigma')", "Sigma", tooltip="Contours of sigma, on or off"),
        Binding("o", "openings", show=False, tooltip="Lines of opening, on or off"),
        Binding("m", "points", show=False, tooltip="Measured points, on or off"),
        Binding(
            "r", "rig", show=False, tooltip="Start the rig if need be; put the cursor on its point"
        ),
        Binding("e", "export", "Export", tooltip="Write the chart, or its grid, to a file"),
        Binding("s", "save", "Save", tooltip="Keep it in the lab as a study"),
    ]
    help = (
        "The arrows move the cursor, +, and the line under the chart reads off its value with the "
        "uncertainty at 95 %; ± >0.1 means that the systematic part is not known. R is where the "
        "rig is now. Lines of equal opening are dotted, and named at their ends. Nothing is drawn "
        "outside the measured region. A chart of runs is fitted anew as they are taken."
    )

    def __init__(self, chart: Chart, refit: Callable[[], Chart] | None = None) -> None:
        super().__init__()
        self._chart, self._refit, self._look = chart, refit, Look()
        self._following: Following[Chart] | None = None
        self._plot: Plot | None = None
        self._drawn: tuple[Chart, Look, tuple[int, int]] | None = None
        self._cursor: Place | None = None  # in the hill's own coordinates; None is the best point

    def on_mount(self) -> None:
        if self._refit:
            self._following = Following(self.lab, self._refit, self._chart)
            self.set_interval(0.5, self._follow)

    def _follow(self) -> None:
        if self.is_current and self._following and not self.tailrace.busy:
            latest = self._following.latest or self._chart
            if _revisions(latest) != _revisions(self._chart):
                self._chart = latest
            self.redraw()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "contours":
            keys = {"power", "p_ed"} if parameters == ("power",) else set(parameters)
            return not keys.isdisjoint(self._chart.layers)
        return {"axes": len(self._chart.views) > 1, "rig": bool(self._refit)}.get(action, True)

    def draw(self) -> None:
        chart, look, source = self._chart, self._look, self._chart.source
        banner = f"  [{source.banner}]" * bool(source.banner)
        self.heading = f"Hill chart of {fitted(source.name, 30).strip()}{banner}"
        self.draw_frame()
        notes = self._notes()
        # A message covers the foot for a moment: the chart is not drawn anew for it.
        size = self.width, self.height + len(self._message.lines) - 1 - len(notes)
        if self._drawn is None or self._drawn[0] is not chart or self._drawn[1:] != (look, size):
            self._drawn, self._plot = (chart, look, size), None
            pen = Pen(True, self.tailrace.ascii_only)
            self.tailrace.work(
                "Drawing", lambda: plot_of(hill_figure(chart, look), *size, pen), self._plotted
            )
        elif self._plot:
            self._show(self._plot, notes)

    def _plotted(self, plot: Plot) -> None:
        self._plot = plot
        self._show(plot, self._notes())

    def _notes(self) -> list[Line]:
        troubles = [flag.message for flag in self._chart.flags]
        if self._following and self._following.trouble:
            troubles.insert(0, f"Not up to date: {self._following.trouble}")
        more = f"({len(troubles)} flags) " * (len(troubles) > 1)
        return [words(fitted(f"! {more}{text}", self.width), "bold red") for text in troubles[:1]]

    def _show(self, plot: Plot, notes: list[Line]) -> None:
        lines: list[Line] = list(plot.lines)
        rig = self._rig_place()
        for place, (glyph, style) in ((rig, _RIG), (self._cursor, _CURSOR)):
            if place and (spot := self._spot(plot, place)):
                column, row = np.add(spot, plot.corner).tolist()
                line = lines[row]
                text = Text.from_ansi(line) if isinstance(line, str) else line
                text.pad_right(max(column + 1 - len(text), 0))
                lines[row] = Text.assemble(text[:column], (glyph, style), text[column + 1 :])
        if plot.canvas:
            lines[0] = self._top_line(plot, rig)
        reading = reading_text(self._chart, self._look, self._place)
        label = ("+", _CURSOR[1]) if self._cursor else ("Best:", "bold")
        hint = "" if self._cursor else "  (arrows move)"
        self.body.show([*lines, Text.assemble(label, words(f" {reading}", "bold"), hint), *notes])

    def _top_line(self, plot: Plot, rig: Place | None) -> Text:
        """The name of the y axis leaves room to say what is in the chart, and where the rig is."""
        left_out = sum(map(len, self._chart.left_out.values()))
        count = f"{len(self._chart.hill.z)} points" + f", {left_out} left out" * bool(left_out)
        line = Text.assemble(Text.from_ansi(plot.lines[0]), f"    {count}    ")
        if rig:
            line.append(*_RIG)
            line.append(" the rig" if self._spot(plot, rig) else " the rig is off the chart")
        elif self._refit and not self.live:
            line.append_text(Text.assemble(("r", "bold cyan"), " shows the rig"))
        return line

    @property
    def _place(self) -> Place:
        best = self._chart.hill.best
        return self._cursor or (best.x.value or 0.0, best.y.value or 0.0)

    def _rig_place(self) -> Place | None:
        state = self.tailrace.state
        if not (self._refit and state and state.campaign == self._chart.source.name):
            return None
        n_ed, q_ed = state.results.get("n_ed"), state.results.get("q_ed")
        return (n_ed, q_ed) if n_ed and q_ed else None

    def _spot(self, plot: Plot, place: Place) -> Spot | None:
        if (canvas := plot.canvas) is None:
            return None
        x, y = self._chart.view(self._look.axes).forward(*np.array(place)[:, None])
        inside = 0 <= canvas.x.fraction(x[0]) <= 1 and 0 <= canvas.y.fraction(y[0]) <= 1
        return canvas.spots(x, y)[0] if inside else None

    def action_move(self, across: int, down: int) -> None:
        """By one cell, and along one axis only."""
        if not (self._plot and (canvas := self._plot.canvas)):
            return
        view = self._chart.view(self._look.axes)
        x, y = view.forward(*np.array(self._place))
        x += across * 2 * (canvas.x.high - canvas.x.low) / (2 * canvas.columns - 1)
        y -= down * 4 * (canvas.y.high - canvas.y.low) / (4 * canvas.rows - 1)
        x, y = view.back(x, y)
        if self._spot(self._plot, (float(x), float(y))):
            self._cursor = float(x), float(y)
        elif not self._spot(self._plot, self._place):  # other axes have left it off the chart
            self._cursor = None
        self.draw()

    def action_best(self) -> None:
        self._cursor = None
        self.draw()

    def action_rig(self) -> None:
        self._cursor = self._rig_place() or self._cursor
        if not self.live:
            self.live = True
            self.tailrace.want_rig()
        self.draw()

    def _change(self, look: Look) -> None:
        self._look = look
        self.draw()

    def action_axes(self) -> None:
        names = list(self._chart.views)
        place = names.index(self._look.axes or names[0])
        self._change(replace(self._look, axes=names[(place + 1) % len(names)]))

    def action_contours(self, name: str) -> None:
        self._change(replace(self._look, contours=tuple(sorted({*self._look.contours} ^ {name}))))

    def action_openings(self) -> None:
        self._change(replace(self._look, openings=not self._look.openings))

    def action_points(self) -> None:
        self._change(replace(self._look, points=not self._look.points))

    def _answer(self) -> Answer:
        view = self._chart.view(self._look.axes)
        x, y = map(float, view.forward(*np.array(self._place)))
        return hill_answer(self._chart, self._look, [(x, y)] if self._cursor else [])

    def action_report(self) -> None:
        self.tailrace.show(self._answer())

    def action_export(self) -> None:
        export_answer(self.tailrace, self._answer())

    def action_save(self) -> None:
        save_answer(self.tailrace, self._answer())
