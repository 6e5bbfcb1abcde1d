"""A certificate, with its drift from the one before."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from app.lab.certificates import CertificateRecord, find_certificate
from app.lab.store import Lab
from app.physics.curves import Curve
from app.physics.fitting import plain_coefficients
from app.physics.units import UnitSystem, from_si, to_si
from app.reports.answer import Answer
from app.reports.calibration import curve as drawn
from app.reports.calibration.curve import Axes, Plotted, digits
from app.reports.cells import SIMULATED
from exports.document import (
    Block,
    Cell,
    Column,
    Document,
    Fact,
    Facts,
    Measured,
    Paragraph,
    Signatures,
    Table,
)

_LABELS = {"degree_by_f_test": "Degree by F-test"}


@dataclass(frozen=True)
class Drift:
    """The new value less the old at one reading, in the new unit. `u95` is of the two bands."""

    reading: float
    before: float
    value: float
    drift: float
    u95: float | None


def drift_between(before: CertificateRecord, after: CertificateRecord) -> list[Drift]:
    """Over the range that both cover; nothing if they do not take the same readings."""
    old, new = before.curve, after.curve
    spans = [span for span in (old.span, new.span) if span]
    if not spans or (before.signal, before.raw_unit) != (after.signal, after.raw_unit):
        return []
    low, high = max(span[0] for span in spans), min(span[1] for span in spans)
    drifts = []
    for reading in drawn.spread_over((low, high), 5) if low < high else ():
        was, now = from_si(to_si(float(old(reading)), old.unit), new.unit), float(new(reading))
        band, old_band, u95 = new.band(reading), old.band(reading), None
        if band is not None and old_band is not None:
            in_si = to_si(old_band, old.unit, difference=True)
            u95 = math.hypot(band, from_si(in_si, new.unit, difference=True))
        drifts.append(Drift(reading, was, now, now - was, u95))
    return drifts


def certificate_answer(lab: Lab, certificate: CertificateRecord) -> Answer:
    """It is in the units in which it was issued, whatever the reader's system."""
    before = find_certificate(lab, certificate.supersedes) if certificate.supersedes else None
    drifts = drift_between(before, certificate) if before else []
    return Answer(
        lambda system: _document(certificate, drifts, system),
        lambda: certificate_json(certificate) | _whole_json(certificate, drifts),
    )


def _document(
    certificate: CertificateRecord, drifts: Sequence[Drift], system: UnitSystem
) -> Document:
    curve = certificate.curve
    axes = Axes("Reading", certificate.raw_unit, "Value", "" if curve.unit == "1" else curve.unit)
    blocks: list[Block] = [Facts(_facts(certificate, axes))]
    blocks += [Paragraph(text, warning=True) for text in _warnings(certificate)]
    blocks += [*drawn.coefficient_blocks(curve, axes), Paragraph(_band_in_words(curve, axes))]
    blocks += drawn.band_blocks(curve, axes)
    if drifts:
        blocks.append(_drift_table(certificate, drifts, axes))
    points = [
        Plotted(
            number, p.reading, p.reference, p.direction,
            f"left out: {p.left_out}" if p.left_out else "", not p.left_out,
        )
        for number, p in enumerate(certificate.points, 1)
    ]  # fmt: skip
    if points:
        blocks.append(drawn.residual_figure(curve, points, axes))
        references = Axes(axes.x, axes.x_unit, "Reference", axes.y_unit)
        blocks.append(drawn.point_table(curve, points, references))
    blocks.append(Signatures(["Calibrated by", "Approved by"]))
    title = f"Calibration certificate {certificate.number}"
    return Document(title, blocks, certificate.instrument.name, SIMULATED * certificate.simulated)


def _facts(certificate: CertificateRecord, axes: Axes) -> list[Fact]:
    curve, instrument = certificate.curve, certificate.instrument
    facts = [
        Fact("Maker", instrument.maker),
        Fact("Model", instrument.model),
        Fact("Serial number", instrument.serial),
        Fact("Date", str(certificate.issued)),
        Fact("Valid until", str(certificate.valid_until or "no limit")),
        Fact("Operator", certificate.operator),
        Fact("Origin", certificate.origin),
        Fact("Standard", certificate.standard),
        Fact("Its bias", "unknown" if curve.bias is None else f"{100 * curve.bias:.3g} %"),
        Fact("Supersedes", certificate.supersedes or ""),
    ]
    if curve.span:
        low, high = sorted(curve(curve.span).tolist())
        facts.append(Fact("Range", f"{low:.5g} to {high:.5g} {axes.y_unit}"))
        facts.append(Fact("Readings", f"{curve.span[0]:.6g} to {curve.span[1]:.6g} {axes.x_unit}"))
    for key, value in certificate.details.items():
        if isinstance(value, str | int | float):
            label = _LABELS.get(key, key.replace("_", " ").capitalize())
            unit = axes.y_unit * (key == "standard_error")
            facts.append(Fact(label, digits(float(value), 3) if unit else value, unit))
    if isinstance(lag := certificate.details.get("hysteresis"), dict):
        facts.append(Fact("Hysteresis", Measured(lag["value"], lag["u95"]), axes.y_unit))
    return [fact for fact in facts if fact.value != ""]


