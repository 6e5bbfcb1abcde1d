"""The two ways to a certificate: from the points of a calibration, or from a maker's sheet."""

import calendar
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np

from app.acquisition.scaling import nominal_curve
from app.errors import Refusal
from app.lab.calibrations import (
    DESCRIPTION,
    OPERATOR,
    CalibrationRecord,
    calibration_in_hand,
    calibration_record,
    find_calibration,
)
from app.lab.campaigns import current_campaign
from app.lab.certificates import (
    CertificateDraft,
    CertificatePoint,
    CertificateRecord,
    add_certificate,
    certificate_record,
    find_certificates,
)
from app.lab.instruments import InstrumentRecord, find_instrument, raw_reading_of
from app.lab.store import Lab
from app.physics.calibration import HIGHEST_DEGREE, CalibrationFit, fit_calibration
from app.physics.curves import Curve
from app.physics.settings import Setting, read_settings
from app.physics.standards import BIAS
from app.physics.units import from_si, si_unit, split_value, to_si
from models import Instrument

DEGREE = Setting("degree", "Degree", "integer", optional=True, minimum=1, maximum=HIGHEST_DEGREE,
                 help="Left empty, the F-test chooses from 1 to 4.")  # fmt: skip
PAPERWORK = (
    Setting("number", "Number", "text", optional=True, help="Left empty, the next of the year."),
    Setting("date", "Date", "text", optional=True, help="YYYY-MM-DD. Left empty, today."),
    Setting("valid", "Valid", "text", default="12 months",
            help="A number of months, a last day as YYYY-MM-DD, or always."),
    OPERATOR,
)  # fmt: skip
ISSUE_SETTINGS = (DEGREE, *PAPERWORK)
SHEET_SETTINGS = (
    Setting("coefficients", "Coefficients", "text",
            help="a0 a1 ... of a0 + a1 x + ..., with spaces between; of segments, a0 a1 of each."),
    Setting("form", "Form", "choice", default="polynomial",
            choices=("polynomial", "segments", "root", "power"),
            help="A root is a0 + a1 sqrt(x), and a power a0 x^a1."),
    Setting("breaks", "Breaks", "text", optional=True, help="Readings at which segments change."),
    Setting("unit", "Unit of values", "text", optional=True, help="Left empty, the instrument's."),
    Setting("reading_unit", "Unit of readings", "text", optional=True,
            help="That of the sheet's x, such as mA. If empty, the channel's: code, V, A or Hz."),
    Setting("readings", "Range of readings", "text", optional=True,
            help="The lowest and the highest x that the sheet covers."),
    Setting("u95", "Uncertainty", "text", optional=True, help="At 95 %, in the unit of values."),
    Setting("u95_relative", "and of the value", typed_in="%", optional=True, minimum=0, maximum=1,
            help="Added to the uncertainty above."),
    replace(BIAS, default="0", help="At 95 %; 0 if the sheet's uncertainty includes it."),
    DESCRIPTION,
    *PAPERWORK,
)  # fmt: skip
_UNFIT = {
    "one-level": "Take points across the range.",
    "too-few-levels": "Take points at more levels, or a lower degree.",
    "not-monotonic": "Check the points, or take a lower degree.",
    "no-slope": "Check the wiring and the points, or take more.",
}
_FAR = 0.05  # of the span: more than an instrument drifts, and less than a wrong unit gives


def fit_points(calibration: CalibrationRecord, degree: int | None = None) -> CalibrationFit:
    """The fit of the points that are not left out, in the instrument's unit."""
    used, unit = calibration.used, calibration.instrument.unit
    fit = fit_calibration(
        [point.reading for point in used],
        [from_si(point.reference, unit) for point in used],
        degree,
        [point.direction for point in used],
        [f"Point {point.number}" for point in used],
    )
    own = [replace(f, message=f"Point {p.number}: {f.message}") for p in used for f in p.flags]
    return replace(fit, flags=(*fit.flags, *own))


