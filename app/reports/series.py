"""The tables of a series of runs, after Fig. A17 of the ITTF report."""

from collections import defaultdict
from collections.abc import Sequence

from app.errors import Refusal
from app.lab.runs import RunRecord
from app.lab.selection import name_after
from app.physics.units import UnitSystem
from app.reports.answer import Answer
from app.reports.cells import SIMULATED
from app.reports.run_json import run_json
from app.reports.run_table import RESULT_COLUMNS, input_keys, run_table
from app.reports.terms import COEFFICIENTS, IEC_TERMS, MEAN_RESULTS, term_shown
from exports.document import Block, Cell, Column, Document, Heading, Paragraph, Table

MOST_COMPARED = 12


def series(runs: Sequence[RunRecord], campaign: str, search: str = "") -> Answer:
    """`search` is what the runs were found by, if they were."""
    return Answer(
        lambda system: series_document(runs, campaign, system, search),
        lambda: [run_json(run) for run in runs],
        table=lambda system: Document("Runs", [run_table(runs, system)]),
    )


def banner_of(runs: Sequence[RunRecord]) -> str:
    simulated = sum(run.simulated for run in runs)
    return SIMULATED if simulated == len(runs) > 0 else f"PARTLY {SIMULATED}" * bool(simulated)


def series_document(
    runs: Sequence[RunRecord], campaign: str, system: UnitSystem, search: str = ""
) -> Document:
    blocks: list[Block] = [
        Paragraph("No run matches." if search else "There are no runs here yet.")
    ]
    if runs:
        blocks = [
            results_table("Mean results", MEAN_RESULTS, runs, system),
            results_table(
                "Dimensionless coefficients", (*COEFFICIENTS, "efficiency"), runs, system
            ),
            results_table("IEC terms", IEC_TERMS, runs, system),
            *remark_blocks(runs),
        ]
    subtitle = count_text(len(runs)) + f" with {search}" * bool(search)
    return Document(f"Runs of {campaigns_text(runs, campaign)}", blocks, subtitle, banner_of(runs))


def count_text(count: int) -> str:
    return f"{count:,} run{'s' * (count != 1)}"


def campaigns_text(runs: Sequence[RunRecord], otherwise: str = "") -> str:
    names = list(dict.fromkeys(run.campaign for run in runs)) or [otherwise]
    return f"campaign{'s' * (len(names) > 1)} {', '.join(names)}"


def results_table(
    title: str, keys: Sequence[str], runs: Sequence[RunRecord], system: UnitSystem
) -> Table:
    shown = {key: term_shown(key, runs, system) for key in keys}
    rows = [
        [name, *(s.cell(run.quantity(key)) for key, s in shown.items())]
        for name, run in zip(named(runs), runs, strict=True)
    ]
    return Table(title, [Column("Run"), *(s.column() for s in shown.values())], rows)


def named(runs: Sequence[RunRecord]) -> list[str]:
    """The runs' names, each with its campaign if they are of several."""
    several = len({run.campaign for run in runs}) > 1
    return [f"{run.name} ({run.campaign})" if several else run.name for run in runs]


def comparison(runs: Sequence[RunRecord]) -> Answer:
    """A column a run, and a row for each result or input that any of them has."""
    if not 2 <= len(runs) <= MOST_COMPARED:
        raise Refusal(f"Compare 2 to {MOST_COMPARED} runs, not {len(runs)}.")
    keys = [
        key
        for key in (*RESULT_COLUMNS, *input_keys(runs))
        if len({q.unit for run in runs if (q := run.quantity(key)) and q.value is not None}) == 1
    ]

    def document(system: UnitSystem) -> Document:
        rows: list[list[Cell]] = []
        for key in keys:
            shown = term_shown(key, runs, system)
            rows.append([shown.axis, *(shown.row_cell(run.quantity(key)) for run in runs)])
        table = Table("Comparison", [Column("Result"), *map(Column, named(runs))], rows)
        return Document("Comparison", [table, *remark_blocks(runs)], banner=banner_of(runs))

    return Answer(document, lambda: [run_json(run) for run in runs])


def runs_text(some: Sequence[RunRecord], runs: Sequence[RunRecord]) -> str:
    """Some of the runs in few words: names that count up by one are written as R12..R25."""
    if len(some) == len(runs) > 1:
        return "All runs"
    several = len({run.campaign for run in runs}) > 1
    stretches: list[list[RunRecord]] = []
    for run in some:
        last = stretches[-1][-1] if stretches else None
        if last and (last.campaign, name_after(last.name)) == (run.campaign, run.name):
            stretches[-1].append(run)
        else:
            stretches.append([run])
    return ", ".join(
        (f"{own[0].name}..{own[-1].name}" if len(own) > 2 else ", ".join(r.name for r in own))
        + f" ({own[0].campaign})" * several
        for own in stretches
    )


def remark_blocks(runs: Sequence[RunRecord]) -> list[Block]:
    """Each flag and each unusual status once, with the runs that have it."""
    mixed = banner_of(runs) not in ("", SIMULATED)
    remarks = defaultdict(list)
    for run in runs:
        if run.status == "recording":
            remarks["Still being recorded."].append(run)
        if run.discard_reason:
            remarks[f"Discarded: {run.discard_reason}"].append(run)
        if mixed and run.simulated:
            remarks[f"{SIMULATED}."].append(run)
        for flag in run.flags:
            remarks[f"{flag.message} ({flag.code})"].append(run)
    warnings = [Paragraph(f"{runs_text(own, runs)}: {text}", True) for text, own in remarks.items()]
    return [Heading("Flags"), *warnings] if warnings else []
