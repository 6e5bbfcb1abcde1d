"""A Winter-Kennedy calibration: both fits side by side, in the file's own units."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.field_test.winter_kennedy import EXPONENT_LIMITS, Taps, fit_taps, positive_column
from app.physics.quantity import Flag, Quantity
from app.physics.settings import Setting
from app.reports.answer import Answer, StudyDraft
from app.reports.cells import SIMULATED, flag_blocks
from app.reports.provenance import file_inputs
from exports.document import (
    Block,
    Cell,
    Column,
    Document,
    Figure,
    Mark,
    Measured,
    Paragraph,
    Series,
    Table,
)

if TYPE_CHECKING:
    from app.lab.store import Lab

INVENTED = Setting("simulated", "Simulated", "switch", default="no",
                   help="Say so on the result, if the points were not measured.")  # fmt: skip
SETTINGS = (*EXPONENT_LIMITS, INVENTED)
FORMS = {"linear": "Q = a√D + b", "power": "Q = K·D^n"}


def axis(label: str, unit: str) -> str:
    return f"{label} [{unit}]" if unit else label


def limits_json(quantity: Quantity) -> dict[str, float | None]:
    return {"value": quantity.value, "u95": quantity.u95}


def measured(quantity: Quantity) -> Measured:
    return Measured(quantity.value, quantity.u95)


def column_units(table: Readings) -> tuple[str, str]:
    """Those of differential and discharge, as written."""
    return table.column("differential").unit or "", table.column("discharge").unit or ""


def warning_blocks(warnings: Sequence[str], flags: Sequence[Flag]) -> list[Block]:
    return [*(Paragraph(warning, warning=True) for warning in warnings), *flag_blocks(flags)]


def taps_of(table: Readings, columns: Sequence[Array] = ()) -> Taps:
    """Of the file's columns, or of these in their place."""
    columns = columns or [positive_column(table, name) for name in ("differential", "discharge")]
    try:
        return fit_taps(*columns)
    except Refusal as refusal:
        raise Refusal(f"{table.origin}: {refusal}") from None


def linear_json(taps: Taps) -> dict[str, Any]:
    return {
        "a": limits_json(taps.a),
        "b": limits_json(taps.b),
        "offset_significant": taps.has_offset,
        "standard_deviation": taps.standard_deviation("linear"),
        "residuals": taps.residuals("linear").tolist(),
    }


def taps_report(path: Path, table: Readings, settings: Mapping[str, Any]) -> Answer:
    taps, (d_unit, q_unit) = taps_of(table), column_units(table)
    flags = taps.flags(settings["lowest_exponent"], settings["highest_exponent"])
    title, banner = f"Winter-Kennedy: {table.origin}", SIMULATED * settings["simulated"]
    differs = "differs" if taps.has_offset else "does not differ"
    points = _points(taps, d_unit, q_unit)
    blocks = [
        _fits(taps, q_unit),
        Paragraph(
            f"{len(taps.discharge)} points; D in {d_unit or 'its own unit'}, Q in "
            f"{q_unit or 'its own unit'}. The offset b {differs} "
            f"from zero at 95 %. The exponent is flagged outside {settings['lowest_exponent']:g} "
            f"to {settings['highest_exponent']:g}. The limits are those of the scatter alone."
        ),
        *warning_blocks(table.warnings, flags),
        *_figures(taps, d_unit, q_unit),
        points,
    ]
    facts = {
        "linear": linear_json(taps),
        "power": {
            "k": taps.k.value,
            "n": taps.n.value,
            "k_u95": taps.k.u95,
            "n_u95": taps.n.u95,
            "standard_deviation": taps.standard_deviation("power"),
            "residuals": taps.residuals("power").tolist(),
        },
        "points": len(taps.discharge),
        "units": {"differential": d_unit or None, "discharge": q_unit or None},
        "simulated": settings["simulated"],
        "flags": [flag.to_json() for flag in flags],
        "warnings": list(table.warnings),
    }
    return Answer(
        lambda _: Document(title, blocks, banner=banner),
        lambda: facts,
        lambda _: Document(title, [with_flags(points, flags)], banner=banner),
        StudyDraft("winter-kennedy", file_inputs(path, table), settings),
    )


def with_flags(table: Table, flags: Sequence[Flag]) -> Table:
    """For a CSV file, which has no other place for them."""
    codes = ", ".join(dict.fromkeys(flag.code for flag in flags))
    return Table(table.title, [*table.columns, Column("Flags")], [[*r, codes] for r in table.rows])


def certified_taps_report(
    lab: "Lab", path: Path, table: Readings, form: str, settings: Mapping[str, Any]
) -> Answer:
    """Issue one of the fits, and report both."""
    from app.lab.taps import issue_taps

    answer, source = taps_report(path, table, settings), file_inputs(path)
    details = {"File": source["file"], "SHA-256": source["sha256"]}
    issued = issue_taps(lab, table, form, settings, details)
    channel = issued.instrument.channel
    text = f"The {form} fit is issued as certificate {issued.number} for {issued.instrument.name}"
    text += f", on channel {channel}." if channel else ", which is on no channel."
    text += " With no bias given, its uncertainty is incomplete." * (settings["bias"] is None)
    document = answer.document("si")
    return replace(
        answer,
        document=lambda _: replace(document, blocks=[Paragraph(text), *document.blocks]),
        json=lambda: answer.json() | {"certificate": issued.number},
    )


def _fits(taps: Taps, q_unit: str) -> Table:
    columns = [Column("Fit"), Column("a or K"), Column("b", q_unit), Column("n")]
    deviation = {form: float(f"{taps.standard_deviation(form):.3g}") for form in FORMS}
    rows: list[list[Cell]] = [
        [FORMS["linear"], measured(taps.a), measured(taps.b), None, deviation["linear"]],
        [FORMS["power"], measured(taps.k), None, measured(taps.n), deviation["power"]],
    ]
    return Table("Fits", [*columns, Column("Standard deviation", q_unit, short="s")], rows)


def _points(taps: Taps, d_unit: str, q_unit: str) -> Table:
    decimals = max(4 - int(np.log10(taps.discharge.max())), 0)
    columns = [Column("Point"), Column("Differential", d_unit), Column("Discharge", q_unit)]
    columns += [Column(f"Residual, {form}", q_unit, decimals) for form in FORMS]
    values = np.array([taps.differential, taps.discharge, *map(taps.residuals, FORMS)]).T.tolist()
    return Table("Points", columns, [[number, *row] for number, row in enumerate(values, 1)])


def _figures(taps: Taps, d_unit: str, q_unit: str) -> list[Figure]:
    root = np.sqrt(taps.differential)
    line = np.linspace(root.min(), root.max(), 60)
    across, linear = axis("√D", d_unit and f"√{d_unit}"), taps.curve("linear")
    band = [linear.band(x**2) or 0.0 for x in line]
    fits = [
        Series(root.tolist(), taps.discharge.tolist(), "Points"),
        Series(line.tolist(), linear(line**2).tolist(), FORMS["linear"], "line", y_error=band),
        Series(line.tolist(), taps.curve("power")(line**2).tolist(), FORMS["power"], "dashed"),
    ]
    residuals = [Series(root.tolist(), taps.residuals(f).tolist(), FORMS[f]) for f in FORMS]
    return [
        Figure("Calibration", across, axis("Discharge", q_unit), fits),
        Figure("Residuals", across, axis("Residual", q_unit), residuals, marks=[Mark(None, 0.0)]),
    ]