def issue_calibration(lab: Lab, instrument: str, typed: Mapping[str, str]) -> CertificateRecord:
    """Fit the calibration in hand, issue its certificate, and close it."""
    calibration = find_calibration(lab, instrument)
    draft = calibration_draft(lab, calibration, typed)
    with lab.writing() as session:
        row = calibration_in_hand(session, instrument)
        if calibration_record(session, row) != calibration:
            raise Refusal(
                "Someone has changed the points meanwhile. Look at them, and issue again."
            )
        issued = add_certificate(session, session.get_one(Instrument, row.instrument_id), draft)
        row.certificate_id = issued.id
        return certificate_record(session, issued)


def calibration_draft(
    lab: Lab, calibration: CalibrationRecord, typed: Mapping[str, str]
) -> CertificateDraft:
    given, unit = read_settings(ISSUE_SETTINGS, typed), calibration.instrument.unit
    fit = fit_points(calibration, given["degree"])
    for flag in fit.flags:
        if flag.code in _UNFIT:
            raise Refusal(f"{flag.message} No certificate was issued. {_UNFIT[flag.code]}")
    details: dict[str, Any] = {
        "degree": fit.polynomial.degree,
        "degree_by_f_test": fit.advised,
        "standard_error": fit.polynomial.fit.standard_error,
        "degrees_of_freedom": fit.polynomial.fit.degrees_of_freedom,
        "warnings": [flag.message for flag in fit.flags],
        "setup": calibration.setup,
        "taken": [{"time": p.created.isoformat(), **p.details} for p in calibration.points],
    }
    if fit.hysteresis:
        details["hysteresis"] = {"value": fit.hysteresis.value, "u95": fit.hysteresis.u95}
    draft = CertificateDraft(
        fit.curve(unit, calibration.bias),
        " and ".join(sorted({point.details["origin"] for point in calibration.used})),
        calibration.signal,
        calibration.raw_unit,
        [
            CertificatePoint(p.reading, from_si(p.reference, unit), p.direction, p.left_out)
            for p in calibration.points
        ],
        details,
        calibration.description,
        simulated=calibration.simulated,
    )
    given["operator"] = given["operator"] or calibration.operator
    return _completed(lab, calibration.instrument, draft, given)


def sheet_draft(lab: Lab, instrument: str, typed: Mapping[str, str]) -> CertificateDraft:
    """A certificate as a maker's sheet states it, to be passed to `issue_certificate`."""
    known, given = find_instrument(lab, instrument), read_settings(SHEET_SETTINGS, typed)
    signal, raw_unit = raw_reading_of(known, current_campaign(lab).rig, given["reading_unit"])
    unit = given["unit"] or known.unit
    to_si(1.0, unit, si_unit(known.unit))
    curve = _sheet_curve(given, unit)
    if curve.span and not curve.is_monotonic(*curve.span):
        raise Refusal("This curve is flat, or turns back within its range. Check its coefficients.")
    if given["reading_unit"] and raw_unit and given["reading_unit"] != raw_unit:
        si = si_unit(raw_unit)
        if to_si(0.0, given["reading_unit"], si) != to_si(0.0, raw_unit):
            raise Refusal(f"Give the coefficients for readings in {raw_unit}.")
        curve = curve.for_readings_times(from_si(to_si(1.0, given["reading_unit"], si), raw_unit))
    warnings = []
    if curve.span is None:
        warnings.append("No range is given, so no run can be flagged for leaving it.")
    if curve.band(1.0) is None:
        warnings.append("No uncertainty is given, so that of results will be incomplete.")
    standard = given["description"] or "Maker's sheet"
    draft = CertificateDraft(curve, "typed", signal, raw_unit, (), {"warnings": warnings}, standard)
    return _completed(lab, known, draft, given)


