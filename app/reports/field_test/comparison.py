"""Two flow systems compared through the same taps, in the units of the first."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.field_test.winter_kennedy import (
    Comparison,
    Taps,
    compare_stated,
    compare_taps,
    differs,
    positive_column,
)
from app.physics.quantity import Quantity
from app.physics.settings import Setting
from app.physics.units import from_si, si_unit
from app.reports.answer import Answer, StudyDraft
from app.reports.cells import SIMULATED
from app.reports.field_test.taps import (
    axis,
    column_units,
    limits_json,
    linear_json,
    measured,
    taps_of,
    warning_blocks,
)
from app.reports.provenance import file_inputs
from exports.document import (
    Block,
    Cell,
    Column,
    Document,
    Figure,
    Measured,
    Paragraph,
    Series,
    Table,
)

_LIMITS = "With its 95 % limits, as 12166.4 +- 29."
STATED = (
    Setting("a", "Reference: a", "measured", positive=True, help=_LIMITS),
    Setting("b", "Reference: b", "measured", help=_LIMITS),
    Setting("a1", "Other: a1", "measured", positive=True, help=_LIMITS),
    Setting("b1", "Other: b1", "measured", help=_LIMITS),
)
TITLE = "Two flow systems compared"
_METHOD = (
    "Each system is Q = a√D + b on the same taps, so Q1 = kQ + c with k = a1/a and c = b1 − kb. "
)


def _relation(found: Comparison, q_unit: str, size: float) -> Table:
    def significant(quantity: Quantity, null: float, scale: float) -> str:
        return (
            "unknown" if quantity.u95 is None else "yes" if differs(quantity, null, scale) else "no"
        )

    k, biased = found.k, significant(found.k, 1.0, 1.0)
    bias = Measured(100 * ((k.value or 0.0) - 1), k.u95 and 100 * k.u95)
    rows: list[list[Cell]] = [
        ["k", measured(k), "", biased],
        ["Proportional bias, k − 1", bias, "%", biased],
        ["Offset, c", measured(found.c), q_unit, significant(found.c, 0.0, size)],
    ]
    return Table("Q1 = kQ + c", [*map(Column, ("Term", "Value", "Unit", "Significant"))], rows)


def _systems(rows: Sequence[tuple[str, Quantity, Quantity]], q_unit: str) -> Table:
    columns = [Column("System"), Column("a"), Column("b", q_unit)]
    return Table("Systems", columns, [[name, measured(a), measured(b)] for name, a, b in rows])


def _json(found: Comparison) -> dict[str, Any]:
    return {
        "k": limits_json(found.k),
        "c": limits_json(found.c),
        "curvature": found.curvature and limits_json(found.curvature),
        "flags": [flag.to_json() for flag in found.flags],
    }


def stated_comparison(stated: Mapping[str, Quantity]) -> Answer:
    found = compare_stated(**stated)
    systems = [
        ("Reference, Q", stated["a"], stated["b"]),
        ("Other, Q1", stated["a1"], stated["b1"]),
    ]
    blocks: list[Block] = [
        _relation(found, "", 1.0),
        _systems(systems, ""),
        Paragraph(
            f"{_METHOD}The stated limits are taken to be unrelated. Curvature cannot be tested "
            "without the points."
        ),
    ]
    inputs = {name: limits_json(quantity) for name, quantity in stated.items()}
    return Answer(
        lambda _: Document(TITLE, blocks),
        lambda: _json(found),
        study=StudyDraft("flow-comparison", inputs),
    )


def _in_units_of(first: Readings, second: Readings, name: str) -> Array:
    unit, own = first.column(name).unit, second.column(name).unit
    if unit == own:
        return positive_column(second, name)
    if unit is None or own is None:
        raise Refusal(
            f'"{name}" has a unit in only one of {first.origin} and {second.origin}. '
            "Give it one in both headings."
        )
    return from_si(positive_column(second, name, si_unit(unit)), unit)


def file_comparison(files: Sequence[tuple[Path, Readings]], simulated: bool) -> Answer:
    """The first file is the reference's."""
    (_, first), (_, second) = files
    reference, (_, q_unit) = taps_of(first), column_units(first)
    other = taps_of(second, [_in_units_of(first, second, n) for n in ("differential", "discharge")])
    found, warnings = compare_taps(reference, other), [*first.warnings, *second.warnings]
    systems = [
        (f"Reference, Q: {first.origin}", reference.a, reference.b),
        (f"Other, Q1: {second.origin}", other.a, other.b),
    ]
    blocks: list[Block] = [
        _relation(found, q_unit, float(reference.discharge.max())),
        *warning_blocks(warnings, found.flags),
        _systems(systems, q_unit),
        Paragraph(f"{_METHOD}The limits are those of the scatter about the two fits."),
        _differences(reference, other, q_unit),
    ]
    facts = _json(found) | {
        "reference": linear_json(reference),
        "other": linear_json(other),
        "units": {"discharge": q_unit or None},
        "simulated": simulated,
        "warnings": warnings,
    }
    return Answer(
        lambda _: Document(TITLE, blocks, banner=SIMULATED * simulated),
        lambda: facts,
        study=StudyDraft("flow-comparison", {"files": [file_inputs(*file) for file in files]}),
    )


def _differences(reference: Taps, other: Taps, q_unit: str) -> Figure:
    line, line1 = reference.curve("linear"), other.curve("linear")
    every = np.concatenate([reference.differential, other.differential])
    span = np.linspace(every.min(), every.max(), 60)
    band = [float(np.hypot(line.band(d) or 0.0, line1.band(d) or 0.0)) for d in span]
    series = [
        Series(
            line(taps.differential).tolist(),
            (taps.discharge - line(taps.differential)).tolist(),
            label,
        )
        for taps, label in ((reference, "Reference"), (other, "Other"))
    ]
    excess = (line1(span) - line(span)).tolist()
    series.append(Series(line(span).tolist(), excess, "(k − 1)Q + c", "line", y_error=band))
    across, up = axis("Reference discharge", q_unit), axis("Difference", q_unit)
    return Figure("Each system less the reference's fit", across, up, series)
