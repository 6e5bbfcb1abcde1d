"""The live screen: channels, results, strip charts, alarms and steadiness."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual.binding import Binding

from app.acquisition.turbine_model import CONTROL_UNITS
from app.console import glyphs
from app.console.choosing import CursorPage
from app.console.form import Form
from app.console.lines import Line, fitted, words
from app.console.model_test.guide import guide_lines
from app.console.save_run import open_form, open_schedule, stop_run
from app.lab.entries import control_settings, run_form
from app.lab.recorder import client
from app.lab.recorder.state import LiveState
from app.physics.units import from_si, to_si
from app.reports.cells import Shown
from app.reports.check import state_word
from app.reports.terms import COEFFICIENTS, channel_shown, result_shown
from exports.rounding import number_text

if TYPE_CHECKING:
    from app.console.console import Console

RESULTS = (
    "efficiency", "net_head", "power_in", "power_out", "torque", "n_ed", "q_ed", "sigma",
    *COEFFICIENTS[:4], "n11", "q11",
)  # fmt: skip
_RESULT_WIDTH = 29
_TREND_POINTS = 60  # each is three bytes, sent every second


@dataclass(frozen=True)
class Gauge:
    """A live value in SI with its recent past. A chart of it spans at least `least`."""

    shown: Shown
    value: float | None
    past: Sequence[float]
    least: float
    word: str = ""

    @cached_property
    def text(self) -> str:
        value = None if self.value is None else self.shown.number(self.value)
        return number_text(value, self.shown.decimals)


class Display(CursorPage):
    BINDINGS: ClassVar = [
        Binding("2", "save", "Save run", tooltip="Save a run"),
        Binding("x", "stop", "Stop run", tooltip="Stop the run early, and keep it"),
        Binding("down", "move(1)", "Chart", key_display="Up/Down", tooltip="Choose the chart"),
        Binding("b", "large", "Big digits", tooltip="Large digits, and back"),
        Binding("w", "entries", "Set", tooltip="Type the preload, or the simulator's controls"),
        Binding("a", "schedule", show=False, tooltip="Unattended: when steady, or at intervals"),
        Binding("u", "units", "SI/US", tooltip="Switch the units"),
        *(
            Binding(key, f"nudge('{name}', {step})", show=False,
                    tooltip=f"Simulator: {way} the {name.replace('_', ' ')}")
            for name, letter in zip(CONTROL_UNITS, "onht", strict=True)
            for key, step, way in ((letter, -1, "lower"), (letter.upper(), 1, "raise"))
        ),
    ]  # fmt: skip
    heading = "Display"
    help = (
        "Values are means of the last second, with no uncertainty: a saved run has that. Charts "
        "have a point a second. STEADY means that each channel has stayed within its band, as the "
        "rig file gives it; ~ marks those that have not. OFF CERT is a reading outside the range "
        "of its certificate.\n\nIn large digits, the charted value comes first."
    )
    live = True
    large = False
    _shown: tuple[object, dict[str, Shown]] = (None, {})

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        state = self.tailrace.state
        recording = bool(state and state.run)
        offered = {
            "save": not recording,
            "stop": recording,
            "nudge": self.tailrace.live_rig.simulated,
        }
        return offered.get(action, True)

    def draw(self) -> None:
        state = self.tailrace.state
        if state is None or not state.ready:
            self.body.show(["", "Waiting for the recorder..."])
            return
        channels, results = self._channels(state), self._results(state)
        gauges = [g for g in results.values() if g.past] + channels
        self.count = len(gauges)
        chosen = gauges[min(self.cursor, self.count - 1)] if gauges else results["efficiency"]
        head = self._head(state)
        room = self.height - len(head)
        if self.large:
            speed = self._result("speed", state)
            others = [g for g in (results["efficiency"], results["net_head"], speed) if g != chosen]
            self.body.show([*head, *self._large([chosen, *others], room)])
            return
        table = self._table(channels, list(results.values()), chosen, max(room - 4, 1))
        self.body.show([*head, *table, *self._chart(chosen, room - len(table))])

    def _head(self, state: LiveState) -> list[Line]:
        word, colour = {True: ("STEADY", "green"), False: ("UNSTEADY", "yellow")}.get(
            state.steady,  # type: ignore[arg-type]
            ("NO STEADY BANDS", "white"),
        )
        first = Text.assemble((f" {word} ", f"bold reverse {colour}"))
        rig = self.tailrace.live_rig
        for entry in rig.entries:
            if entry.name == "preload" and isinstance(load := state.entries.get("preload"), float):
                first.append(f"  Preload {from_si(load, entry.unit or 'N', 'N'):.6g} {entry.unit}")
        if run := state.run:
            room = max(min(self.width - first.cell_len - 24, 40), 4)
            done = round(room * run.elapsed / run.seconds)
            first.append(words(f"  {run.name[:12]} [{'#' * done}{'.' * (room - done)}]", "bold"))
            first.append(f" {run.elapsed / run.seconds:.0%}")
        lines: list[Line] = [first]
        if state.controls and not self.large:
            lines.append(self._controls(state))
        lines += guide_lines(self.tailrace, self.width)
        troubles = [(f"! {alarm.message}", "bold red") for alarm in state.alarms]
        lines += [words(fitted(text, self.width), style) for text, style in troubles[:3]]
        return lines + [words(f"! and {len(troubles) - 3} more: see 6 at home")] * (
            len(troubles) > 3
        )

    def _controls(self, state: LiveState) -> Text:
        line = Text()
        for setting, letter in zip(control_settings(self.tailrace.live_rig), "onht", strict=False):
            unit = setting.typed_in or setting.unit
            value = from_si(state.controls[setting.name], unit, setting.unit)
            line.append(f"{letter}/{letter.upper()}", "bold cyan")
            line.append(f" {setting.name.split('_')[0]} {value:z.4g} {unit}  ")
        return line

    def _channels(self, state: LiveState) -> list[Gauge]:
        rig, system, gauges = self.tailrace.live_rig, self.tailrace.system, []
        if self._shown[0] != (state.rig_file_id, system):
            named = {name: channel_shown(rig, name, system) for name in rig.channels}
            self._shown = (state.rig_file_id, system), named
        shown = self._shown[1]
        for name, live in state.channels.items():
            channel = rig.channels[name]
            word = state_word(live)
            if word == "ok":
                moving = (
                    live.steady_for is not None and live.steady_for < rig.reduction.steady_seconds
                )
                word = "~" * moving
            least = to_si(channel.steady or 6 * channel.noise, channel.unit, difference=True)
            past = self.tailrace.charts["channels"].get(name, ())
            gauges.append(Gauge(shown[name], live.value, past, least, word))
        return gauges

    def _result(self, key: str, state: LiveState) -> Gauge:
        value, past = state.results.get(key), self.tailrace.charts["results"].get(key, ())
        return Gauge(result_shown(key, self.tailrace.system), value, past, 0.01 * abs(value or 0))

    def _results(self, state: LiveState) -> dict[str, Gauge]:
        return {key: self._result(key, state) for key in RESULTS}

    def _table(
        self, channels: list[Gauge], results: list[Gauge], chosen: Gauge, room: int
    ) -> list[Line]:
        size = min(max(len(channels), 12 if room < 20 else len(results)), room)
        place = next((i for i, gauge in enumerate(channels) if gauge is chosen), 0)
        channels = channels[place // size * size :][:size]
        width = self.width - _RESULT_WIDTH
        labels = min(max((len(gauge.shown.label) for gauge in channels), default=0), 21)
        lines: list[Line] = []
        for row in range(size):
            line = Text()
            if row < len(results):
                gauge = results[row]
                line = _reading(gauge, _RESULT_WIDTH - 7, chosen)
            line.truncate(_RESULT_WIDTH, pad=True)
            if row < len(channels):
                gauge = channels[row]
                part = _reading(gauge, labels + 9, chosen)
                part.append(self._trend(gauge, width - part.cell_len))
                line.append(part)
            lines.append(line)
        return lines

    def _trend(self, gauge: Gauge, width: int) -> Text:
        if len(gauge.word) > 1:
            return Text(f" {gauge.word}", "bold yellow" if gauge.word == "OFF CERT" else "bold red")
        width = min(max(width - 2, 1), _TREND_POINTS)
        span = glyphs.span_of(gauge.past[-width:], gauge.least)
        chart = glyphs.strip_chart(gauge.past, span, width, 1, self.tailrace.ascii_only)
        return Text.assemble((f" {gauge.word or ' '}", "bold yellow"), (chart[0], "cyan"))

    def _chart(self, gauge: Gauge, room: int) -> list[Line]:
        width, height = min(self.width - 11, 160), min(room - 1, 14)
        if height < 1 or width < 1:
            return []
        span = glyphs.span_of(gauge.past[-width:], gauge.least)
        rows = glyphs.strip_chart(gauge.past, span, width, height, self.tailrace.ascii_only)
        low, high = (number_text(gauge.shown.number(end), gauge.shown.decimals) for end in span)
        ticks = {height - 1: low, 0: high}
        return [
            words(f"{gauge.shown.axis}, the last {width} s", "bold"),
            *(Text.assemble(f"{ticks.get(i, ''):>9} |", (r, "cyan")) for i, r in enumerate(rows)),
        ]

    def _large(self, gauges: list[Gauge], room: int) -> list[Line]:
        gauges = gauges[: max(min(room // (glyphs.FONT_HEIGHT + 1), 3), 1)]
        widest = 8 * max(len(gauge.text) for gauge in gauges)
        scale = max(min((room // len(gauges) - 1) // glyphs.FONT_HEIGHT, self.width // widest), 1)
        lines: list[Line] = []
        for gauge in gauges:
            lines.append(words(f"{gauge.shown.axis}  {gauge.word}", "bold cyan"))
            lines += glyphs.large_digits(gauge.text, scale, self.tailrace.ascii_only)
        return lines

    def action_large(self) -> None:
        self.large = not self.large
        self.draw()

    def action_units(self) -> None:
        self.tailrace.switch_units()

    def action_save(self) -> None:
        open_form(self.tailrace)

    def action_schedule(self) -> None:
        open_schedule(self.tailrace)

    def action_stop(self) -> None:
        stop_run(self.tailrace)

    def action_nudge(self, control: str, steps: int) -> None:
        console = self.tailrace
        console.work(
            "Moving", lambda: client.nudge(self.lab, control, steps), lambda _: console.want_rig()
        )

    def action_entries(self) -> None:
        form, rig = run_form(self.lab), self.tailrace.campaign.rig
        controls = control_settings(rig)
        moved = {setting.name for setting in controls}
        inputs = [s for s in form.settings if s.name in rig.inputs(dict.fromkeys(form.texts, 1.0))]
        settings = [s for s in inputs if s.name not in moved] + controls
        if not settings:
            self.say("This rig has no entry that changes the live results.")
            return
        state = self.tailrace.state
        texts = form.texts | {
            s.name: f"{from_si(state.controls[s.name], s.typed_in or s.unit, s.unit):.6g}"
            for s in controls
            if state and s.name in state.controls
        }

        def submit(typed: dict[str, str]) -> None:
            client.set_entries(self.lab, typed)

        self.tailrace.open(Form("Set", settings, submit, texts=texts))


def _reading(gauge: Gauge, width: int, chosen: Gauge) -> Text:
    """Label and value in `width` columns, then the unit."""
    label = gauge.shown.label.replace("coefficient", "coef.")
    return Text.assemble(
        ">" if gauge is chosen else " ",
        (fitted(label, width - len(gauge.text) - 1), "reverse" if gauge is chosen else ""),
        (f" {gauge.text}", "bold"),
        f" {fitted(gauge.shown.unit_text, 5)}",
    )


def open_display(console: "Console") -> None:
    console.open(Display())
