"""Calibrating: the live raw reading, the points so far, and the next one."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding

from app.console.calibration.issuing import IssueForm
from app.console.choosing import Choice, Listing, Menu
from app.console.fields import FILE, chosen_file
from app.console.form import Form, Typed
from app.console.lines import Line, Lines, fitted, words
from app.errors import Refusal
from app.lab import calibrations, issuing
from app.lab.calibration_points import import_points, point_settings, take_point
from app.lab.calibrations import CalibrationRecord, Point
from app.lab.instruments import InstrumentRecord
from app.physics.settings import Setting
from app.physics.standards import STANDARDS, standards_for
from app.physics.units import from_si, si_unit
from app.reports.calibration import register
from app.reports.check import state_word
from exports.document import Cell, Column

if TYPE_CHECKING:
    from app.console.console import Console

REASON = Setting("reason", "Reason", "text")


def live_line(console: "Console", calibration: CalibrationRecord) -> Text:
    """The channel's raw reading over the last second, and what it is now taken to mean."""
    channel, state = calibrations.channel_for(calibration, console.live_rig), console.state
    if channel is None:
        return words("It is on no channel of this rig: type each reading, or import a file.")
    live = state.channels.get(channel.name) if state else None
    if live is None or live.reading is None:
        return words("Raw reading  waiting for the recorder...")
    value = "" if live.value is None else f"{from_si(live.value, channel.unit):.5g} {channel.unit}"
    steady = "" if live.steady_for is None else f"steady for {live.steady_for:.0f} s"
    trouble = "" if live.state == "ok" else state_word(live)
    reading = f" {live.reading:.6g} {calibration.raw_unit} ".rjust(16)
    return Text.assemble(
        "Raw reading ", words(reading, "bold reverse"), words(f"  {value:>14}  {steady}  "),
        (trouble, "bold red"),
    )  # fmt: skip


class PointForm(Form):
    def __init__(self, bench: "Bench", submit: Callable[[Typed], Any], **more: Any) -> None:
        self._calibration, self.live = bench.calibration, bench.live
        heading = f"Point {len(bench.calibration.points) + 1} of {bench.instrument}"
        settings = point_settings(bench.calibration, live=bench.live)
        super().__init__(heading, settings, submit, doing="Averaging", **more)

    def notices(self) -> list[Line]:
        return [live_line(self.tailrace, self._calibration)] if self.live else []