def _sheet_curve(given: Mapping[str, Any], unit: str) -> Curve:
    form, coefficients = given["form"], numbers_in(given["coefficients"], "Coefficients")
    breaks, ends = numbers_in(given["breaks"], "Breaks"), numbers_in(given["readings"], "Range")
    if breaks and form != "segments":
        raise Refusal("Only segments have breaks. Set the form to segments.")
    wanted = {"polynomial": max(len(coefficients), 2), "segments": 2 * len(breaks) + 2}.get(form, 2)
    if len(coefficients) != wanted:
        why = (
            f"two for each segment, with {len(breaks)} breaks" if form == "segments" else "a0 first"
        )
        raise Refusal(f"Give {wanted} coefficients ({why}), not {len(coefficients)}.")
    if not any(coefficients[1:]) or (
        form == "power" and min(abs(coefficients[0]), coefficients[1]) <= 0
    ):
        raise Refusal("With these coefficients the value does not follow the reading.")
    if any(low >= high for low, high in pairwise(breaks)):
        raise Refusal("Give the breaks in rising order.")
    if ends and (len(ends) != 2 or ends[0] >= ends[1]):
        raise Refusal("Give the range as two readings, the lowest first.")
    u95 = None
    if given["u95"]:
        width, written = split_value(given["u95"])
        u95 = from_si(
            to_si(width, written or unit, si_unit(unit), difference=True), unit, difference=True
        )
        if u95 < 0:
            raise Refusal("An uncertainty cannot be negative.")
    span = (ends[0], ends[1]) if ends else None
    return Curve(unit, coefficients, form, breaks=breaks, stated_u95=u95,
                 stated_fraction=given["u95_relative"], bias=given["bias"], span=span)  # fmt: skip


def numbers_in(text: str | None, label: str) -> tuple[float, ...]:
    """Numbers between spaces or semicolons; between commas only where there is neither."""
    text = (text or "").strip().strip("[]")
    words = re.split(r",?[\s;]+" if re.search(r"[\s;]", text) else ",", text)
    numbers = []
    for word in filter(None, words):
        try:
            number, rest = split_value(word)
        except Refusal as refusal:
            raise Refusal(f"{label}: {refusal}") from None
        if rest:
            raise Refusal(f'{label}: "{word}" is not a plain number.')
        numbers.append(number)
    return tuple(numbers)


def _completed(
    lab: Lab, instrument: InstrumentRecord, draft: CertificateDraft, given: Mapping[str, Any]
) -> CertificateDraft:
    """With its number and dates, and warnings of what looks wrong beside the lab's records."""
    issued = _day(given["date"], "Date") if given["date"] else date.today()
    if issued > date.today():
        raise Refusal(f"The date {issued} is still to come. Check it.")
    warnings = list(draft.details["warnings"])
    if draft.curve.bias is None:
        warnings.append("The standard's bias is not known, so results' uncertainty is incomplete.")
    earlier = [
        c for c in find_certificates(lab, instrument.name) if draft.simulated or not c.simulated
    ]
    if earlier and earlier[-1].issued > issued:
        warnings.append(f"It supersedes {earlier[-1].number}, although that one is dated later.")
    warnings += _far_from_before(lab, instrument, draft, earlier)
    return replace(
        draft,
        details={**draft.details, "warnings": warnings},
        number=given["number"],
        issued=issued,
        valid_until=_valid_until(given["valid"], issued),
        operator=given["operator"] or "",
    )


def _far_from_before(
    lab: Lab,
    instrument: InstrumentRecord,
    draft: CertificateDraft,
    earlier: Sequence[CertificateRecord],
) -> list[str]:
    rig = current_campaign(lab).rig
    channel = rig.channels.get(instrument.channel or "") if instrument.rig == rig.name else None
    if earlier and earlier[-1].signal == draft.signal:
        before, name = earlier[-1].curve, earlier[-1].number
    elif channel and channel.scale:
        before, name = nominal_curve(channel), "the rig file's scale"
    else:
        return []
    if (span := draft.curve.span or before.span) is None:
        return []
    readings = np.linspace(*span, 11)
    new, old = (to_si(curve(readings), curve.unit) for curve in (draft.curve, before))
    if np.abs(new - old).max() <= _FAR * np.ptp(new):
        return []
    return [f"It differs from {name} by over {100 * _FAR:g} % of its span. Check the units."]


def _day(text: str, label: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise Refusal(f'{label}: "{text}" is not a day. Write it as YYYY-MM-DD.') from None


def _valid_until(text: str, issued: date) -> date | None:
    if text.lower() == "always":
        return None
    if (months := re.fullmatch(r"(\d{1,3}) *(months?|years?)?", text.lower())) is None:
        return _day(text, "Valid")
    count = int(months[1]) * (12 if (months[2] or "").startswith("year") else 1)
    year, month = divmod(12 * issued.year + issued.month - 1 + count, 12)
    return date(year, month + 1, min(issued.day, calendar.monthrange(year, month + 1)[1]))
