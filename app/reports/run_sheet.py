"""The sheet of one run, after Fig. A14 of the ITTF report."""

from collections.abc import Sequence
from dataclasses import replace

from app.lab.runs import RunRecord
from app.physics.units import UnitSystem
from app.reports.answer import Answer
from app.reports.cells import SIMULATED, budget_table, flag_blocks, local_time
from app.reports.run_json import run_json
from app.reports.terms import (
    COEFFICIENTS,
    IEC_TERMS,
    MEAN_RESULTS,
    channel_shown,
    result_shown,
    term_shown,
)
from exports.document import Block, Cell, Column, Document, Fact, Facts, Heading, Paragraph, Table

_ORIGINS = {"recorded": "recorded", "series": "imported samples", "means": "imported means"}


def run_sheet(run: RunRecord) -> Answer:
    return Answer(lambda system: sheet_document(run, system), lambda: run_json(run, whole=True))


def sheet_document(run: RunRecord, system: UnitSystem) -> Document:
    blocks: list[Block] = [Facts(_general_facts(run, system)), *flag_blocks(run.flags)]
    if run.discard_reason:
        blocks.insert(0, Paragraph(f"Discarded: {run.discard_reason}", warning=True))
    if run.channels:
        blocks.append(_channel_table(run, system))
    if run.revision:
        blocks.append(_result_table("Final results", MEAN_RESULTS, run, system))
        blocks.append(_result_table("Dimensionless coefficients", COEFFICIENTS, run, system))
        blocks.append(_result_table("IEC terms", IEC_TERMS, run, system))
    if run.results["efficiency"].parts:
        blocks.append(budget_table(run.results["efficiency"], result_shown("efficiency", system)))
    if run.notes:
        blocks.append(Heading("Notes"))
        blocks += [Paragraph(f"{local_time(n.created)}, {n.who}: {n.text}") for n in run.notes]
    if run.checksum:
        blocks.append(Facts([Fact("Raw SHA-256", run.checksum)]))
    return Document(
        f"Run {run.name}", blocks, f"Campaign {run.campaign}", SIMULATED * run.simulated
    )


def _general_facts(run: RunRecord, system: UnitSystem) -> list[Fact]:
    facts = [
        Fact("Status", f"{run.status}, {_ORIGINS[run.origin]}"),
        Fact("Started", local_time(run.started)),
        Fact("Duration", run.seconds, "s"),
        Fact("Operator", run.operator or None),
        Fact("Rig", run.rig.name),
        Fact("Revision", run.revision or None),
    ]
    labels = {entry.name: entry.setting.label for entry in run.rig.entries}
    for name, value in run.entries.items():
        if isinstance(value, str):
            facts.append(Fact(labels.get(name, name), value))
        else:
            shown = term_shown(name, [run], system)
            facts.append(replace(shown, label=labels.get(name, name), decimals=None).fact(value))
    for name, mean in run.means.items():
        if name not in MEAN_RESULTS:
            facts.append(term_shown(name, [run], system).fact(mean.value))
    return [fact for fact in facts if fact.value is not None]


def _channel_table(run: RunRecord, system: UnitSystem) -> Table:
    rows: list[list[Cell]] = []
    for name, channel in run.channels.items():
        if name in run.rig.channels and run.rig.channels[name].si == channel.unit:
            shown = channel_shown(run.rig, name, system)
        else:
            shown = term_shown(name, [run], system)
        statistics = channel.statistics
        spread = None if statistics.std is None else float(f"{shown.width(statistics.std):.3g}")
        extremes = [shown.cell(statistics.max), shown.cell(statistics.min)]
        extremes = [float(f"{x:.5g}") if isinstance(x, float) else x for x in extremes]
        rows.append([channel.label, shown.unit_text, shown.cell(channel.mean), *extremes, spread])
    columns = ["Channel", "Unit", "Mean", "Maximum", "Minimum"]
    counts = {channel.statistics.count for channel in run.channels.values()}
    title = f"Channels ({' or '.join(map(str, sorted(counts, reverse=True)))} samples each)"
    return Table(title, [*map(Column, columns), Column("Standard deviation", short="Std")], rows)


def _result_table(title: str, keys: Sequence[str], run: RunRecord, system: UnitSystem) -> Table:
    """A row a result, with the two parts of its uncertainty where any is known."""
    parted = any(run.results[key].parts for key in keys)
    rows: list[list[Cell]] = []
    for key in keys:
        result, shown = run.results[key], result_shown(key, system)
        row = [shown.label, shown.unit_text, shown.cell(result)]
        for width in [result.u95_of("systematic"), result.u95_of("random")] * parted:
            unknown = None if result.value is None else "unknown"
            row.append(unknown if width is None else float(f"{shown.width(width):.2g}"))
        rows.append(row)
    parts = [Column("Systematic"), Column("Random")] * parted
    return Table(title, [Column("Result"), Column("Unit"), Column("Value"), *parts], rows)