def _warnings(certificate: CertificateRecord) -> list[str]:
    standing = {
        "superseded": [f"Superseded by {certificate.superseded_by}."],
        "expired": [f"Expired on {certificate.valid_until}."],
    }
    simulated = ["Made on the simulator: it never comes into force on real hardware."]
    return [
        *standing.get(certificate.status(), ()),
        *simulated * certificate.simulated,
        *certificate.details.get("warnings", ()),
    ]


def _band_in_words(curve: Curve, axes: Axes) -> str:
    stated = []
    if curve.stated_u95 is not None:
        stated.append(f"{curve.stated_u95:.3g} {axes.y_unit}".strip())
    if curve.stated_fraction is not None:
        stated.append(f"{100 * curve.stated_fraction:.3g} % of the value")
    fitted = [f"that of the fitted mean (t = {curve.coverage:.3f})"] * bool(curve.covariance)
    fitted += ["an allowance for what the next degree would change"] * bool(curve.form_u95)
    parts = [*fitted, *[" plus ".join(stated)] * bool(stated)]
    if not parts:
        return "The uncertainty of the curve is not known."
    joined = f"the root sum of squares of {' and '.join(parts)}" if parts[1:] else parts[0]
    return f"The 95 % band is {joined}. The bias of the standard is counted apart from it."


def _drift_table(certificate: CertificateRecord, drifts: Sequence[Drift], axes: Axes) -> Table:
    rows: list[list[Cell]] = [
        [
            d.reading, d.before, d.value, Measured(d.drift, d.u95),
            None if d.u95 is None else "yes" if abs(d.drift) > d.u95 else "no",
        ]
        for d in drifts
    ]  # fmt: skip
    values = [Column(name, axes.y_unit) for name in ("Before", "Now", "Drift")]
    columns = [Column("Reading", axes.x_unit), *values, Column("Beyond the bands")]
    return Table(f"Drift since {certificate.supersedes}", columns, rows)


def certificate_json(certificate: CertificateRecord) -> dict[str, Any]:
    """What identifies it."""
    return {
        "number": certificate.number,
        "instrument": certificate.instrument.name,
        "date": certificate.issued.isoformat(),
        "valid_until": certificate.valid_until and certificate.valid_until.isoformat(),
        "status": certificate.status(),
        "operator": certificate.operator,
        "standard": certificate.standard,
        "origin": certificate.origin,
        "simulated": certificate.simulated,
        "supersedes": certificate.supersedes,
        "superseded_by": certificate.superseded_by,
    }


def _whole_json(certificate: CertificateRecord, drifts: Sequence[Drift]) -> dict[str, Any]:
    curve, instrument = certificate.curve, certificate.instrument
    coefficients, covariance = plain_coefficients(curve)
    return {
        "maker": instrument.maker,
        "model": instrument.model,
        "serial": instrument.serial,
        "form": curve.form,
        "unit": curve.unit,
        "reading_unit": certificate.raw_unit,
        "coefficients": coefficients.tolist(),
        "covariance": None if covariance is None else np.asarray(covariance).tolist(),
        "coverage_factor": None if covariance is None else curve.coverage,
        "breaks": list(curve.breaks),
        "readings": curve.span and list(curve.span),
        "u95": curve.stated_u95,
        "u95_relative": curve.stated_fraction,
        "bias": curve.bias,
        "band": [
            {"reading": x, "value": float(curve(x)), "u95": curve.band(x)}
            for x in (drawn.spread_over(curve.span, 9) if curve.span else ())
        ],
        "points": [asdict(point) for point in certificate.points],
        "details": certificate.details,
        "drift": [asdict(drift) for drift in drifts],
    }


def issued_in_words(certificate: CertificateRecord) -> str:
    simulated = f" ({SIMULATED})" * certificate.simulated
    before = f", superseding {certificate.supersedes}" * bool(certificate.supersedes)
    return f"Issued {certificate.number}{simulated} for {certificate.instrument.name}{before}."
