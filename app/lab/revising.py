"""Reducing runs again: with other certificates, zeros or geometry. Preview first, then keep."""

from collections.abc import Callable, Mapping, Sequence
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from functools import partial

from sqlmodel import Session, select

from app import progress
from app.acquisition.rig import Rig, input_setting
from app.acquisition.scaling import is_simulated
from app.errors import Refusal
from app.lab.basis import Basis, basis_of
from app.lab.campaigns import CampaignRecord, campaign_in
from app.lab.certificates import certificate_named
from app.lab.instruments import channel_named
from app.lab.reduction import Reduced, reduce_run
from app.lab.revisions import add_revision, check_sealed
from app.lab.rigs import fits
from app.lab.runs import RunRecord, load_runs
from app.lab.selection import select_ids
from app.lab.store import Lab, log
from app.lab.zeros import zero_check_numbered
from app.physics.performance import INPUTS
from app.physics.quantity import Quantity
from app.physics.settings import Setting, suggestion
from app.physics.units import UnitSystem
from models import Certificate, Instrument, Run, Stream


@dataclass(frozen=True)
class Change:
    """What is to differ from each run's present revision or, if `as_recorded`, from its first.

    A certificate is "A", the mean "A+B", or "channel=A". `zeros` are checks, as "1" or "1+2", or
    "none". `corrections` are typed inputs, whose bare numbers are in the units of `system`.
    """

    certificates: Sequence[str] = ()
    zeros: str = ""
    corrections: Mapping[str, str] = field(default_factory=dict)
    as_recorded: bool = False
    system: UnitSystem = "si"


@dataclass(frozen=True)
class Revised:
    """A run as it stands, with the basis that it has, and as it would become."""

    before: RunRecord
    basis_before: Basis
    after: Reduced


def preview(lab: Lab, selection: str, change: Change) -> list[Revised]:
    """Reduce the runs from their raw records. Nothing is stored."""
    with lab.reading() as session:
        campaign = campaign_in(session, lab.campaign_name)
        records = load_runs(session, select_ids(session, campaign, selection))
        if not records:
            raise Refusal(f'There are no such runs in campaign "{campaign.name}" to reduce.')
        plans = []
        for record in records:
            run = session.get_one(Run, record.id)
            if not run.revision:
                raise Refusal(f"{run.name} is still being recorded. Wait, or leave it out.")
            basis = _changed(session, campaign, run, record, change)
            plans.append((record, run, basis_of(session, run), basis))
    revised = []
    for done, (record, run, before, basis) in enumerate(plans):
        reduced = _as_one_of(done, len(plans), partial(reduce_run, lab, run, basis))
        check_sealed(run, reduced)
        revised.append(Revised(record, before, reduced))
    return revised


def _as_one_of(done: int, count: int, reduce: Callable[[], Reduced]) -> Reduced:
    """Reduce a run, reporting its progress as a share of the whole selection's."""
    whole = copy_context()
    progress.report(done, count)
    with progress.watched(lambda share: whole.run(progress.report, done + share, count)):
        return reduce()


def keep(lab: Lab, revised: Sequence[Revised], reason: str) -> None:
    """Give every previewed run its new revision, or none of them."""
    if not (reason := reason.strip()):
        raise Refusal("Give the reason for reducing again; each revision keeps it.")
    with lab.writing() as session:
        for item in revised:
            run = session.get_one(Run, item.before.id)
            if run.revision != item.before.revision:
                raise Refusal(
                    f"{run.name} has been reduced again since this preview. Preview anew."
                )
            add_revision(session, run, item.after, reason)
            log(
                session,
                "run reduced",
                run.name,
                f"revision {run.revision}: {reason}",
                run_id=run.id,
            )


def _changed(
    session: Session, campaign: CampaignRecord, run: Run, record: RunRecord, change: Change
) -> Basis:
    rig, basis = record.rig, basis_of(session, run, 1 if change.as_recorded else None)
    if run.origin != "recorded" and change.zeros.strip().lower() not in ("", "none"):
        raise Refusal(f"{run.name} was imported, so this lab's zero checks do not apply to it.")
    chosen: dict[str, list[Certificate]] = {}
    for text in change.certificates:
        channel, sheets = _certificates(session, run, rig, basis, text)
        if channel in chosen:
            raise Refusal(f"Two certificates are given for {channel}. For their mean, write A+B.")
        chosen[channel] = sheets
    corrections = {
        name: _correction(record, basis, name, text, change.system)
        for name, text in change.corrections.items()
    }
    basis = replace(
        basis,
        certificates={**basis.certificates, **chosen},
        corrections={**basis.corrections, **corrections},
    )
    if change.zeros:
        return basis.zeroed(session, rig, _zero_checks(session, campaign, run, rig, change.zeros))
    return basis.zeroed(session, rig, basis.zero_checks) if chosen else basis


