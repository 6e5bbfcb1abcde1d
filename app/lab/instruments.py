"""The instrument register: what each one is, and the channel that it is on."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from sqlmodel import Session, select

from app.acquisition.rig import Channel, Rig
from app.acquisition.signals import RAW_UNITS
from app.errors import Refusal
from app.lab.campaigns import campaign_in
from app.lab.rigs import instrument_on, rig_of
from app.lab.store import Lab, checked_name, log
from app.physics.settings import Setting, read_settings, suggestion
from app.physics.units import from_si, parse_value, si_unit
from models import Instrument

INSTRUMENT_SETTINGS = (
    Setting("maker", "Maker", "text", optional=True),
    Setting("model", "Model", "text", optional=True),
    Setting("serial", "Serial number", "text", optional=True),
    Setting("range_low", "Range from", "text", optional=True, help="In the instrument's unit."),
    Setting("range_high", "Range to", "text", optional=True, help="In the instrument's unit."),
    Setting("channel", "Channel", "text", optional=True,
            help="A channel of the rig, whose present instrument comes off. Empty for none."),
)  # fmt: skip
UNIT = Setting("unit", "Unit", "text", optional=True,
               help="That of its values. Left empty, the channel's.")  # fmt: skip


@dataclass(frozen=True)
class InstrumentRecord:
    """`rig` and `channel` say where it is wired, if anywhere. Its range is in `unit`."""

    id: int
    name: str
    unit: str
    maker: str
    model: str
    serial: str
    range_low: float | None
    range_high: float | None
    rig: str | None
    channel: str | None


def instrument_record(
    row: Instrument, nameplate: Mapping[str, str] | None = None
) -> InstrumentRecord:
    present = {field.name: getattr(row, field.name) for field in fields(InstrumentRecord)}
    return InstrumentRecord(**{**present, **(nameplate or {})})


def instrument_named(session: Session, name: str) -> Instrument:
    found = session.exec(select(Instrument).filter_by(name=name.strip())).first()
    if found is None:
        hint = suggestion(name, session.exec(select(Instrument.name)))
        raise Refusal(f'There is no instrument "{name}". {hint}')
    return found


def find_instrument(lab: Lab, name: str) -> InstrumentRecord:
    with lab.reading() as session:
        return instrument_record(instrument_named(session, name))


def register_instrument(
    lab: Lab, name: str, unit: str, *, exist_ok: bool = False, **facts: Any
) -> InstrumentRecord:
    """Add an instrument; with `exist_ok`, one of that name is given back as it is.

    `facts` are maker, model, serial, range_low, range_high, and channel: one of the campaign's rig.
    """
    name = checked_name(name, "an instrument")
    with lab.writing() as session:
        row = session.exec(select(Instrument).filter_by(name=name)).first()
        if row is not None and not exist_ok:
            raise Refusal(f'There is an instrument "{row.name}" already. Give another name.')
        if row is None:
            row = Instrument(name=name, unit=checked_name(unit, "a unit"))
            session.add(row)
            session.flush()
            changes = _change(session, lab, row, facts)
            log(session, "instrument registered", name, "; ".join(changes))
        return instrument_record(row)


def edit_instrument(lab: Lab, name: str, **facts: Any) -> InstrumentRecord:
    """Change those of `register_instrument`'s facts that are given. No channel takes it off."""
    with lab.writing() as session:
        row = instrument_named(session, name)
        if changes := _change(session, lab, row, facts):
            log(session, "instrument edited", row.name, "; ".join(changes))
        return instrument_record(row)


def add_typed(lab: Lab, name: str, typed: Mapping[str, str]) -> InstrumentRecord:
    """`register_instrument`, from texts for UNIT and INSTRUMENT_SETTINGS."""
    given = read_settings([UNIT, *INSTRUMENT_SETTINGS], typed)
    unit = given.pop("unit")
    if unit is None and given["channel"]:
        with lab.reading() as session:
            unit = channel_named(current_rig(session, lab), given["channel"]).unit
    if unit is None:
        raise Refusal("Give the instrument's unit, or the channel that it is on.")
    return register_instrument(lab, name, unit, **_facts(given, unit))


def edit_typed(lab: Lab, name: str, typed: Mapping[str, str]) -> InstrumentRecord:
    """`edit_instrument`, from texts. What is not typed stays, and an empty text clears."""
    given = {k: v for k, v in read_settings(INSTRUMENT_SETTINGS, typed).items() if k in typed}
    return edit_instrument(lab, name, **_facts(given, find_instrument(lab, name).unit))


def _facts(given: Mapping[str, str | None], unit: str) -> dict[str, Any]:
    def end(text: str | None) -> float | None:
        value = text and from_si(parse_value(text, si_unit(unit), unit), unit)
        return float(f"{value:.12g}") if text else None

    return {k: end(text) if k.startswith("range") else text or "" for k, text in given.items()}


def raw_reading_of(instrument: InstrumentRecord, rig: Rig, unit: str | None) -> tuple[str, str]:
    """The kind of an instrument's raw reading, and its unit: its channel's, or else from `unit`."""
    if instrument.channel is None:
        signals = {raw: signal for signal, raw in RAW_UNITS.items()}
        signal = signals.get(si_unit(unit) if unit else "", "value")
        return signal, RAW_UNITS[signal] or unit or ""
    if instrument.rig != rig.name or instrument.channel not in rig.channels:
        raise Refusal(
            f"{instrument.name} is on {instrument.channel} of rig {instrument.rig}, which this "
            "campaign does not have. Use a campaign with that rig, or take it off the channel."
        )
    channel = rig.channels[instrument.channel]
    return channel.signal, rig.channels[channel.reads].si if channel.reads else RAW_UNITS[
        channel.signal
    ]


def current_rig(session: Session, lab: Lab) -> Rig:
    return rig_of(session, campaign_in(session, lab.campaign_name).rig_file_id)


def channel_named(rig: Rig, name: str) -> Channel:
    if name not in rig.channels:
        raise Refusal(f'Rig {rig.name} has no channel "{name}". {suggestion(name, rig.channels)}')
    return rig.channels[name]


def _change(session: Session, lab: Lab, row: Instrument, facts: Mapping[str, Any]) -> list[str]:
    changes = []
    for key, value in facts.items():
        before = getattr(row, key)
        if key == "channel":
            changes += _wire(session, current_rig(session, lab), row, value or None)
        elif value != before:
            setattr(row, key, value)
            was = "" if before in ("", None) else f" (was {before})"
            changes.append(
                f"{key.replace('_', ' ')} {'none' if value in ('', None) else value}{was}"
            )
    if row.range_low is not None and row.range_high is not None and row.range_low >= row.range_high:
        raise Refusal("The low end of the range must lie below the high end.")
    return changes


def _wire(session: Session, rig: Rig, row: Instrument, name: str | None) -> list[str]:
    """Put the instrument on a channel, in the place of whatever was there."""
    if name is None:
        before, row.rig, row.channel = row.channel, None, None
        return [f"taken off {before}"] if before else []
    channel = channel_named(rig, name)
    if si_unit(row.unit) != channel.si:
        raise Refusal(
            f"{row.name} measures in {row.unit}, but channel {name} is in {channel.unit}. "
            "Choose another channel."
        )
    present = instrument_on(session, rig, name)
    if present is row:
        return []
    if present is not None:
        present.rig = present.channel = None
        log(session, "instrument unwired", present.name, f"from {name}, for {row.name}")
    row.rig, row.channel = rig.name, name
    return [f"wired to {name}"]