class Bench(Listing[Point]):
    BINDINGS: ClassVar = [
        Binding("enter,n", "point", "Next point", tooltip="Type the reference; Enter averages"),
        Binding("f", "fit", "Fit", tooltip="Fit the points so far"),
        Binding("g", "degree", "Degree", tooltip="Fit with a degree of your choice"),
        Binding("c", "certify", "Certificate", tooltip="Issue the certificate"),
        Binding("d", "leave_out", "Leave out", tooltip="Keep the marked point out of the fit"),
        Binding("r", "restore", "Restore", tooltip="Take the marked point back in"),
        Binding("i", "import_file", "Import", tooltip="Add the points of a file"),
        Binding("a", "abandon", "Abandon", tooltip="Close it with no certificate"),
    ]
    help = (
        "Put the standard on the instrument and wait until the raw reading is steady. Then press "
        "Enter, type the reference, and press Enter again; Enter twice repeats the last point. Go "
        "up the range and down again, more than once.\n\nEach point is saved as it is taken: leave "
        "with Esc, and go on another day. On the simulator the typed reference is put on the "
        "channel while it is averaged."
    )
    empty = "No points yet. Put the standard on the instrument, and press Enter."

    def __init__(self, calibration: CalibrationRecord, live: bool) -> None:
        super().__init__()
        self.calibration, self.live = calibration, live
        self.instrument = calibration.instrument.name
        self.heading = f"Calibrating {self.instrument}"
        self.cursor = len(calibration.points)
        self._top, self._fit = Lines("top"), ""
        self._typed: Typed = {}
        self._degree = ""

    def compose_body(self) -> ComposeResult:
        yield from (self._top, self.body)

    @property
    def height(self) -> int:
        return max(super().height - 3, 1)

    def load(self) -> Sequence[Point]:
        self.calibration = calibrations.find_calibration(self.lab, self.instrument)
        self._fit = register.fit_in_words(self.calibration)
        return self.calibration.points

    def columns(self) -> Sequence[Column]:
        return register.point_columns(self.calibration)

    def row(self, item: Point) -> Sequence[Cell]:
        return register.point_row(self.calibration, item)

    def draw(self) -> None:
        live = Text.assemble(" ", live_line(self.tailrace, self.calibration))
        self._top.show([live, words(f" {fitted(self._fit, self.width)}"), ""])
        super().draw()

    def action_point(self) -> None:
        def submit(typed: Typed) -> CalibrationRecord:
            taken = take_point(self.lab, self.instrument, typed, self.tailrace.system)
            self._typed = typed | {"direction": "", "reading": ""}
            return taken

        def saved(taken: CalibrationRecord) -> None:
            self.cursor, flags = len(taken.points), taken.points[-1].flags
            self.reload()
            said = [register.last_point_in_words(taken), *(flag.message for flag in flags)]
            self.say(" ".join(said), trouble=bool(flags))

        self.tailrace.open(PointForm(self, submit, texts=self._typed, then=saved))

    def action_fit(self) -> None:
        console, degree = self.tailrace, issuing.DEGREE.read(self._degree)
        console.work(
            "Fitting", lambda: register.calibration_fit(self.calibration, degree), console.show
        )

    def action_degree(self) -> None:
        def chosen(degree: str) -> None:
            self._degree = degree
            self.action_fit()

        texts = {"degree": self._degree}
        self.tailrace.open(
            Form("Fit", [issuing.DEGREE], lambda typed: typed["degree"], texts=texts, then=chosen)
        )

    def action_certify(self) -> None:
        form = IssueForm(
            f"Certificate of {self.instrument}",
            issuing.ISSUE_SETTINGS,
            partial(issuing.calibration_draft, self.lab, self.calibration),
            partial(issuing.issue_calibration, self.lab, self.instrument),
            self._leave,
        )
        form.texts["degree"] = self._degree
        self.tailrace.open(form)

    def _leave(self, outcome: object = None) -> None:
        self.close()

    def _ask_why(
        self, heading: str, deed: Callable[[str], None], then: Callable[..., None]
    ) -> None:
        self.tailrace.open(Form(heading, [REASON], lambda typed: deed(typed["reason"]), then=then))

    def action_leave_out(self) -> None:
        if point := self.chosen:
            deed = partial(calibrations.leave_out, self.lab, self.instrument, point.number)
            self._ask_why(f"Leave out point {point.number}", deed, lambda _: self.reload())

    def action_restore(self) -> None:
        if not (point := self.chosen) or point.left_out is None:
            raise Refusal("The marked point is not left out.")
        deed = partial(calibrations.leave_out, self.lab, self.instrument, point.number, None)
        self.tailrace.work("Restoring", deed, lambda _: self.reload())

    def action_abandon(self) -> None:
        deed = partial(calibrations.abandon_calibration, self.lab, self.instrument)
        self._ask_why(f"Abandon the calibration of {self.instrument}", deed, self._leave)

    def action_import_file(self) -> None:
        def submit(typed: Typed) -> str:
            path, options = chosen_file(self.tailrace, typed["file"])
            taken, warnings = import_points(self.lab, self.instrument, path, options)
            return " ".join([f"There are now {len(taken.points)} points.", *warnings])

        names = ", ".join(setting.name for setting in self.calibration.standard.point)
        about = f"The file needs the columns reading, {names}; and direction if it is known."
        self.tailrace.open(Form("Import points", [FILE], submit, then=self.reload, about=about))


def open_bench(console: "Console", calibration: CalibrationRecord) -> None:
    live = calibrations.channel_for(calibration, console.campaign.rig) is not None
    console.open(Bench(calibration, live))


def calibrate(console: "Console", instrument: InstrumentRecord) -> None:
    """Go on with the instrument's calibration, or else choose a standard and begin one."""
    for calibration in calibrations.open_calibrations(console.lab):
        if calibration.instrument.id == instrument.id:
            open_bench(console, calibration)
            return

    def begin(kind: str, console: "Console") -> None:
        if len(kinds) > 1:
            console.page.close()
        form = Form(
            f"Calibrate {instrument.name}: {STANDARDS[kind].label.lower()}",
            calibrations.setup_settings(instrument, kind),
            lambda typed: calibrations.start_calibration(
                console.lab, instrument.name, kind, typed, console.system
            ),
            then=partial(open_bench, console),
            memory=f"standard/{instrument.id}/{kind}",
        )
        console.open(form)

    kinds = standards_for(si_unit(instrument.unit))
    if len(kinds) == 1:
        begin(kinds[0], console)
        return
    choices = [
        Choice(str(key), STANDARDS[kind].label, _typed_for(kind), partial(begin, kind))
        for key, kind in enumerate(kinds, 1)
    ]
    console.open(Menu(f"Standard for {instrument.name}", choices))


def _typed_for(kind: str) -> str:
    return ", ".join(setting.label.lower() for setting in STANDARDS[kind].point).capitalize()


class Calibrations(Listing[CalibrationRecord]):
    BINDINGS: ClassVar = [Binding("enter", "resume", "Go on", tooltip="Take more points")]
    heading = "Calibrations in hand"
    empty = "None is in hand. Under Instruments, c begins one."

    def load(self) -> Sequence[CalibrationRecord]:
        return calibrations.open_calibrations(self.lab)

    def columns(self) -> Sequence[Column]:
        return [Column(name) for name in register.CALIBRATION_COLUMNS]

    def row(self, item: CalibrationRecord) -> Sequence[Cell]:
        return register.calibration_row(item)

    def action_resume(self) -> None:
        if chosen := self.chosen:
            open_bench(self.tailrace, chosen)


def open_calibrations(console: "Console") -> None:
    console.open(Calibrations())
