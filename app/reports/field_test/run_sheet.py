"""One run of an acceptance test, with every reading."""

from app.lab.acceptance.folder import FieldTest
from app.lab.acceptance.reduction import FieldRun
from app.physics.units import UnitSystem
from app.reports.answer import Answer
from app.reports.cells import SIMULATED, budget_table, flag_blocks
from app.reports.field_test.acceptance_json import run_json
from app.reports.field_test.summary import MEAN_COLUMNS, mean_rows
from app.reports.field_test.terms import reading_shown, shown
from exports.document import Block, Cell, Column, Document, Fact, Facts, Paragraph, Table
from exports.rounding import cell_text

READING_COLUMNS = [Column("No."), Column("Reading"), Column("Value"), Column("Origin")]


def reading_rows(run: FieldRun) -> list[list[Cell]]:
    return [
        [number, r.name, r.text, r.place if r.struck is None else f"STRUCK OUT: {r.struck}"]
        for number, r in enumerate(run.sheet.readings, 1)
    ]


def provisional(run: FieldRun, system: UnitSystem) -> str:
    """How the run stands, in a sentence."""
    converted = run.results["efficiency"].value is not None
    keys = {
        "efficiency" if converted else "measured_efficiency": "provisional efficiency"
        + ("" if converted else " (not converted)"),
        "net_head": "net head",
    }
    found = [
        f"{label} {cell_text(kind.cell(run.results[key]), kind.decimals)} {kind.unit}"
        for key, label in keys.items()
        if run.results[key].value is not None and (kind := shown(key, system))
    ]
    found = found if run.results["measured_efficiency"].value else ["no efficiency yet", *found]
    return f"Run {run.name}: {', '.join(found)}."


def run_sheet(test: FieldTest, run: FieldRun) -> Answer:
    simulated = test.contract.simulated or bool(run.gauging and run.gauging.simulated)
    title, banner = f"Run {run.name}: {test.contract.plant}", SIMULATED if simulated else ""
    readings = Table("Readings", READING_COLUMNS, reading_rows(run))

    def document(system: UnitSystem) -> Document:
        facts = [Fact("Unit", run.unit), Fact("Load point", run.load_point or None)]
        if run.gauging:
            facts.append(Fact("Gauging", f"{run.gauging.name}, version {run.gauging.version}"))
        facts += [
            shown("net_head", system, f"Head by {h.name}").fact(run.results[f"net_head_{h.name}"])
            for h in test.contract.heads
        ]
        keys = ("discharge", "power", "measured_efficiency", "output", "efficiency")
        facts += [shown(key, system).fact(run.results[key]) for key in keys]
        blocks: list[Block] = [Paragraph(warning, warning=True) for warning in test.warnings]
        blocks += [Facts(facts), *flag_blocks(run.flags)]
        blocks += [Table("Means", MEAN_COLUMNS, mean_rows(test, run, system)), readings]
        if run.results["efficiency"].value is not None:
            blocks.append(budget_table(run.results["efficiency"], shown("efficiency", system)))
        return Document(title, blocks, banner=banner)

    return Answer(
        document,
        lambda: run_json(run, whole=True) | {"simulated": simulated, "warnings": test.warnings},
        lambda _: Document(title, [readings], banner=banner),
    )


def mean_so_far(test: FieldTest, run: FieldRun, name: str, system: UnitSystem) -> str:
    """How one reading stands, in a sentence; nothing if the run has none."""
    if (mean := run.means.get(name)) is None:
        return ""
    kind = reading_shown(test, name, system)
    text = cell_text(kind.cell(mean.quantity.value), kind.decimals)
    text += f" ± {kind.width(mean.scatter):.2g}" if mean.scatter else ""
    count = f"mean of {mean.count}" if mean.count > 1 else "one reading"
    return f"{kind.label} so far: {f'{text} {kind.unit_text}'.strip()}, {count}."
