"""Zero checks, each channel in its own unit."""

from collections.abc import Sequence
from typing import Any

from app.lab.zeros import ZeroRecord
from app.reports.answer import Answer
from app.reports.cells import SIMULATED, Shown, flag_blocks, local_time
from exports.document import Block, Cell, Column, Document, Measured, Paragraph, Table

ZERO_COLUMNS = ("Check", "Stage", "Taken", "Operator", "State")


def zero_row(check: ZeroRecord) -> list[Cell]:
    states = ["applied"] * bool(check.applied) + [SIMULATED] * check.simulated
    states += ["flagged"] * any(zero.flags for zero in check.channels.values())
    taken = (local_time(check.created) or "")[:16]
    return [check.number, check.stage, taken, check.operator, ", ".join(states)]


def applied_in_words(check: ZeroRecord) -> str:
    warnings = [flag.message for name in check.applied for flag in check.channels[name].flags]
    return " ".join([f"New runs take off the zeros of {', '.join(check.applied)}.", *warnings])


def zero_json(check: ZeroRecord) -> dict[str, Any]:
    return {
        "number": check.number,
        "stage": check.stage,
        "time": check.created.isoformat(),
        "operator": check.operator,
        "simulated": check.simulated,
        "applied": check.applied,
        "channels": {
            name: {"reading": z.reading, "expected": z.expected, "offset": z.offset.to_json()}
            for name, z in check.channels.items()
        },
        "flags": [flag.to_json() for zero in check.channels.values() for flag in zero.flags],
    }


def _blocks(check: ZeroRecord, before: ZeroRecord | None) -> list[Block]:
    """A check after a test is set beside the last one before it."""
    rows: list[list[Cell]] = []
    for name, zero in check.channels.items():
        shown, offset = Shown(zero.label, zero.offset.unit, zero.unit), zero.offset
        cell = Measured(shown.width(offset.value or 0.0), offset.u95 and shown.width(offset.u95))
        row = [zero.label, zero.unit, shown.cell(zero.expected), cell]
        if before:
            earlier = before.channels.get(name)
            shift = earlier and (offset.value or 0.0) - (earlier.offset.value or 0.0)
            row.append(None if shift is None else float(f"{shown.width(shift):.2g}"))
        rows.append([*row, "yes" if name in check.applied else "no"])
    since = [f"Since check {before.number}"] if before else []
    names = ["Channel", "Unit", "Expected", "Offset", *since, "Applied"]
    title = f"Zero check {check.number}, {check.stage} the test, {local_time(check.created)}"
    flags = [flag for zero in check.channels.values() for flag in zero.flags]
    return [Table(title, [*map(Column, names)], rows), *flag_blocks(flags)]


def zero_checks(checks: Sequence[ZeroRecord], only: int | None = None) -> Answer:
    """All of a campaign's checks, or the one of that number."""
    blocks: list[Block] = []
    shown, before = [check for check in checks if only in (None, check.number)], None
    for check in checks:
        if check in shown:
            blocks += _blocks(check, before if check.stage == "after" else None)
        before = check if check.stage == "before" else before
    document = Document(
        "Zero checks" if only is None else "Zero check",
        blocks or [Paragraph("This campaign has no zero checks yet.")],
        banner=SIMULATED * any(check.simulated for check in shown),
    )
    json = [zero_json(check) for check in shown]
    return Answer(lambda system: document, lambda: json if only is None else json[0])
