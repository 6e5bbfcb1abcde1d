"""The sheet of one run, after Fig. A14 of the ITTF report."""

from collections.abc import Sequence
from dataclasses import replace

from app.lab.basis import unpack
from app.lab.runs import RunRecord
from app.physics.quantity import KINDS, Kind, Quantity
from app.physics.units import UnitSystem
from app.reports.answer import Answer
from app.reports.cells import SIMULATED, Shown, budget_table, flag_blocks, local_time
from app.reports.run_json import run_json
from app.reports.terms import (
    COEFFICIENTS,
    IEC_TERMS,
    MEAN_RESULTS,
    channel_shown,
    result_shown,
    term_shown,
)
from exports.document import (
    Block,
    Cell,
    Column,
    Document,
    Fact,
    Facts,
    Heading,
    Measured,
    Paragraph,
    Table,
)
from exports.rounding import decimals_for

_ORIGINS = {"recorded": "recorded", "series": "imported samples", "means": "imported means"}


def run_sheet(run: RunRecord) -> Answer:
    return Answer(lambda system: sheet_document(run, system), lambda: run_json(run, whole=True))


def sheet_document(run: RunRecord, system: UnitSystem) -> Document:
    blocks: list[Block] = [Facts(_general_facts(run, system)), *flag_blocks(run.flags)]
    blocks += basis_blocks(run, system)
    if run.discard_reason:
        blocks.insert(0, Paragraph(f"Discarded: {run.discard_reason}", warning=True))
    if run.channels:
        blocks.append(_channel_table(run, system))
    if run.revision and (run.rig.has_turbine or run.origin != "recorded"):
        blocks.append(_result_table("Final results", MEAN_RESULTS, run, system))
        blocks.append(_result_table("Dimensionless coefficients", COEFFICIENTS, run, system))
        blocks.append(_result_table("IEC terms", IEC_TERMS, run, system))
    if run.results["efficiency"].parts:
        blocks.append(budget_table(run.results["efficiency"], result_shown("efficiency", system)))
    if run.channels:
        blocks += _scatter_blocks(run, system)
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


def _channel_shown(run: RunRecord, name: str, system: UnitSystem) -> Shown:
    if name in run.rig.channels and run.rig.channels[name].si == run.channels[name].unit:
        return channel_shown(run.rig, name, system)
    return term_shown(name, [run], system)


def _two_digits(width: float | None, shown: Shown) -> float | None:
    return None if width is None else float(f"{shown.width(width):.2g}")


def _rounded(value: float | None, mean: Quantity, shown: Shown) -> Cell:
    """A value to the decimals that its channel's mean is printed with."""
    if value is None:
        return None
    decimals = decimals_for(shown.width(mean.known_u95)) if mean.known_u95 else shown.decimals
    number = shown.number(value)
    return number if decimals is None else round(number, decimals)


def _channel_table(run: RunRecord, system: UnitSystem) -> Table:
    rows: list[list[Cell]] = []
    for name, channel in run.channels.items():
        shown, statistics = _channel_shown(run, name, system), channel.statistics
        spread = None if statistics.std is None else float(f"{shown.width(statistics.std):.3g}")
        extremes = [_rounded(x, channel.mean, shown) for x in (statistics.max, statistics.min)]
        rows.append(
            [channel.label, shown.unit_text, shown.row_cell(channel.mean), *extremes, spread]
        )
    columns = ["Channel", "Unit", "Mean", "Maximum", "Minimum"]
    counts = {channel.statistics.count for channel in run.channels.values()}
    title = f"Channels ({' or '.join(map(str, sorted(counts, reverse=True)))} samples each)"
    return Table(title, [*map(Column, columns), Column("Standard deviation", short="Std")], rows)


def _scatter_blocks(run: RunRecord, system: UnitSystem) -> list[Block]:
    rows: list[list[Cell]] = []
    for name, channel in run.channels.items():
        shown, statistics = _channel_shown(run, name, system), channel.statistics
        scatters = (statistics.scatter, statistics.scatter_if_independent)
        widths = ["unknown" if x is None else _two_digits(x, shown) for x in scatters]
        numbers = " + ".join(run.certificates.get(name, ())) or "none"
        rows.append([channel.label, shown.unit_text, *widths, numbers])
    names = ("Channel", "Unit", "Random", "t s/√n", "Certificate")
    return [
        Table("Scatter of the means, and certificates", [*map(Column, names)], rows),
        Paragraph(
            "Random is by batch means, at 95 %. t s/√n would hold only for independent samples; "
            "it is shown for comparison."
        ),
    ]


def checks_in_words(numbers: Sequence[int]) -> str:
    """Where a zero came from."""
    return f"check {' + '.join(map(str, numbers))}" if numbers else "as imported"


def basis_blocks(run: RunRecord, system: UnitSystem) -> list[Block]:
    """The zeros and the corrected inputs that the revision rests on, if there are any."""
    zeros = []
    for name, zero in unpack(run.basis.get("zeros")).items():
        shown = channel_shown(run.rig, name, system)
        offset = Measured(shown.width(zero.value or 0.0), zero.u95 and shown.width(zero.u95))
        label = f"{shown.label}, {checks_in_words(run.basis.get('zero_checks', {}).get(name, ()))}"
        zeros.append(Fact(label, offset, shown.unit_text))
    corrections = [
        Shown.of(name.replace("_", " ").capitalize(), value.unit, system).fact(value)
        for name, value in unpack(run.basis.get("corrections")).items()
    ]
    groups = (Facts(zeros, "Zeros taken off"), Facts(corrections, "Corrected inputs"))
    return [group for group in groups if group.items]


def width_cell(quantity: Quantity, kind: Kind, shown: Shown) -> Cell:
    """The systematic or the random part, or the word that says why there is no figure."""
    width = quantity.u95_of(kind)
    if width is None:
        return None if quantity.value is None else "unknown"
    return _two_digits(width, shown) if width else None


def _result_table(title: str, keys: Sequence[str], run: RunRecord, system: UnitSystem) -> Table:
    """A row a result, with the two parts of its uncertainty where any is known."""
    kinds = KINDS * any(run.results[key].parts for key in keys)
    rows: list[list[Cell]] = []
    for key in keys:
        result, shown = run.results[key], result_shown(key, system)
        widths = [width_cell(result, kind, shown) for kind in kinds]
        rows.append([shown.label, shown.unit_text, shown.row_cell(result), *widths])
    names = ["Result", "Unit", "Value", *(kind.capitalize() for kind in kinds)]
    return Table(title, [*map(Column, names)], rows)
