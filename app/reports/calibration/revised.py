"""What reducing again changes: in what the runs rest on, and in each result."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from app.lab.basis import Basis
from app.lab.revising import Revised, correctable
from app.physics.performance import RESULTS
from app.physics.quantity import Flag, Quantity
from app.physics.units import UnitSystem
from app.reports.answer import Answer
from app.reports.cells import SIMULATED, Shown, flag_blocks
from app.reports.run_sheet import checks_in_words
from app.reports.series import banner_of
from app.reports.terms import result_shown
from exports.document import Block, Cell, Column, Document, Paragraph, Table

_ROUNDING = 1e-12
_STORED_WIDTHS = 1e-4  # a stored uncertainty has six digits


def _changed(item: Revised) -> dict[str, tuple[Quantity, Quantity]]:
    """The results whose value or uncertainty differs, before and after."""

    def differ(old: float | None, new: float | None, tolerance: float) -> bool:
        return old != new and (old is None or new is None or abs(new - old) > tolerance * abs(old))

    pairs = {key: (item.before.results[key], item.after.results[key]) for key in RESULTS}
    return {
        key: (old, new)
        for key, (old, new) in pairs.items()
        if differ(old.value, new.value, _ROUNDING) or differ(old.u95, new.u95, _STORED_WIDTHS)
    }


def _rests_on(item: Revised, basis: Basis, system: UnitSystem) -> dict[str, str]:
    facts = {
        f"{name} certificate": " + ".join(sheet.number for sheet in sheets)
        for name, sheets in basis.certificates.items()
    }
    for name, numbers in basis.zero_checks.items():
        facts[f"{name} zero"] = checks_in_words(numbers)
    for name, stated in (correctable(item.before) | dict(basis.corrections)).items():
        shown = Shown.of(name, stated.unit, system)
        width = "" if stated.u95 is None else f" ± {shown.width(stated.u95):.2g}"
        facts[name] = f"{shown.number(stated.value or 0.0):.7g}{width} {shown.unit_text}"
    return facts


def _remarks(revised: Sequence[Revised], system: UnitSystem) -> list[Block]:
    """Each change of basis and each new flag once, with the runs that it touches."""
    changes: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    flags: dict[Flag, list[str]] = defaultdict(list)
    for item in revised:
        old, new = (_rests_on(item, b, system) for b in (item.basis_before, item.after.basis))
        for what in old | new:
            if old.get(what) != new.get(what):
                changes[what, old.get(what, "none"), new.get(what, "none")].append(item.before.name)
        for flag in item.after.flags:
            if flag not in item.before.flags:
                flags[flag].append(item.before.name)

    def which(names: list[str]) -> str:
        return "All" if len(names) == len(revised) > 1 else ", ".join(names)

    rows = [[*change, which(names)] for change, names in changes.items()]
    table = Table(
        "What the runs rest on", [*map(Column, ("What", "Before", "After", "Runs"))], rows
    )
    raised = [replace(f, message=f"{which(names)}: {f.message}") for f, names in flags.items()]
    return [*[table] * bool(rows), *flag_blocks(raised)]


def _cells(old: Quantity, new: Quantity, shown: Shown) -> list[Cell]:
    if old.value is None or new.value is None:
        return [shown.cell(old), shown.cell(new), None, None]
    change = new.value - old.value
    change = change if abs(change) > _ROUNDING * abs(old.value) else 0.0
    relative = 100 * change / abs(old.value) if old.value else None
    return [shown.cell(old), shown.cell(new), float(f"{shown.width(change):.3g}"), relative]


def _columns(unit: str = "") -> list[Column]:
    values = [Column(name, unit) for name in ("Before", "After", "Change")]
    return [*values, Column("Relative", "%", 3)]


def _efficiency_table(revised: Sequence[Revised], system: UnitSystem) -> Table:
    shown = result_shown("efficiency", system)
    pairs = [(r.before.results["efficiency"], r.after.results["efficiency"]) for r in revised]
    rows = [[r.before.name, *_cells(*pair, shown)] for r, pair in zip(revised, pairs, strict=True)]
    return Table("Efficiency", [Column("Run"), *_columns("%")], rows)


def _run_table(item: Revised, system: UnitSystem) -> Table:
    rows = []
    for key, pair in _changed(item).items():
        shown = result_shown(key, system)
        rows.append([shown.axis, *_cells(*pair, shown)])
    return Table(f"Run {item.before.name}", [Column("Result"), *_columns()], rows)


def _narrowed(table: Table) -> Table:
    """Without the absolute change, so that it stands in 80 columns."""
    rows = [[*row[:3], row[4]] for row in table.rows]
    return Table(table.title, [*table.columns[:3], Column("Change", "%", 3)], rows)


def _one_table(revised: Sequence[Revised], system: UnitSystem) -> Document:
    rows = [
        [item.before.name, *row, SIMULATED * item.before.simulated]
        for item in revised
        for row in _run_table(item, system).rows
    ]
    columns = [Column("Run"), Column("Result"), *_columns(), Column("Source")]
    return Document("Changes", [Table("Changes", columns, rows)])


def _json(item: Revised, kept: bool) -> dict[str, Any]:
    return {
        "name": item.before.name,
        "simulated": item.before.simulated,
        "revision": item.before.revision + kept,
        "checksum": item.after.checksum,
        "certificates": item.after.basis.to_json().get("certificates", {}),
        "changes": {
            key: {"before": old.to_json(), "after": new.to_json()}
            for key, (old, new) in _changed(item).items()
        },
        "flags": [flag.to_json() for flag in item.after.flags],
    }


def revision_answer(revised: Sequence[Revised], reason: str | None = None) -> Answer:
    """A preview or, with the `reason` that they were kept for, the new revisions."""

    def document(system: UnitSystem) -> Document:
        tables = [_narrowed(table) for item in revised if (table := _run_table(item, system)).rows]
        blocks = [*_remarks(revised, system), _efficiency_table(revised, system), *tables]
        if not tables:
            blocks.append(Paragraph("No result changes."))
        whole = Document("Reducing again: preview", blocks, "Nothing has been changed yet.", banner)
        if reason is None:
            return whole
        return replace(whole, title="Reduced again", subtitle=f"Kept as new revisions: {reason}")

    banner, kept = banner_of([item.before for item in revised]), reason is not None
    return Answer(
        document,
        lambda: {"kept": kept, "reason": reason, "runs": [_json(item, kept) for item in revised]},
        lambda system: _one_table(revised, system),
    )
