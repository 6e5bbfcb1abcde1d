"""The tables of a series of runs, after Fig. A17 of the ITTF report."""

from collections import defaultdict
from collections.abc import Sequence

from app.lab.runs import RunRecord
from app.physics.units import UnitSystem
from app.reports.answer import Answer
from app.reports.cells import SIMULATED, local_time
from app.reports.run_json import run_json
from app.reports.terms import COEFFICIENTS, IEC_TERMS, MEAN_RESULTS, term_shown
from exports.document import Block, Column, Document, Heading, Paragraph, Table


def series(runs: Sequence[RunRecord], campaign: str) -> Answer:
    return Answer(
        lambda system: series_document(runs, campaign, system),
        lambda: [run_json(run) for run in runs],
        table=lambda system: Document("Runs", [run_table(runs, system)]),
    )


def banner_of(runs: Sequence[RunRecord]) -> str:
    simulated = sum(run.simulated for run in runs)
    return SIMULATED if simulated == len(runs) > 0 else f"PARTLY {SIMULATED}" * bool(simulated)


def series_document(runs: Sequence[RunRecord], campaign: str, system: UnitSystem) -> Document:
    blocks: list[Block] = [Paragraph("There are no runs here yet.")]
    if runs:
        blocks = [
            results_table("Mean results", MEAN_RESULTS, runs, system),
            results_table(
                "Dimensionless coefficients", (*COEFFICIENTS, "efficiency"), runs, system
            ),
            results_table("IEC terms", IEC_TERMS, runs, system),
            *remark_blocks(runs),
        ]
    count = f"{len(runs)} run{'s' * (len(runs) != 1)}"
    return Document(f"Runs of campaign {campaign}", blocks, count, banner_of(runs))


def results_table(
    title: str, keys: Sequence[str], runs: Sequence[RunRecord], system: UnitSystem
) -> Table:
    shown = {key: term_shown(key, runs, system) for key in keys}
    rows = [[run.name, *(s.cell(run.quantity(key)) for key, s in shown.items())] for run in runs]
    return Table(title, [Column("Run"), *(s.column() for s in shown.values())], rows)


def run_table(runs: Sequence[RunRecord], system: UnitSystem) -> Table:
    """Every result in one table, with what must travel with it."""
    keys = (*MEAN_RESULTS, "water_density", *COEFFICIENTS, *IEC_TERMS)
    results = results_table("Runs", keys, runs, system)
    names = ("Started", "Status", "Source", "Revision", "Flags")
    rows = [
        [
            *row,
            local_time(run.started),
            run.status,
            SIMULATED if run.simulated else run.origin,
            run.revision,
            " ".join(flag.message for flag in run.flags),
        ]
        for run, row in zip(runs, results.rows, strict=True)
    ]
    return Table("Runs", [*results.columns, *map(Column, names)], rows)


def remark_blocks(runs: Sequence[RunRecord]) -> list[Block]:
    """Each flag and each unusual status once, with the runs that have it."""
    mixed = banner_of(runs) not in ("", SIMULATED)
    remarks = defaultdict(list)
    for run in runs:
        if run.status == "recording":
            remarks["Still being recorded."].append(run.name)
        if run.discard_reason:
            remarks[f"Discarded: {run.discard_reason}"].append(run.name)
        if mixed and run.simulated:
            remarks[f"{SIMULATED}."].append(run.name)
        for flag in run.flags:
            remarks[f"{flag.message} ({flag.code})"].append(run.name)
    warnings = [
        Paragraph(
            f"{'All runs' if len(names) == len(runs) > 1 else ', '.join(names)}: {text}", True
        )
        for text, names in remarks.items()
    ]
    return [Heading("Flags"), *warnings] if warnings else []
