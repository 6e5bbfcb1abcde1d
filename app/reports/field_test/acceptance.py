"""The acceptance report: verdicts first, then all that they rest on."""

from collections.abc import Iterator

from app.lab.acceptance.journal import journal_of, read_journal
from app.lab.acceptance.verdicts import Acceptance, Verdict
from app.physics.quantity import Quantity
from app.physics.units import UnitSystem
from app.reports.answer import Answer, StudyDraft
from app.reports.cells import SIMULATED, Shown, budget_table
from app.reports.field_test import acceptance_json, basis, curves, summary
from app.reports.field_test.terms import (
    OUTCOMES,
    guarantee_name,
    relative,
    run_names,
    shown,
    verdict_shown,
)
from app.reports.provenance import file_inputs
from exports.document import (
    Block,
    Cell,
    Column,
    Document,
    Fact,
    Facts,
    Heading,
    Paragraph,
    Signatures,
    Table,
)


def acceptance_report(result: Acceptance) -> Answer:
    test, contract = result.test, result.test.contract
    journal = journal_of(test.path)
    files = [file_inputs(test.path) | {"text": test.text}]
    files += [file_inputs(path, table) for path, table in test.tables.items()]
    if journal.exists():
        deeds = [deed.model_dump(exclude_defaults=True) for _, deed in read_journal(journal)[0]]
        files.append(file_inputs(journal) | {"entries": deeds})
    title, banner = f"Acceptance test: {contract.plant}", SIMULATED if result.simulated else ""

    def document(system: UnitSystem) -> Document:
        blocks = [
            *_opening(result, system),
            *_verdicts(result, system),
            *_units(result, system),
            *_flags(result),
            *curves.curve_blocks(result, system),
            *summary.summary_blocks(result, system),
            *_uncertainty(result, system),
            *basis.basis_blocks(result, files, system),
            Signatures(contract.signatures),
        ]
        return Document(title, blocks, "A value is followed by its uncertainty at 95 %.", banner)

    return Answer(
        document,
        lambda: acceptance_json.acceptance_json(result),
        lambda system: Document(title, [summary.plain_table(result, system)], banner=banner),
        StudyDraft("acceptance", {"files": files}, contract.limits.model_dump()),
    )


def _opening(result: Acceptance, system: UnitSystem) -> Iterator[Block]:
    contract = result.test.contract
    facts = [Fact(label, text) for label, text in contract.particulars.items()]
    facts.append(shown("net_head", system, "Specified head").fact(contract.specified_head))
    yield Facts([*facts, Fact("Contractual head", f"by {contract.contractual_head}")])
    if contract.note:
        yield Paragraph(contract.note)
    yield from (Paragraph(warning, warning=True) for warning in result.test.warnings)


def conclusion(verdicts: list[Verdict]) -> str:
    """One sentence."""
    if not verdicts:
        return "The test file states no guarantee."
    if all(verdict.met for verdict in verdicts):
        return "Every guarantee is met."
    titles = [(v.met, guarantee_name(v.guarantee, v.unit)) for v in verdicts]
    return " ".join(
        f"{OUTCOMES[outcome].capitalize()}: {', '.join(names)}."
        for outcome in (False, None, True)
        if (names := [title[0].lower() + title[1:] for met, title in titles if met is outcome])
    )


def _width_cell(quantity: Quantity, kind: Shown) -> Cell:
    """The uncertainty by itself; where only a part is known, that part if it is worth a figure."""
    if quantity.value is None:
        return None
    width = round(kind.width(quantity.known_u95 or 0.0), kind.decimals)
    return width if quantity.u95 is not None else f">{width:g}" if width else "unknown"


def _apart(quantity: Quantity, kind: Shown) -> list[Cell]:
    """Value and uncertainty in two cells: a contract turns on more digits than ± would leave."""
    return [kind.cell(quantity.value), _width_cell(quantity, kind)]


def _apart_columns(kind: Shown) -> list[Column]:
    return [kind.column(), Column("U95", kind.unit_text, kind.decimals)]


def _verdict_row(verdict: Verdict, system: UnitSystem) -> list[Cell]:
    """Rounded here, for each row has decimals of its own: enough to show the margin's sign."""
    kind, margin = verdict_shown(verdict.guarantee, system, verdict.unit), verdict.margin.value
    decimals = kind.decimals or 0
    while margin and not round(kind.width(margin), decimals) and decimals < 6:
        decimals += 1
    values = (verdict.required, verdict.measured.value, margin)
    return [
        f"{kind.label} [{kind.unit}]" if kind.unit_text else kind.label,
        OUTCOMES[verdict.met],
        *(None if value is None else round(kind.number(value), decimals) for value in values),
        _width_cell(verdict.measured, kind),
        OUTCOMES[verdict.without_credit if verdict.credited else verdict.with_credit],
    ]


