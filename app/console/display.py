"""The live screen: channels, results, strip charts, alarms and steadiness."""

from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual.binding import Binding

from app.acquisition.turbine_model import CONTROL_UNITS
from app.console.choosing import CursorPage
from app.console.form import Form
from app.console.gauges import Gauge, Panel
from app.console.lines import Line, fitted, words
from app.console.model_test.guide import guide_lines
from app.console.save_run import open_form, open_schedule, stop_run
from app.lab.entries import control_settings, run_form
from app.lab.recorder import client
from app.lab.recorder.state import LiveState
from app.lab.recorder.watch import CHARTED_RESULTS
from app.physics.units import from_si, to_si
from app.reports.check import state_word
from app.reports.terms import COEFFICIENTS, channel_shown, result_shown

if TYPE_CHECKING:
    from app.console.console import Console

RESULTS = (
    "efficiency", "net_head", "power_in", "power_out", "torque", "n_ed", "q_ed", "sigma",
    *COEFFICIENTS[:4], "n11", "q11",
)  # fmt: skip
LARGE = ("efficiency", "net_head", "speed")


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
    _made: tuple[object, list[Gauge], dict[str, Gauge]] = (None, [], {})

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        state = self.tailrace.state
        recording = bool(state and state.run)
        offered = {
            "save": not recording,
            "stop": recording,
            "nudge": bool(state and state.controls),
        }
        return offered.get(action, True)

    def draw(self) -> None:
        state = self.tailrace.state
        if state is None or not state.ready:
            self.body.show(["", "Waiting for the recorder..."])
            return
        channels, results = self._gauges(state)
        gauges = [gauge for key, gauge in results.items() if key in CHARTED_RESULTS] + channels
        self.count = len(gauges)
        if not channels:
            self.body.show(["", "This campaign's rig file has no channels. At home, c switches."])
            return
        chosen = gauges[min(self.cursor, self.count - 1)]
        head, panel = self._head(state), Panel(self.width, self.tailrace.ascii_only)
        room = self.height - len(head)
        if self.large:
            chief = [self._result(key, state) for key in LARGE] if results else channels
            others = [gauge for gauge in chief if gauge.shown.label != chosen.shown.label]
            self.body.show([*head, *panel.large([chosen, *others], room)])
            return
        table = panel.table(channels, list(results.values()), chosen, max(room - 4, 1))
        self.body.show([*head, *table, *panel.chart(chosen, room - len(table))])

    def _gauges(self, state: LiveState) -> tuple[list[Gauge], dict[str, Gauge]]:
        """Those of the channels and of the results, made once for each state: a key is quicker."""
        moment = (state.time, self.tailrace.system)
        if self._made[0] != moment:
            self._made = moment, self._channels(state), self._results(state)
        return self._made[1:]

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
            gauges.append(Gauge(channel_shown(rig, name, system), live.value, past, least, word))
        return gauges

    def _result(self, key: str, state: LiveState) -> Gauge:
        value, past = state.results.get(key), self.tailrace.charts["results"].get(key, ())
        return Gauge(result_shown(key, self.tailrace.system), value, past, 0.01 * abs(value or 0))

    def _results(self, state: LiveState) -> dict[str, Gauge]:
        keys = RESULTS if self.tailrace.live_rig.has_turbine else ()
        return {key: self._result(key, state) for key in keys}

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


def open_display(console: "Console") -> None:
    console.open(Display())
