"""What a reduction rests on besides the raw record: certificates, zeros and corrected inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sqlmodel import Session, col, select

from app.acquisition.rig import Channel, Rig
from app.acquisition.scaling import Conversion, Scaling, is_simulated, nominal_curve
from app.lab.rigs import certificates_in_force, instrument_on
from app.lab.store import recall
from app.physics.curves import Curve
from app.physics.quantity import Flag, Part, Quantity
from models import Certificate, Revision, Run, Stream, ZeroCheck


@dataclass(frozen=True)
class Basis:
    """`certificates` and `zeros` go by channel; several certificates mean the mean of them.

    `corrections` take the place of the inputs of those names, whatever supplied them.
    `zero_checks` are the numbers of the checks that the zeros were worked out from: none for a
    zero that was imported. `flags` came with the corrections, and last as long as they do.
    """

    certificates: Mapping[str, Sequence[Certificate]] = field(default_factory=dict)
    zeros: Mapping[str, Quantity] = field(default_factory=dict)
    corrections: Mapping[str, Quantity] = field(default_factory=dict)
    zero_checks: Mapping[str, Sequence[int]] = field(default_factory=dict)
    flags: Sequence[Flag] = ()

    def scaling(self, rig: Rig, streams: Sequence[Stream] | None = None) -> Scaling:
        """For the channels of a run's streams, or with None for all of the rig's."""
        channels = dict(rig.channels) if streams is None else channels_of(rig, streams)
        conversions = {}
        for name, channel in channels.items():
            sheets = self.certificates.get(name, ())
            curves = tuple(Curve.from_json(sheet.curve) for sheet in sheets)
            numbers = tuple(sheet.number for sheet in sheets)
            zero = self.zeros.get(name)
            conversions[name] = Conversion(curves or (nominal_curve(channel),), numbers, zero)
        return Scaling(channels, conversions)

    def to_json(self) -> dict[str, Any]:
        numbers = {name: [c.number for c in sheets] for name, sheets in self.certificates.items()}
        stored = {
            "certificates": numbers,
            "zeros": pack(self.zeros) if self.zeros else {},
            "corrections": pack(self.corrections) if self.corrections else {},
            "zero_checks": {name: list(numbers) for name, numbers in self.zero_checks.items()},
            "flags": [flag.to_json() for flag in self.flags],
        }
        return {key: value for key, value in stored.items() if value}

    @classmethod
    def from_json(cls, session: Session, stored: Mapping[str, Any]) -> "Basis":
        numbers = stored.get("certificates", {})
        wanted = col(Certificate.number).in_([n for each in numbers.values() for n in each])
        sheets = {sheet.number: sheet for sheet in session.exec(select(Certificate).where(wanted))}
        certificates = {name: [sheets[n] for n in each] for name, each in numbers.items()}
        zeros, corrections = unpack(stored.get("zeros")), unpack(stored.get("corrections"))
        checks = {name: stored.get("zero_checks", {}).get(name, []) for name in zeros}
        flags = tuple(Flag(**flag) for flag in stored.get("flags", ()))
        return cls(certificates, zeros, corrections, checks, flags)

    def zeroed(self, session: Session, rig: Rig, checks: Mapping[str, Sequence[int]]) -> "Basis":
        """With the zeros that these checks give, by channel, under its own certificates."""
        scaling, zeros = replace(self, zeros={}).scaling(rig), {}
        for name, numbers in checks.items():
            if not numbers:
                zeros[name] = self.zeros[name]
                continue
            seen = [session.get_one(ZeroCheck, number).channels[name] for number in numbers]
            at_rest = [(s["reading"], s["scatter"], s["expected"]) for s in seen]
            zeros[name] = scaling.conversion(name).zero_from(rig.channels[name], at_rest)
        return replace(self, zeros=zeros, zero_checks=dict(checks))


def channels_of(rig: Rig, streams: Sequence[Stream]) -> dict[str, Channel]:
    """The channels that streams hold, in the rig's order, and those that are read from them."""
    held = {
        stored["name"]: Channel(**stored) if "unit" in stored else rig.channels[stored["name"]]
        for stream in streams
        for stored in stream.channels
    }
    derived = {c.name: c for c in rig.channels.values() if c.reads in held and c.name not in held}
    found = held | derived
    return {name: found[name] for name in rig.channels if name in found} | found


def zeros_key(campaign_id: int) -> str:
    """The preference that holds the number of the zero check which a campaign's new runs apply."""
    return f"zeros/{campaign_id}"


def basis_in_force(session: Session, campaign_id: int, rig: Rig) -> Basis:
    """What a run that started now would rest on."""
    certificates = {name: [sheet] for name, sheet in certificates_in_force(session, rig).items()}
    basis, number = Basis(certificates), recall(session, zeros_key(campaign_id))
    if number is None:
        return basis
    # A zero lapses with a new certificate, which has the instrument's present zero in it.
    checks = {
        name: [number]
        for name, seen in session.get_one(ZeroCheck, number).channels.items()
        if name in rig.channels and seen["setup"] == setup_of(session, rig, name, basis)
    }
    return basis.zeroed(session, rig, checks)


def setup_of(session: Session, rig: Rig, name: str, basis: Basis) -> dict[str, Any]:
    """What a channel's zero belongs to."""
    channel, instrument = rig.channels[name], instrument_on(session, rig, name)
    return {
        "instrument": instrument and instrument.id,
        "certificates": [sheet.number for sheet in basis.certificates.get(name, ())],
        "signal": channel.signal,
        "scale": list(channel.scale or ()),
        "simulated": is_simulated(rig, channel),
    }


def basis_of(session: Session, run: Run, revision: int | None = None) -> Basis:
    """That of a revision, by default the one in force; before the first, that of the recording."""
    number = run.revision if revision is None else revision
    if not number:
        return Basis.from_json(session, run.basis)
    stored = session.exec(select(Revision.basis).filter_by(run_id=run.id, number=number)).one()
    return Basis.from_json(session, stored)


def pack(quantities: Mapping[str, Quantity]) -> dict[str, Any]:
    """Quantities as compact JSON: each is [value, unit, [[index of its source, u95], ...]]."""
    sources: dict[tuple[str, str], int] = {}

    def part(p: Part) -> list[Any]:
        index = sources.setdefault((p.source, p.kind), len(sources))
        return [index, p.u95 and float(f"{p.u95:.6g}")]

    packed = {key: [q.value, q.unit, [part(p) for p in q.parts]] for key, q in quantities.items()}
    return {"quantities": packed, "sources": [list(source) for source in sources]}


def unpack(stored: Mapping[str, Any] | None) -> dict[str, Quantity]:
    if not stored:
        return {}
    sources = stored["sources"]
    return {
        key: Quantity(value, unit, tuple(Part(sources[i][0], u, sources[i][1]) for i, u in parts))
        for key, (value, unit, parts) in stored["quantities"].items()
    }
