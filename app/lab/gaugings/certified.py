"""Current-meter ratings as certificates of the lab."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from sqlmodel import select

from app.discharge.ratings import Rating, rating_flags
from app.errors import Refusal
from app.lab.certificates import (
    CertificateDraft,
    CertificatePoint,
    add_certificate,
    find_certificates,
)
from app.lab.store import Lab, checked_name, log
from app.physics.quantity import Flag
from models import Instrument

RAW_UNIT = "rev/s"


def issue_ratings(
    lab: Lab, ratings: Sequence[Rating], origin: str, valid_until: date | None = None
) -> list[Rating]:
    """Issue a certificate for each, or for none. A meter that is new to the lab is registered."""
    for rating in ratings:
        if not rating.meter:
            raise Refusal("A certificate needs the meter's name. Give --set meter=NAME.")
        for flag in rating_flags(rating):
            raise Refusal(f"{flag.message} No certificate was issued.")
    issued = []
    with lab.writing() as session:
        for rating in sorted(ratings, key=lambda rating: rating.stage == "post"):
            name = checked_name(rating.meter, "a meter")
            meter = session.exec(select(Instrument).filter_by(name=name)).first()
            if meter is None:
                session.add(meter := Instrument(name=name, unit="m/s"))
                session.flush()
                log(session, "instrument registered", name, "a current meter")
            draft = CertificateDraft(
                rating.curve, origin, raw_unit=RAW_UNIT, valid_until=valid_until,
                points=[CertificatePoint(*point) for point in rating.towed],
                details={"calibration": rating.stage} if rating.stage else {},
                standard="Towing tank" if rating.towed else "",
            )  # fmt: skip
            issued.append(
                replace(rating, certificate=add_certificate(session, meter, draft).number)
            )
    return issued


def lab_ratings(lab: Lab) -> list[Rating]:
    """Each meter's latest rating; with a post-test one, the pre-test one that came before it."""
    latest: dict[str, list[Rating]] = {}
    for sheet in find_certificates(lab):
        if (sheet.raw_unit, sheet.curve.unit, sheet.curve.form) != (RAW_UNIT, "m/s", "segments"):
            continue
        meter, stage = sheet.instrument.name, sheet.details.get("calibration", "")
        flags = []
        if sheet.valid_until and sheet.valid_until < date.today():
            message = f"Meter {meter}: certificate {sheet.number} expired on {sheet.valid_until}."
            flags.append(Flag("certificate-expired", message))
        towed = tuple((point.reading, point.reference) for point in sheet.points)
        before = [r for r in latest.get(meter, ()) if (r.stage, stage) == ("pre", "post")]
        latest[meter] = [
            *before,
            Rating(meter, stage, sheet.curve, sheet.number, towed, tuple(flags)),
        ]
    if not latest:
        raise Refusal(
            "The lab has no current-meter ratings. `discharge rating FILE --issue` adds them."
        )
    return [rating for ratings in latest.values() for rating in ratings]