def _certificates(
    session: Session, run: Run, rig: Rig, basis: Basis, text: str
) -> tuple[str, list[Certificate]]:
    name, _, numbers = text.rpartition("=")
    sheets = [certificate_named(session, number) for number in numbers.split("+")]
    if len({sheet.id for sheet in sheets}) < len(sheets):
        raise Refusal(f'"{numbers}" names one certificate twice.')
    if len({sheet.instrument_id for sheet in sheets}) > 1:
        raise Refusal(f'"{numbers}" are of different instruments, so they have no mean.')
    channel = channel_named(rig, name.strip() or _channel_of(session, run, rig, basis, sheets[0]))
    if run.origin != "recorded" and (channel.reads or channel.name) not in _raw(session, run):
        raise Refusal(
            f"{run.name} was imported with no raw readings of {channel.name}, so it cannot take a "
            "certificate for them. Leave it out, or correct only its geometry."
        )
    for sheet in sheets:
        if not fits(sheet, channel):
            raise Refusal(
                f"{sheet.number} turns {sheet.signal} into {sheet.curve['unit']}, but "
                f"{channel.name} of {run.name} needs {channel.signal} turned into {channel.unit}."
            )
        if sheet.simulated and not (run.simulated and is_simulated(rig, channel)):
            raise Refusal(f"{sheet.number} was made on the simulator, and {run.name} was not.")
    return channel.name, sheets


def _raw(session: Session, run: Run) -> set[str]:
    """The channels that a run holds as raw readings. An imported value comes with its unit."""
    streams = session.exec(select(Stream).filter_by(run_id=run.id))
    return {held["name"] for stream in streams for held in stream.channels if "unit" not in held}


def _channel_of(session: Session, run: Run, rig: Rig, basis: Basis, sheet: Certificate) -> str:
    """Where the certificate's instrument was in this run. Its place today is only a fallback."""
    for channel, used in basis.certificates.items():
        if used[0].instrument_id == sheet.instrument_id:
            return channel
    instrument = session.get_one(Instrument, sheet.instrument_id)
    name = instrument.channel if instrument.rig == rig.name else None
    if name is None or name in basis.certificates:
        raise Refusal(
            f"{sheet.number} is of {instrument.name}, which {run.name} was not taken with. If it "
            f"was, name the channel: {name or 'CHANNEL'}={sheet.number}."
        )
    return name


def _zero_checks(
    session: Session, campaign: CampaignRecord, run: Run, rig: Rig, text: str
) -> dict[str, list[int]]:
    if text.strip().lower() == "none":
        return {}
    words = [word.strip() for word in text.split("+")]
    if not all(word.isdecimal() for word in words):
        raise Refusal(f'"{text}" names no zero checks. Write 1, or 1+2 for their mean, or none.')
    used = {
        name: sheets[0].instrument_id
        for name, sheets in basis_of(session, run).certificates.items()
    }
    checks: dict[str, list[int]] = {}
    for number in dict.fromkeys(map(int, words)):
        for name, seen in zero_check_numbered(session, campaign, number).channels.items():
            if (channel := rig.channels.get(name)) is None:
                continue
            setup = seen["setup"]
            then = (setup["signal"], setup["simulated"], setup["instrument"])
            if then != (channel.signal, is_simulated(rig, channel), used.get(name, then[2])):
                raise Refusal(
                    f"Zero check {number} saw {name} with another instrument or source than "
                    f"{run.name} did. Use another check, or leave the run out."
                )
            checks.setdefault(name, []).append(number)
    return checks


def correctable(run: RunRecord) -> dict[str, Quantity]:
    """The inputs of a run that were stated rather than measured, as they were first given."""
    measured = {channel.quantity for channel in run.channels.values()}
    stated = run.rig.inputs(run.entries) | run.means
    fixed = {*run.rig.fixed_inputs, *(entry.name for entry in run.rig.entries)}
    return {n: q for n, q in stated.items() if n in INPUTS and n in fixed and n not in measured}


def correction_setting(rig: Rig, name: str) -> Setting:
    """How a correction is typed: that of an entry, in the unit and limits of the run's form."""
    entry = next((entry for entry in rig.entries if entry.name == name), None)
    return (
        replace(entry.setting, kind="measured", default=None, optional=False)
        if entry
        else input_setting(name)
    )


def _correction(
    record: RunRecord, basis: Basis, name: str, text: str, system: UnitSystem
) -> Quantity:
    """A value typed with no uncertainty keeps that of the one it replaces."""
    stated = correctable(record)
    entries = [entry.name for entry in record.rig.entries if entry.name in INPUTS]
    if name not in stated and name not in entries:
        hint = suggestion(name, dict.fromkeys([*stated, *entries]))
        raise Refusal(f'"{name}" is not a constant or an entry of {record.name}. {hint}')
    setting = correction_setting(record.rig, name)
    typed, before = setting.read(text, system), basis.corrections.get(name) or stated.get(name)
    u95 = before.u95 if typed.u95 is None and before else typed.u95
    return Quantity.stated(typed.value, typed.unit, u95, setting.label)