def _verdicts(result: Acceptance, system: UnitSystem) -> Iterator[Block]:
    verdicts, guarantees = result.verdicts, result.test.contract.guarantees
    yield Heading("Conclusion")
    yield Paragraph(conclusion(verdicts), warning=not all(verdict.met for verdict in verdicts))
    if not verdicts:
        return
    columns = [
        Column("Guarantee"),
        Column("Verdict"),
        *map(Column, ("At least", "Measured", "Margin", "U95")),
        Column("Without credit" if guarantees.credit_for_uncertainty else "With credit"),
    ]
    yield Table("Verdicts", columns, [_verdict_row(verdict, system) for verdict in verdicts])
    binding = "with" if guarantees.credit_for_uncertainty else "without"
    text = f"The verdicts are {binding} credit to the supplier for the uncertainty."
    shared = {v.guarantee for v in verdicts if not v.unit and len(result.units) > 1}
    if guarantees.efficiency and "weighted_efficiency" in shared:
        of = "the mean of the units" if guarantees.efficiency.of == "mean" else "the lowest unit's"
        text += f" Weighted efficiency is {of}."
    if "maximum_output" in shared:
        text += " Maximum output is the lowest unit's."
    yield Paragraph(text)
    for verdict in verdicts:
        if verdict.notes:
            title = guarantee_name(verdict.guarantee, verdict.unit)
            yield Paragraph(f"{title}. {' '.join(verdict.notes)}")


def _units(result: Acceptance, system: UnitSystem) -> Iterator[Block]:
    contract = result.test.contract
    others = [head.name for head in contract.heads if head.name != contract.contractual_head]
    weighted, top = (
        verdict_shown(key, system) for key in ("weighted_efficiency", "maximum_output")
    )
    columns = [Column("Unit"), *_apart_columns(weighted)]
    columns += [Column(f"By {name}", "%", 2) for name in others]
    rows: list[list[Cell]] = [
        [
            unit.name,
            *_apart(unit.efficiency, weighted),
            *(weighted.cell(unit.by_head[name].value) for name in others),
            top.cell(unit.maximum_output),
            unit.top_run.name if unit.top_run else None,
        ]
        for unit in result.units
    ]
    if len(rows) > 1:
        means = [weighted.cell(result.by_head[name].value) for name in others]
        rows.append(["Mean", *_apart(result.efficiency, weighted), *means, None, None])
    yield Heading("Results at the specified head")
    yield Table("Units", [*columns, top.column(), Column("In run")], rows)
    if contract.load_points:
        yield _selected(result, system)
    if result.together:
        yield summary.together_table(result.together, system)


def _selected(result: Acceptance, system: UnitSystem) -> Table:
    output, efficiency, guaranteed = (
        shown(key, system) for key in ("output", "efficiency", "guaranteed_efficiency")
    )
    rows: list[list[Cell]] = [
        [
            *(unit.name, each.point.name, each.point.weight, run_names(each.runs)),
            output.cell(each.result("output", "W")),
            *_apart(each.result("efficiency", "1"), efficiency),
            guaranteed.cell(each.result("guaranteed_efficiency", "1").value),
        ]
        for unit in result.units
        for each in unit.selected
    ]
    columns = [*map(Column, ("Unit", "Load point", "Weight", "Run")), output.column()]
    columns += [*_apart_columns(efficiency), guaranteed.column()]
    return Table("Selected runs", columns, rows)


def _flags(result: Acceptance) -> Iterator[Block]:
    rows = [[run.name, flag.code, flag.message] for run in result.runs for flag in run.flags]
    if together := result.together:
        rows += [
            [run.name, flag.code, f"Together over alone: {flag.message}"]
            for run in (*together.together, *together.alone)
            for flag in run.flags
            if [run.name, flag.code, flag.message] not in rows
        ]
    if rows:
        yield Table("Flags", [Column("Run"), Column("Flag"), Column("Message")], rows)


def _uncertainty(result: Acceptance, system: UnitSystem) -> Iterator[Block]:
    keys = ("power", "discharge", "net_head", "efficiency")
    rows: list[list[Cell]] = [
        [
            unit.name,
            each.point.name,
            run_names(each.runs),
            *(relative(each.result(key, "1")) for key in keys),
        ]
        for unit in result.units
        for each in unit.selected
        if each.runs
    ]
    judged = [
        verdict
        for verdict in result.verdicts
        if _width_cell(verdict.measured, verdict_shown(verdict.guarantee, system))
        not in (None, "unknown")
    ]
    if rows or judged:
        yield Heading("Uncertainty")
    if rows:
        columns = [Column("Unit"), Column("Load point"), Column("Run")]
        columns += [Column(shown(key, system).label, "%", 2) for key in keys]
        yield Table("Relative uncertainty", columns, rows)
    for verdict in judged:
        yield budget_table(verdict.measured, verdict_shown(verdict.guarantee, system, verdict.unit))
