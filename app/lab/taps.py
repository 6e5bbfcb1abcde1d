"""Issuing a Winter-Kennedy fit as a certificate, so that a channel reads discharge."""

import datetime
from collections.abc import Mapping
from typing import Any

from app.errors import Refusal
from app.lab.campaigns import current_campaign
from app.lab.certificates import (
    CertificateDraft,
    CertificatePoint,
    CertificateRecord,
    issue_certificate,
)
from app.lab.instruments import channel_named, register_instrument
from app.lab.rigs import instrument_on
from app.lab.store import Lab
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.field_test.winter_kennedy import fit_taps, positive_column
from app.physics.settings import Setting
from app.physics.units import si_unit

ISSUE_SETTINGS = (
    Setting("channel", "Channel", "text", optional=True,
            help="The discharge channel that `reads` the taps' differential."),
    Setting("instrument", "Instrument", "text", optional=True,
            help="For taps that are on no channel yet: their name in the register."),
    Setting("standard", "Reference", "text", optional=True, help="What measured the discharge."),
    Setting("bias", "Its uncertainty", typed_in="%", optional=True, minimum=0, maximum=0.5,
            help="Systematic, at 95 %. Without it, a discharge's uncertainty is incomplete."),
    Setting("specific_weight", "Specific weight", unit="N/m3", optional=True, positive=True,
            help="Of the water: needed between a differential as a height and as a pressure."),
    Setting("number", "Number", "text", optional=True, help="Else the next of the year."),
    Setting("valid_until", "Valid until", "text", optional=True, help="A date, as 2031-12-31."),
)  # fmt: skip


def issue_taps(
    lab: Lab, table: Readings, form: str, settings: Mapping[str, Any], details: Mapping[str, Any]
) -> CertificateRecord:
    """The points are fitted anew in SI, the units of a channel, so no coefficient is converted."""
    if bool(settings["channel"]) == bool(settings["instrument"]):
        raise Refusal("Say what the certificate is for: set either channel or instrument.")
    name, raw_unit = settings["instrument"], "Pa"
    if settings["channel"]:
        name, raw_unit = _on_channel(lab, settings["channel"])
    differential = _differential(table, raw_unit, settings["specific_weight"])
    discharge = positive_column(table, "discharge", "m3/s")
    taps = fit_taps(differential, discharge)
    flags = taps.flags(settings["lowest_exponent"], settings["highest_exponent"])
    draft = CertificateDraft(
        taps.curve(form, "m3/s", settings["bias"]),
        "Winter-Kennedy",
        raw_unit=raw_unit,
        points=list(map(CertificatePoint, differential.tolist(), discharge.tolist())),
        details={**details, "warnings": [*table.warnings, *(flag.message for flag in flags)]},
        standard=settings["standard"] or "",
        number=settings["number"],
        valid_until=_date(settings["valid_until"]),
        simulated=settings["simulated"],
    )
    register_instrument(lab, name, "m3/s", exist_ok=True)
    return issue_certificate(lab, name, draft)


def _on_channel(lab: Lab, name: str) -> tuple[str, str]:
    """The channel's instrument, and the unit of its raw reading."""
    rig = current_campaign(lab).rig
    channel = channel_named(rig, name)
    raw_unit = rig.channels[channel.reads].si if channel.reads else None
    if channel.si != "m3/s" or raw_unit not in ("Pa", "m"):
        raise Refusal(
            f'Channel "{name}" cannot take this certificate. In the rig file, add a channel with '
            'a unit of discharge and reads = "the channel of the differential".'
        )
    with lab.reading() as session:
        instrument = instrument_on(session, rig, name)
    if instrument is None:
        raise Refusal(f'Channel "{name}" has no instrument. Put one on it in the register first.')
    return instrument.name, str(raw_unit)


def _differential(table: Readings, raw_unit: str, specific_weight: float | None) -> Array:
    written = si_unit(table.column("differential").unit or raw_unit)
    if {written, raw_unit} != {"m", "Pa"}:
        return positive_column(table, "differential", raw_unit)
    if specific_weight is None:
        raise Refusal(
            f"{table.origin} has the differential in {table.column('differential').unit}, and the "
            f"certificate needs it in {raw_unit}. Set specific_weight, such as 9804 N/m3."
        )
    values = positive_column(table, "differential", written)
    return values * specific_weight if written == "m" else values / specific_weight


def _date(text: str | None) -> datetime.date | None:
    try:
        return datetime.date.fromisoformat(text) if text else None
    except ValueError:
        raise Refusal(f'Valid until: "{text}" is not a date such as 2031-12-31.') from None
