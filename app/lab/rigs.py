"""Rig files in the store, and the instruments and certificates that they declare."""

import hashlib
import re
from pathlib import Path

from sqlmodel import Session, col, func, select

import configs
from app.acquisition.rig import Channel, Rig, parse_rig
from app.acquisition.scaling import certified_curve, is_simulated
from app.errors import Refusal
from app.lab.store import log
from app.physics.curves import Curve
from app.physics.units import si_unit
from app.readers.toml_file import read_toml_text
from models import Certificate, Instrument, RigFile
from models.columns import Garbled

FROM_RIG_FILE = "rig file"


def shipped_rigs() -> list[str]:
    return sorted(path.stem for path in configs.RIGS.glob("*.toml"))


def read_rig(name: str | Path) -> str:
    """The text of a shipped rig or of a file, once it is known to be right."""
    path = configs.RIGS / f"{name}.toml" if name in shipped_rigs() else Path(name).expanduser()
    if not path.exists():
        raise Refusal(
            f'"{name}" is neither a file nor a shipped rig ({", ".join(shipped_rigs())}).'
        )
    text = read_toml_text(path)
    parse_rig(text, path.name)
    return text


def rig_of(session: Session, rig_file_id: int) -> Rig:
    return parse_rig(stored_rig(session, rig_file_id).text)


def stored_rig(session: Session, rig_file_id: int) -> RigFile:
    """Checked, for one changed digit in it would change every result without a sign."""
    file = session.get_one(RigFile, rig_file_id)
    if not is_intact(file):
        raise Garbled(f"rig file {rig_file_id} does not match its SHA-256")
    return file


def is_intact(file: RigFile) -> bool:
    return isinstance(file.text, str) and _digest(file.text) == file.sha256


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def store_rig(session: Session, text: str) -> RigFile:
    """Keep this version of a rig file, and register what it declares."""
    rig, digest = parse_rig(text), _digest(text)
    stored = session.exec(select(RigFile).where(RigFile.sha256 == digest)).first()
    if stored is None:
        stored = RigFile(name=rig.name, sha256=digest, text=text)
        session.add(stored)
    for channel in rig.channels.values():
        _register(session, rig, channel)
    session.flush()
    return stored


def instrument_on(session: Session, rig: Rig, channel: str) -> Instrument | None:
    query = select(Instrument).where(Instrument.rig == rig.name, Instrument.channel == channel)
    return session.exec(query).first()


def latest_certificate(
    session: Session, instrument: Instrument, *, simulated: bool = True
) -> Certificate | None:
    """The last one issued. With `simulated` false, one made on the simulator does not count."""
    query = select(Certificate).where(Certificate.instrument_id == instrument.id)
    if not simulated:
        query = query.where(~col(Certificate.simulated))
    return session.exec(query.order_by(col(Certificate.id).desc()).limit(1)).first()


def certificates_in_force(session: Session, rig: Rig) -> dict[str, Certificate]:
    """By channel: the latest certificate of the instrument on it, if it fits how that is wired."""
    simulated = [name for name, channel in rig.channels.items() if is_simulated(rig, channel)]
    latest = (
        select(func.max(Certificate.id))
        .join(Instrument)
        .where(Instrument.rig == rig.name)
        .where(~col(Certificate.simulated) | col(Instrument.channel).in_(simulated))
        .group_by(col(Instrument.id))
    )
    query = select(Instrument.channel, Certificate).join(Instrument)
    found = dict(session.exec(query.where(col(Certificate.id).in_(latest))).all())
    return {
        name: found[name]
        for name, channel in rig.channels.items()
        if name in found and fits(found[name], channel)
    }


def fits(certificate: Certificate, channel: Channel) -> bool:
    """Whether a certificate takes this channel's kind of raw reading and gives its quantity."""
    return certificate.signal == channel.signal and si_unit(certificate.curve["unit"]) == channel.si


def _register(session: Session, rig: Rig, channel: Channel) -> None:
    instrument = instrument_on(session, rig, channel.name)
    latest = instrument and latest_certificate(session, instrument, simulated=False)
    sheet, curve = channel.certificate, certified_curve(channel)
    if instrument and latest and latest.origin == FROM_RIG_FILE and sheet is None:
        # The rig file has withdrawn its certificate, which must not go on overruling `scale`.
        _take_off(session, instrument)
        instrument = None
    issued = sheet and session.exec(select(Certificate).filter_by(number=sheet.number)).first()
    if issued and curve:
        _check_unchanged(issued, channel, curve)
        if instrument is None or instrument.id != issued.instrument_id:
            _put_back(session, rig, channel, instrument, issued)
        return
    if instrument is None:
        instrument = _new_instrument(session, rig, channel)
    if sheet and curve:
        session.add(
            Certificate(
                number=sheet.number,
                instrument_id=instrument.id,
                issued=sheet.date,
                valid_until=sheet.valid_until,
                standard=sheet.standard,
                signal=channel.signal,
                origin=FROM_RIG_FILE,
                curve=curve.to_json(),
                supersedes_id=latest.id if latest else None,
            )
        )
        log(session, "certificate issued", sheet.number, f'from the rig file "{rig.name}"')


def _check_unchanged(issued: Certificate, channel: Channel, curve: Curve) -> None:
    before, sheet = Curve.from_json(issued.curve), channel.certificate
    stated = ("unit", "coefficients", "stated_u95", "stated_fraction", "bias")
    if (
        any(getattr(before, name) != getattr(curve, name) for name in stated)
        or issued.signal != channel.signal
        or (sheet and (sheet.date, sheet.valid_until) != (issued.issued, issued.valid_until))
    ):
        raise Refusal(
            f"channels.{channel.name}.certificate: {issued.number} is in this lab with other "
            "figures, and a certificate never changes. Give this one a new number."
        )


def _put_back(
    session: Session, rig: Rig, channel: Channel, present: Instrument | None, issued: Certificate
) -> None:
    """The rig file names a known certificate, so its instrument is the one on the channel."""
    if present is not None:
        latest = latest_certificate(session, present, simulated=False)
        if latest.origin != FROM_RIG_FILE if latest else not _stands_in(present, channel):
            return  # an instrument that the lab registered or calibrated has taken its place
        _take_off(session, present)
    owner = session.get_one(Instrument, issued.instrument_id)
    owner.rig, owner.channel = rig.name, channel.name
    log(session, "instrument wired", owner.name, f"to {channel.name} by the rig file")


def _stands_in(instrument: Instrument, channel: Channel) -> bool:
    """Whether it is as `_new_instrument` made it, for a channel that had none."""
    named = re.fullmatch(rf"{channel.name}(_\d+)?", instrument.name)
    return bool(named) and not (instrument.maker or instrument.model or instrument.serial)


def _take_off(session: Session, instrument: Instrument) -> None:
    log(
        session, "instrument unwired", instrument.name, f"from {instrument.channel} by the rig file"
    )
    instrument.rig = instrument.channel = None


def _new_instrument(session: Session, rig: Rig, channel: Channel) -> Instrument:
    taken = {name.lower() for name in session.exec(select(Instrument.name))}
    name, count = channel.name, 1
    while name in taken:
        name = f"{channel.name}_{(count := count + 1)}"
    instrument = Instrument(name=name, unit=channel.unit, rig=rig.name, channel=channel.name)
    session.add(instrument)
    session.flush()
    return instrument
