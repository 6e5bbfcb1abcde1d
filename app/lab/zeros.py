"""Zero checks: what the channels read with the rig at rest, before and after a test."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime

from sqlmodel import Session, col, select

from app.acquisition.rig import Channel, Rig
from app.errors import Refusal
from app.lab.basis import basis_in_force, setup_of, zeros_key
from app.lab.calibration_points import SECONDS, average_under, drift_flags
from app.lab.calibrations import OPERATOR
from app.lab.campaigns import CampaignRecord, campaign_in, current_campaign
from app.lab.store import Lab, log, recall, remember, user_name
from app.physics.quantity import Flag, Quantity
from app.physics.settings import Setting, read_settings
from app.physics.units import si_unit
from models import ZeroCheck

STAGES = ("before", "after")
SKIP = "skip"
_NOUGHT_AT_REST = (
    "speed", "discharge", "torque", "shaft_torque", "friction_torque",
    "differential_pressure", "inlet_pressure", "outlet_pressure",
)  # fmt: skip
_LARGE = 0.02  # of the calibrated span


@dataclass(frozen=True)
class Zero:
    """One channel at rest, in SI. `offset` is its value, less the one `expected`."""

    label: str
    unit: str
    reading: float
    expected: float
    offset: Quantity
    flags: list[Flag]


@dataclass(frozen=True)
class ZeroRecord:
    """`applied` names the channels whose offset new runs take off."""

    number: int
    stage: str
    created: datetime
    operator: str
    simulated: bool
    channels: dict[str, Zero]
    applied: list[str]


def _checkable(rig: Rig) -> list[Channel]:
    """A counter has no zero to drift, and a channel that reads another shares that one's."""
    return [c for c in rig.channels.values() if c.signal != "counts" and not c.reads]


def zero_settings(rig: Rig) -> list[Setting]:
    """For each channel, the value that it should show at rest."""
    channels = [
        Setting(
            c.name, c.title, "text",
            default="0" if c.quantity in _NOUGHT_AT_REST else SKIP,
            help=f"Its true value now, in {c.unit}; or {SKIP}.",
        )
        for c in _checkable(rig)
    ]  # fmt: skip
    return [*channels, SECONDS, OPERATOR]


def check_zeros(lab: Lab, stage: str, typed: Mapping[str, str]) -> ZeroRecord:
    """Average the channels and keep what they read. Nothing is applied."""
    if stage not in STAGES:
        raise Refusal(f'A zero check is "before" or "after" a test, not "{stage}".')
    campaign = current_campaign(lab)
    rig = campaign.rig
    given = read_settings(zero_settings(rig), typed)
    expected = {
        c.name: Setting(c.name, c.title, unit=c.si, typed_in=c.unit).read(given[c.name])
        for c in _checkable(rig)
        if given[c.name].lower() != SKIP
    }
    if not expected:
        raise Refusal("Every channel is skipped. Give the value that one should show at rest.")
    averages = average_under(lab, rig, expected, given["seconds"])
    with lab.writing() as session:
        basis = replace(basis_in_force(session, campaign.id, rig), zeros={})
        channels = {}
        for name, value in expected.items():
            channel, raw = rig.channels[name], averages[name].readings
            conversion = basis.scaling(rig).conversion(name)
            offset = conversion.zero_from(channel, [(raw.mean or 0.0, raw.scatter, value)])
            flags = drift_flags(channel, averages[name])
            span = conversion.curves[0].span
            if span and abs(offset.value or 0) > _LARGE * abs(
                conversion(span[1]) - conversion(span[0])
            ):
                message = f"{channel.title} is off by over {100 * _LARGE:g} % of its span."
                flags.append(Flag("large-zero", f"{message} Was the rig at rest, and vented?"))
            channels[name] = {
                "label": channel.title,
                "unit": channel.unit,
                "reading": raw.mean,
                "scatter": raw.scatter,
                "expected": value,
                "offset": offset.value,
                "u95": offset.u95,
                "flags": [flag.to_json() for flag in flags],
                "setup": setup_of(session, rig, name, basis),
            }
        row = ZeroCheck(
            campaign_id=campaign.id,
            stage=stage,
            operator=given["operator"] or user_name(),
            simulated=any(seen["setup"]["simulated"] for seen in channels.values()),
            channels=channels,
        )
        session.add(row)
        session.flush()
        log(session, "zero checked", f"zero check {row.id}", f"{stage} a test", who=row.operator)
        return _record(session, campaign, row)


def zero_check_numbered(session: Session, campaign: CampaignRecord, number: int) -> ZeroCheck:
    row = session.get(ZeroCheck, number) if 0 < number < 2**31 else None
    if row is None or row.campaign_id != campaign.id:
        raise Refusal(
            f'Campaign "{campaign.name}" has no zero check {number}. See `tailrace zero list`.'
        )
    return row


def find_zero_checks(lab: Lab) -> list[ZeroRecord]:
    """The campaign's, oldest first."""
    with lab.reading() as session:
        campaign = campaign_in(session, lab.campaign_name)
        query = select(ZeroCheck).filter_by(campaign_id=campaign.id).order_by(col(ZeroCheck.id))
        return [_record(session, campaign, row) for row in session.exec(query).all()]


def apply_zeros(lab: Lab, number: int) -> ZeroRecord:
    """Have the campaign's new runs take off this check's offsets, in the place of any others."""
    with lab.writing() as session:
        campaign = campaign_in(session, lab.campaign_name)
        row = zero_check_numbered(session, campaign, number)
        remember(session, zeros_key(campaign.id), number)
        record = _record(session, campaign, row)
        if not record.applied:
            raise Refusal(
                f"The instruments, certificates or sources have changed since zero check {number}. "
                "Make a new one."
            )
        log(session, "zeros applied", f"zero check {number}", ", ".join(record.applied))
        return record


def clear_zeros(lab: Lab) -> None:
    """Have new runs take off no offsets."""
    with lab.writing() as session:
        key = zeros_key(campaign_in(session, lab.campaign_name).id)
        if (number := recall(session, key)) is not None:
            remember(session, key, None)
            log(session, "zeros cleared", f"zero check {number}")


def _record(session: Session, campaign: CampaignRecord, row: ZeroCheck) -> ZeroRecord:
    applied = []
    if recall(session, zeros_key(campaign.id)) == row.id:
        applied = list(basis_in_force(session, campaign.id, campaign.rig).zeros)
    channels = {
        name: Zero(
            seen["label"],
            seen["unit"],
            seen["reading"],
            seen["expected"],
            Quantity.stated(seen["offset"], si_unit(seen["unit"]), seen["u95"], "zero"),
            [Flag(**flag) for flag in seen["flags"]],
        )
        for name, seen in row.channels.items()
    }
    return ZeroRecord(
        row.id, row.stage, row.created, row.operator, row.simulated, channels, applied
    )
