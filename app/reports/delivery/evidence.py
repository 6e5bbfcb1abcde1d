"""What the workbook and the test report both say of where the results come from."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from app import __version__
from app.lab.basis import unpack
from app.lab.lineage import CertificateUsed, Lineage
from app.lab.runs import RunRecord
from app.physics.units import UnitSystem
from app.reports.cells import Shown, local_time
from app.reports.run_table import source_text
from app.reports.series import count_text, named, runs_text
from exports.document import Cell, Column, Fact, Facts, Paragraph, Table

_SOURCES = {"series": "imported samples", "means": "imported means"}


def cover_facts(laboratory: str, runs: Sequence[RunRecord], lineage: Lineage) -> Facts:
    def listed(texts: Sequence[str]) -> str:
        return ", ".join(filter(None, dict.fromkeys(texts))) or "not stated"

    days = sorted(run.started.astimezone().date() for run in runs if run.started)
    models = [campaign.model for campaign in lineage.campaigns if campaign.model]
    models = models or [str(run.entries.get("model", "")) for run in runs]
    rigs = [file.rig.title or file.rig.name for file in lineage.rig_files if file.rig]
    return Facts(
        [
            Fact("Laboratory", listed([laboratory])),
            Fact("Client", listed([campaign.client for campaign in lineage.campaigns])),
            Fact("Turbine model", listed(models)),
            Fact("Campaign", listed([campaign.name for campaign in lineage.campaigns])),
            Fact("Rig", listed(rigs)),
            Fact("Runs", count_text(len(runs))),
            Fact(
                "Taken", " to ".join(dict.fromkeys(map(str, days[:1] + days[-1:]))) or "not stated"
            ),
            Fact("Operators", listed([run.operator for run in runs])),
            Fact("Written", f"{date.today()}, by Tailrace {__version__}"),
        ]
    )


def constants_table(runs: Sequence[RunRecord], lineage: Lineage, system: UnitSystem) -> Table:
    """The rig files' constants, for the runs that have no value of their own."""
    rows: list[list[Cell]] = []
    for file in lineage.rig_files:
        for key, constant in file.rig.fixed_inputs.items() if file.rig else ():
            users = [run for run in file.runs if key not in run.entries and not run.measured(key)]
            shown = Shown.of(key.replace("_", " ").capitalize(), constant.unit, system)
            if users:
                rows.append(
                    [shown.label, shown.unit_text, shown.cell(constant), runs_text(users, runs)]
                )
    return Table(
        "Constants of the rig", [*map(Column, ("Constant", "Unit", "Value", "Runs"))], rows
    )


def adjustments_table(runs: Sequence[RunRecord], system: UnitSystem) -> Table:
    """Zeros that were taken off, and inputs that were corrected after the run."""
    users = defaultdict(list)
    for run in runs:
        for key, kind in (("zeros", "zero taken off"), ("corrections", "corrected to")):
            for name, quantity in unpack(run.basis.get(key)).items():
                label = run.channels[name].label if name in run.channels else name
                users[label.replace("_", " ").capitalize(), kind, quantity].append(run)
    rows: list[list[Cell]] = []
    for (label, kind, quantity), own in users.items():
        shown = Shown.of(label, quantity.unit, system)
        if kind.startswith("zero") and quantity.unit == "degC":
            shown = Shown(label, "degC", "degC")  # a difference, which takes no offset
        rows.append([label, kind, shown.unit_text, shown.cell(quantity), runs_text(own, runs)])
    names = ("Input", "Change", "Unit", "Value", "Runs")
    return Table("Zeros and corrections", [*map(Column, names)], rows)


def certificate_table(runs: Sequence[RunRecord], lineage: Lineage, title: str) -> Table:
    names = ("Channel", "Instrument", "Certificate", "Issued", "Valid until", "Standard", "Runs")
    rows = [[*_certificate_row(used), runs_text(used.runs, runs)] for used in lineage.certificates]
    return Table(title, [*map(Column, names)], rows)


def _certificate_row(used: CertificateUsed) -> list[Cell]:
    sheet, instrument = used.certificate, used.certificate.instrument
    serial = f"no. {instrument.serial}" * bool(instrument.serial)
    nameplate = " ".join(filter(None, (instrument.maker, instrument.model, serial)))
    return [
        used.channel,
        instrument.name + f" ({nameplate})" * bool(nameplate),
        sheet.number + " (SIMULATED)" * sheet.simulated,
        str(sheet.issued),
        str(sheet.valid_until or "no limit"),
        sheet.standard,
    ]


def left_out(lineage: Lineage) -> list[Paragraph]:
    listed = "; ".join(f"{name} ({reason})" for name, reason in lineage.left_out)
    return [Paragraph(f"Discarded, and left out here: {listed}.")] if listed else []


def if_any(*tables: Table) -> list[Table]:
    return [table for table in tables if table.rows]


def notes_table(runs: Sequence[RunRecord]) -> Table:
    rows = [
        [name, local_time(note.created), note.who, note.text]
        for name, run in zip(named(runs), runs, strict=True)
        for note in run.notes
    ]
    return Table("Notes", [*map(Column, ("Run", "Written", "By", "Note"))], rows)


def record_table(runs: Sequence[RunRecord]) -> Table:
    rows: list[list[Cell]] = [
        [name, _SOURCES.get(source_text(run), source_text(run)), run.revision, run.checksum]
        for name, run in zip(named(runs), runs, strict=True)
    ]
    columns = [
        Column("Run"),
        Column("Source"),
        Column("Revision", short="Rev."),
        Column("SHA-256 of the raw record"),
    ]
    return Table("Revisions and checksums", columns, rows)


def reasons_table(runs: Sequence[RunRecord]) -> Table:
    """Why results are no longer those of the first reduction."""
    revised = defaultdict(list)
    for run in runs:
        if run.revision > 1:
            revised[run.revision, run.reason].append(run)
    rows: list[list[Cell]] = [[runs_text(own, runs), *why] for why, own in revised.items()]
    return Table("Reduced again", [*map(Column, ("Runs", "Revision", "Reason"))], rows)


def file_table(runs: Sequence[RunRecord], lineage: Lineage) -> Table:
    rows = [
        [
            f"Rig file {file.name}" if file.rig else file.name,
            runs_text(file.runs, runs),
            file.sha256,
        ]
        for file in (*lineage.rig_files, *lineage.imported_files)
    ]
    return Table("Files", [*map(Column, ("File", "Runs", "SHA-256"))], rows)
