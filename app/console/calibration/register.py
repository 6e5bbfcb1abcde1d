"""The register of instruments, and their certificates."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding

from app.console.calibration.bench import calibrate
from app.console.calibration.issuing import IssueForm
from app.console.choosing import Listing
from app.console.form import Form, Typed
from app.console.viewer import export_answer
from app.lab import certificates, instruments
from app.lab.certificates import CertificateDraft, CertificateRecord
from app.lab.instruments import INSTRUMENT_SETTINGS, UNIT, InstrumentRecord
from app.lab.issuing import SHEET_SETTINGS, sheet_draft
from app.lab.tracing import dependants
from app.physics.settings import Setting
from app.reports.calibration import register
from app.reports.calibration.certificate import certificate_answer
from app.reports.calibration.trace import dependant_list
from exports.document import Cell, Column

if TYPE_CHECKING:
    from app.console.console import Console


class Instruments(Listing[register.Registered]):
    BINDINGS: ClassVar = [
        Binding("enter", "certificates", "Certificates", tooltip="Its certificates"),
        Binding("c", "calibrate", "Calibrate", tooltip="Begin a calibration, or go on with one"),
        Binding("t", "type_in", "Type a sheet", tooltip="Type a certificate from a maker's sheet"),
        Binding("n", "new", "New", tooltip="Register an instrument"),
        Binding("m", "modify", "Modify", tooltip="Its maker, serial number, range or channel"),
        Binding("e", "export", "Export", tooltip="Write the register to a file"),
    ]
    heading = "Instruments"
    help = "A run is taken with the latest certificate of the instrument that is on each channel."

    def load(self) -> Sequence[register.Registered]:
        return certificates.register(self.lab)

    def columns(self) -> Sequence[Column]:
        names = register.INSTRUMENT_COLUMNS + register.NAMEPLATE_COLUMNS * self._is_wide
        return [Column(name) for name in names]

    @property
    def _is_wide(self) -> bool:
        return self.width >= 115

    def row(self, item: register.Registered) -> Sequence[Cell]:
        name, channel, *rest = register.instrument_row(item)
        channel = "(same)" if channel == name else channel  # which leaves room for the rest
        return [name, channel, *rest, *register.nameplate(item[0]) * self._is_wide]

    def action_certificates(self) -> None:
        if chosen := self.chosen:
            self.tailrace.open(Certificates(chosen[0].name))

    def action_calibrate(self) -> None:
        if chosen := self.chosen:
            calibrate(self.tailrace, chosen[0])

    def action_type_in(self) -> None:
        if not (chosen := self.chosen):
            return
        name = chosen[0].name

        def draft(typed: Typed) -> CertificateDraft:
            return sheet_draft(self.lab, name, typed)

        def issue(typed: Typed) -> CertificateRecord:
            return certificates.issue_certificate(self.lab, name, draft(typed))

        self.tailrace.open(IssueForm(f"Maker's sheet of {name}", SHEET_SETTINGS, draft, issue))

    def action_new(self) -> None:
        def submit(typed: Typed) -> InstrumentRecord:
            return instruments.add_typed(self.lab, typed.pop("name"), typed)

        def added(instrument: InstrumentRecord) -> None:
            self.cursor = self.count  # the new one is the last
            self.reload(f"Registered {instrument.name}.")

        settings = [Setting("name", "Name", "text"), UNIT, *INSTRUMENT_SETTINGS]
        self.tailrace.open(Form("New instrument", settings, submit, then=added))

    def action_modify(self) -> None:
        if not (chosen := self.chosen):
            return
        instrument = chosen[0]
        values = {
            setting.name: getattr(instrument, setting.name) for setting in INSTRUMENT_SETTINGS
        }
        texts = {key: "" if value is None else str(value) for key, value in values.items()}

        def submit(typed: Typed) -> InstrumentRecord:
            changed = {key: text for key, text in typed.items() if text != texts[key]}
            return instruments.edit_typed(self.lab, instrument.name, changed)

        heading = f"{instrument.name} [{instrument.unit}]"
        self.tailrace.open(
            Form(heading, INSTRUMENT_SETTINGS, submit, texts=texts, then=lambda _: self.reload())
        )

    def action_export(self) -> None:
        export_answer(self.tailrace, register.instrument_list(self.load()))


class Certificates(Listing[CertificateRecord]):
    BINDINGS: ClassVar = [
        Binding("enter", "open", "Open", tooltip="The certificate, and its drift"),
        Binding("r", "runs", "Runs", tooltip="The runs that depend on it"),
        Binding("e", "export", "Export", tooltip="Write this list to a file"),
    ]
    empty = "There is no certificate yet. Under Instruments, c calibrates and t types one in."

    def __init__(self, instrument: str | None = None) -> None:
        super().__init__()
        self._instrument = instrument
        self.heading = f"Certificates of {instrument}" if instrument else "Certificates"

    def load(self) -> Sequence[CertificateRecord]:
        return certificates.find_certificates(self.lab, self._instrument)[::-1]

    def columns(self) -> Sequence[Column]:
        return [Column(name) for name in register.CERTIFICATE_COLUMNS]

    def row(self, item: CertificateRecord) -> Sequence[Cell]:
        return register.certificate_row(item)

    def action_open(self) -> None:
        if chosen := self.chosen:
            console = self.tailrace
            console.work("Opening", lambda: certificate_answer(self.lab, chosen), console.show)

    def action_runs(self) -> None:
        if chosen := self.chosen:
            self.tailrace.work(
                "Searching",
                lambda: dependant_list(chosen, dependants(self.lab, chosen)),
                self.tailrace.show,
            )

    def action_export(self) -> None:
        export_answer(self.tailrace, register.certificate_list(self.load()))


def open_instruments(console: "Console") -> None:
    console.open(Instruments())


def open_certificates(console: "Console") -> None:
    console.open(Certificates())
