"""The lists of instruments, certificates and calibrations in hand."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from typing import Any

from app.errors import Refusal
from app.lab.calibrations import CalibrationRecord, Point
from app.lab.certificates import CertificateRecord
from app.lab.instruments import InstrumentRecord
from app.lab.issuing import fit_points
from app.physics.units import from_si, si_unit
from app.reports.answer import Answer
from app.reports.calibration.certificate import certificate_json
from app.reports.calibration.curve import Axes, Plotted
from app.reports.calibration.fit import FitReport
from app.reports.cells import SIMULATED, local_time
from exports.document import Block, Cell, Column, Document, Paragraph, Table

Registered = tuple[InstrumentRecord, CertificateRecord | None]

DUE_SOON_DAYS = 30
INSTRUMENT_COLUMNS = ("Instrument", "Channel", "Certificate", "Due", "State")
NAMEPLATE_COLUMNS = ("Maker", "Model", "Serial", "Range")
CERTIFICATE_COLUMNS = ("Number", "Instrument", "Date", "Valid until", "State")
CALIBRATION_COLUMNS = ("Instrument", "Standard", "Points", "Started", "Operator")


def listed(
    title: str, columns: Sequence[str], rows: Sequence[Sequence[Cell]], json: Any, empty: str
) -> Answer:
    """A plain table that is the same in both systems of units."""
    table = Table(title, [Column(name) for name in columns], rows)
    return Answer(
        lambda system: Document(title, [table if rows else Paragraph(empty)]),
        lambda: json,
        lambda system: Document(title, [table]),
    )


def state_of(certificate: CertificateRecord | None) -> str:
    if certificate is None:
        return "no certificate"
    state, until = certificate.status(), certificate.valid_until
    if state == "valid" and until and (until - date.today()).days <= DUE_SOON_DAYS:
        state = "due soon"
    return state


def _state_cell(certificate: CertificateRecord | None) -> str:
    state = state_of(certificate).replace("expired", "EXPIRED").replace("no certificate", "NONE")
    if certificate and certificate.simulated:
        return SIMULATED if state == "valid" else f"{state}, {SIMULATED}"
    return state


def instrument_row(entry: Registered) -> list[Cell]:
    instrument, certificate = entry
    due = certificate and certificate.valid_until and str(certificate.valid_until)
    number = certificate and certificate.number
    return [
        instrument.name,
        instrument.channel or "-",
        number or "-",
        due or "-",
        _state_cell(certificate),
    ]


def nameplate(instrument: InstrumentRecord) -> list[str]:
    """Maker, model, serial number and range."""
    low, high = (
        f"{x:g}" if x is not None else "?" for x in (instrument.range_low, instrument.range_high)
    )
    span = f"{low} to {high} " * ((low, high) != ("?", "?"))
    return [instrument.maker, instrument.model, instrument.serial, f"{span}{instrument.unit}"]


def instrument_json(instrument: InstrumentRecord) -> dict[str, Any]:
    return {key: value for key, value in asdict(instrument).items() if key != "id"}


def instrument_list(entries: Sequence[Registered]) -> Answer:
    json = [
        instrument_json(instrument)
        | {
            "certificate": certificate and certificate.number,
            "due": certificate and certificate_json(certificate)["valid_until"],
            "status": state_of(certificate),
            "simulated": bool(certificate and certificate.simulated),
        }
        for instrument, certificate in entries
    ]
    columns = [*INSTRUMENT_COLUMNS, *NAMEPLATE_COLUMNS, "Rig"]
    rows = [[*instrument_row(e), *nameplate(e[0]), e[0].rig or ""] for e in entries]
    return listed("Instruments", columns, rows, json, "The lab has no instruments yet.")


def certificate_row(certificate: CertificateRecord) -> list[Cell]:
    dates = [str(certificate.issued), str(certificate.valid_until or "-")]
    return [certificate.number, certificate.instrument.name, *dates, _state_cell(certificate)]


def certificate_list(certificates: Sequence[CertificateRecord]) -> Answer:
    rows, json = [*map(certificate_row, certificates)], [*map(certificate_json, certificates)]
    return listed("Certificates", CERTIFICATE_COLUMNS, rows, json, "There are no certificates yet.")


def calibration_row(calibration: CalibrationRecord) -> list[Cell]:
    started = (local_time(calibration.started) or "")[:16]
    name, count = calibration.instrument.name, len(calibration.points)
    return [name, calibration.description, count, started, calibration.operator]


def calibration_list(calibrations: Sequence[CalibrationRecord]) -> Answer:
    rows, json = [*map(calibration_row, calibrations)], [*map(calibration_json, calibrations)]
    return listed("Calibrations in hand", CALIBRATION_COLUMNS, rows, json, "None is in hand.")


def calibration_json(calibration: CalibrationRecord) -> dict[str, Any]:
    """References are in SI."""
    return {
        "instrument": calibration.instrument.name,
        "standard": calibration.kind,
        "description": calibration.description,
        "bias": calibration.bias,
        "unit": si_unit(calibration.instrument.unit),
        "reading_unit": calibration.raw_unit,
        "operator": calibration.operator,
        "started": calibration.started.isoformat(),
        "simulated": calibration.simulated,
        "points": [
            {
                "point": point.number,
                "reference": point.reference,
                "reading": point.reading,
                "direction": point.direction,
                "left_out": point.left_out,
                "time": point.created.isoformat(),
                "flags": [flag.to_json() for flag in point.flags],
            }
            for point in calibration.points
        ],
    }


def point_columns(calibration: CalibrationRecord) -> list[Column]:
    reference = Column("Reference", calibration.instrument.unit)
    rest = map(Column, ("Direction", "Taken", "Remark"))
    return [Column("Point"), reference, Column("Reading", calibration.raw_unit), *rest]


def point_row(calibration: CalibrationRecord, point: Point) -> list[Cell]:
    reference = from_si(point.reference, calibration.instrument.unit)
    taken = (local_time(point.created) or "")[5:16]
    return [point.number, reference, point.reading, point.direction, taken, _remark(point)]


def _remark(point: Point) -> str:
    if point.left_out:
        return f"left out: {point.left_out}"
    return " ".join(flag.code.upper() for flag in point.flags)


def last_point_in_words(calibration: CalibrationRecord) -> str:
    point, unit = calibration.points[-1], calibration.instrument.unit
    reading = f"{point.reading:.7g} {calibration.raw_unit}".strip()
    reference = f"{from_si(point.reference, unit):.6g} {unit}"
    simulated = f" ({SIMULATED})" * bool(point.details.get("simulated"))
    return f"Saved point {point.number}: {reference} reads {reading}, {point.direction}{simulated}."


def fit_in_words(calibration: CalibrationRecord) -> str:
    """How the fit stands, in one line."""
    try:
        fit = fit_points(calibration)
    except Refusal:
        return f"{calibration.description}. A fit needs 3 points or more, at 2 levels or more."
    polynomial, codes = fit.polynomial, dict.fromkeys(flag.code for flag in fit.flags)
    error = f"{polynomial.fit.standard_error:.3g} {calibration.instrument.unit}"
    return f"Fit so far: degree {polynomial.degree}, s = {error}. {', '.join(codes).upper()}"


def point_list(calibration: CalibrationRecord) -> Answer:
    rows = [point_row(calibration, point) for point in calibration.points]
    table: Block = Table("Points", point_columns(calibration), rows)
    document = Document(
        f"Calibration of {calibration.instrument.name}",
        [table if rows else Paragraph("It has no points yet.")],
        calibration.description,
        SIMULATED * calibration.simulated,
    )
    return Answer(lambda system: document, lambda: calibration_json(calibration))


def calibration_fit(calibration: CalibrationRecord, degree: int | None = None) -> Answer:
    """The fit that a certificate would get now, in the instrument's unit."""
    unit = calibration.instrument.unit
    points = [
        Plotted(
            p.number, p.reading, from_si(p.reference, unit), p.direction, _remark(p), not p.left_out
        )
        for p in calibration.points
    ]
    return FitReport(
        f"Fit of {calibration.instrument.name}",
        fit_points(calibration, degree),
        Axes("Reading", calibration.raw_unit, "Reference", unit),
        points,
        simulated=calibration.simulated,
    ).answer()
