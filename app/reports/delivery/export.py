"""One export of runs, as a command or a form asks for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from app.errors import Refusal
from app.lab import export_choices
from app.lab.campaigns import campaign_in, preferred_units
from app.lab.export_choices import ClientChoices
from app.lab.runs import RunRecord
from app.lab.store import Lab
from app.physics.units import UnitSystem
from app.reports.answer import export_path
from app.reports.delivery.client_report import client_report
from app.reports.delivery.samples import export_samples
from app.reports.delivery.workbook import workbook_document
from app.reports.run_table import Chosen, read_columns, run_table
from app.reports.series import banner_of, campaigns_text, count_text, remark_blocks, series_document
from exports.document import Document
from exports.files import safe_name
from exports.formats import write_document

# Each kind of export with its formats, the usual one first.
KINDS = {
    "table": ("csv", "csv-comma", "xlsx", "pdf", "txt"),
    "workbook": ("xlsx",),
    "report": ("pdf", "txt"),
    "samples": ("tdms", "csv", "csv-comma"),
}
_KIND_OF = {"xlsx": "workbook", "pdf": "report", "tdms": "samples"}
_ENDINGS = {f".{name}" for formats in KINDS.values() for name in formats if "-" not in name}


@dataclass(frozen=True)
class Order:
    """What is left as None follows from the rest, or is as this client last had it."""

    path: Path | None = None
    kind: str | None = None
    format: str | None = None
    columns: str | None = None
    units: UnitSystem | None = None
    studies: Sequence[str] = ()
    laboratory: str | None = None
    calibrated: bool = False
    overwrite: bool = False


@dataclass(frozen=True)
class Exported:
    path: Path
    kind: str
    runs: int
    remarks: list[str]

    def __str__(self) -> str:
        return f"Wrote {self.path}"


def path_for(lab: Lab, name: str, format: str) -> tuple[Path, str | None]:
    """Where a name typed in a form goes, and the format unless its ending names another."""
    ending, typed = _ending(format), Path(name).suffix.lower()
    path = export_path(lab, name if typed in _ENDINGS else name + ending)
    return path, format if path.suffix.lower() == ending else None


def usual_name(campaign: str, kind: str) -> str:
    return f"{safe_name(campaign)}-{'runs' if kind == 'table' else kind}"


def export_runs(lab: Lab, runs: Sequence[RunRecord], order: Order) -> Exported:
    if not runs:
        advice = "`tailrace runs` lists those of the campaign."
        if order.studies:
            advice = "To write a study by itself, use `tailrace study show NAME -o FILE`."
        raise Refusal(f"There are no runs to export. {advice}")
    kind, format = _settled(order)
    with lab.reading() as session:
        campaign = campaign_in(session, runs[0].campaign)
    path = order.path or export_path(lab, usual_name(campaign.name, kind) + _ending(format))
    if kind == "samples":
        written, remarks = export_samples(
            lab, runs, path, format, order.calibrated, order.overwrite
        )
        return Exported(path.absolute(), kind, written, remarks)
    before = export_choices.client_choices(lab, campaign)
    columns = before.columns if order.columns is None else order.columns.strip()
    choices = ClientChoices(
        "" if columns.lower() == "all" else columns, order.units or before.units
    )
    chosen = read_columns(choices.columns, runs, lenient=choices.columns == before.columns)
    system = choices.units or preferred_units(lab)
    laboratory = order.laboratory
    laboratory = export_choices.laboratory_name(lab) if laboratory is None else laboratory.strip()
    remarks = []
    if kind == "report":
        document = client_report(lab, runs, system, laboratory, order.studies)
        if not laboratory and order.laboratory is None:
            remarks.append("The report names no laboratory: give --laboratory once.")
    elif kind == "workbook":
        document = workbook_document(
            lab, runs, system, laboratory, chosen if choices.columns else None
        )
    else:
        document = _table_document(runs, system, format, chosen if choices.columns else None)
    if choices.columns and order.columns is None and kind != "report":
        remarks.append(f"With this client's columns: {choices.columns}. --columns all gives all.")
    write_document(document, path, format=format, overwrite=order.overwrite)
    export_choices.remember_choices(lab, campaign, choices)
    export_choices.name_laboratory(lab, laboratory)
    return Exported(path.absolute(), kind, len(runs), remarks)


def _ending(format: str) -> str:
    return f".{format.partition('-')[0]}"


def _settled(order: Order) -> tuple[str, str]:
    """The kind and the format. What would be passed over in silence is refused."""
    format = order.format and order.format.lower()
    if not format and order.path is not None:
        if order.path.suffix.lower() not in _ENDINGS:
            endings = ", ".join(sorted(_ENDINGS))
            raise Refusal(
                f'"{order.path.name}" names no format of an export. End it in one of {endings}.'
            )
        format = order.path.suffix.lower()[1:]
    implied = "samples" if order.calibrated else "report" if order.studies else None
    kind = order.kind or _KIND_OF.get(format or "") or implied or "table"
    format = format or KINDS[kind][0]
    if format not in KINDS[kind]:
        raise Refusal(
            f'The {kind} cannot be written as "{format}". Choose {" or ".join(KINDS[kind])}.'
        )
    for given, option, kinds in (
        (order.columns is not None, "--columns", ("table", "workbook")),
        (order.studies, "--study", ("report",)),
        (order.calibrated, "--calibrated", ("samples",)),
    ):
        if given and kind not in kinds:
            raise Refusal(
                f"{option} does not apply to the {kind}. Leave it out, or give --as {kinds[0]}."
            )
    return kind, format


def _table_document(
    runs: Sequence[RunRecord], system: UnitSystem, format: str, chosen: list[Chosen] | None
) -> Document:
    title, banner = f"Runs of {campaigns_text(runs)}", banner_of(runs)
    if format.startswith("csv"):
        return Document(title, [run_table(runs, system, chosen)])
    if format == "xlsx":
        return Document(title, [run_table(runs, system, chosen)], count_text(len(runs)), banner)
    if chosen is None:
        return series_document(runs, runs[0].campaign, system)
    table = run_table(runs, system, chosen, for_paper=True)
    return Document(title, [table, *remark_blocks(runs)], count_text(len(runs)), banner)
