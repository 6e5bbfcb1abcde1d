"""The workbook: a sheet each for runs, coefficients, certificates, flags, notes and checksums."""

from collections.abc import Sequence

from app.lab.lineage import lineage_of
from app.lab.runs import RunRecord
from app.lab.store import Lab
from app.physics.units import UnitSystem
from app.reports.delivery import evidence
from app.reports.run_table import Chosen, read_columns, run_table
from app.reports.series import banner_of, campaigns_text, count_text, named, results_table
from app.reports.terms import COEFFICIENTS, IEC_TERMS
from exports.document import Block, Column, Document, Paragraph, Table

_U95 = (
    "A column headed u95 is the half-width of the 95 % interval of the column before it, and is "
    "empty where that is unknown. Cells hold unrounded numbers; only their formats are rounded."
)


def workbook_document(
    lab: Lab,
    runs: Sequence[RunRecord],
    system: UnitSystem,
    laboratory: str,
    chosen: Sequence[Chosen] | None = None,
) -> Document:
    lineage, terms = lineage_of(lab, runs), (*COEFFICIENTS, *IEC_TERMS)
    if chosen is None:
        chosen = [column for column in read_columns("all", runs) if column.key not in terms]
    blocks: list[Block] = [
        evidence.cover_facts(laboratory, runs, lineage),
        Paragraph(_U95),
        *evidence.left_out(lineage),
        run_table(runs, system, chosen),
        results_table("Coefficients", (*terms, "efficiency"), runs, system),
        evidence.certificate_table(runs, lineage, "Instruments and certificates"),
        _flag_table(runs),
        evidence.notes_table(runs),
        evidence.constants_table(runs, lineage, system),
        *evidence.if_any(evidence.adjustments_table(runs, system), evidence.reasons_table(runs)),
        evidence.record_table(runs),
        evidence.file_table(runs, lineage),
    ]
    return Document(
        f"Runs of {campaigns_text(runs)}", blocks, count_text(len(runs)), banner_of(runs)
    )


def _flag_table(runs: Sequence[RunRecord]) -> Table:
    rows = []
    for name, run in zip(named(runs), runs, strict=True):
        rows += [[name, "discarded", run.discard_reason]] if run.discard_reason else []
        rows += [[name, flag.code, flag.message] for flag in run.flags]
    return Table("Flags", [Column("Run"), Column("Code"), Column("Message")], rows)
