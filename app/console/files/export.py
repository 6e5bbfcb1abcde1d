"""The forms that export runs: those of a selection, or those marked in the history."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from app.console.choosing import Choice, Menu
from app.console.fields import RUNS
from app.console.form import Typed
from app.console.viewer import FileForm
from app.lab.export_choices import client_choices, laboratory_name
from app.lab.runs import RunRecord, find_runs
from app.lab.studies import list_studies
from app.physics.settings import Setting, read_settings
from app.reports.delivery.export import KINDS, Order, export_runs, path_for, usual_name

if TYPE_CHECKING:
    from app.console.console import Console

Chooser = Callable[[], Sequence[RunRecord]]

_TITLES = {
    "table": ("Run table", "CSV, XLSX, PDF or text"),
    "workbook": ("Workbook", "Runs, coefficients, certificates, flags, notes"),
    "report": ("Test report", "A PDF to sign"),
    "samples": ("Raw samples", "TDMS or CSV"),
}
_NAME = Setting("name", "File", "text", help="A name, or a path. An extension sets the format.")
_DISCARDED = Setting("discarded", "With discarded runs", "switch", default="no")
_COLUMNS = Setting("columns", "Columns", "text", default="all",
                   help="Such as: speed, discharge[L/s], note. Kept for this client.")  # fmt: skip
_UNITS = Setting("units", "Units", "choice", choices=("si", "us"), help="Kept for this client.")
_LABORATORY = Setting("laboratory", "Laboratory", "text", optional=True, help="It is remembered.")
_CALIBRATED = Setting("calibrated", "Calibrated", "switch", default="no",
                      help="In physical units, instead of codes, volts and amperes.")  # fmt: skip


def _settings(console: "Console", kind: str) -> list[Setting]:
    formats = KINDS[kind]
    format = Setting("format", "Format", "choice", default=formats[0], choices=formats)
    if kind == "samples":
        return [format, _CALIBRATED]
    if kind == "table":
        return [format, _COLUMNS, _UNITS]
    if kind == "workbook":
        return [_COLUMNS, _UNITS, _LABORATORY]
    names = [study.name for study in list_studies(console.lab)]
    hint = f"all, or some of: {', '.join(names)}" if names else "None is saved."
    studies = Setting("studies", "Studies", "text", optional=True, help=hint)
    return [format, _UNITS, _LABORATORY, studies]


def open_form(kind: str, console: "Console", chooser: Chooser | None = None) -> None:
    lab, choices = console.lab, client_choices(console.lab, console.campaign)
    settings = [_NAME, *([] if chooser else [RUNS, _DISCARDED]), *_settings(console, kind)]

    def write(typed: Typed, replace: bool) -> str:
        values = read_settings(settings, typed)
        path, format = path_for(lab, values["name"], values.get("format", KINDS[kind][0]))
        runs = (
            chooser() if chooser else find_runs(lab, values["runs"], discarded=values["discarded"])
        )
        order = Order(
            path=path,
            kind=kind,
            format=format,
            columns=values.get("columns"),
            units=values.get("units"),
            studies=[name.strip() for name in typed.get("studies", "").split(",") if name.strip()],
            laboratory=typed.get("laboratory"),
            calibrated=values.get("calibrated", False),
            overwrite=replace,
        )
        done = export_runs(lab, runs, order)
        return "\n".join([str(done.path), *done.remarks])

    texts = {
        "name": usual_name(console.campaign.name, kind),
        "columns": choices.columns or "all",
        "units": choices.units or console.system,
        "laboratory": laboratory_name(lab),
    }
    about = f"Files go to {lab.folder / 'exports'}"
    console.open(FileForm(_TITLES[kind][0], settings, write, texts=texts, about=about))  # type: ignore[arg-type]


def export_choices(first_key: int, chooser: Chooser | None = None) -> list[Choice]:
    return [
        Choice(str(key), *_TITLES[kind], partial(open_form, kind, chooser=chooser))
        for key, kind in enumerate(KINDS, first_key)
    ]


def export_chosen(console: "Console", heading: str, chooser: Chooser) -> None:
    console.open(Menu(heading, export_choices(1, chooser)))
