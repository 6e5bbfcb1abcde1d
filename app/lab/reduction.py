"""Reducing a run: raw record and basis in, results with uncertainty out. Nothing is stored."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from sqlmodel import col, select

from app.acquisition.rig import Channel, Rig
from app.acquisition.scaling import feeds_a_result
from app.lab.basis import Basis, unpack
from app.lab.blocks import Checksum, StoredBlock, read_blocks, stream_length
from app.lab.measuring import ChannelRecord, measure
from app.lab.rigs import rig_of
from app.lab.stated import with_stated
from app.lab.store import Lab
from app.physics import water
from app.physics.performance import OPENING, RESULTS, Conventions, performance
from app.physics.quantity import Flag, Quantity
from app.physics.uncertainty import propagate
from models import Run, Stream


@dataclass(frozen=True)
class Reduced:
    """`checksum` is that of the raw record as it was read."""

    basis: Basis
    channels: dict[str, ChannelRecord]
    results: dict[str, Quantity]
    flags: list[Flag]
    seconds: float | None
    checksum: str


def reduce_run(lab: Lab, run: Run, basis: Basis) -> Reduced:
    """Reduce a stored run, reading its blocks a few at a time and holding no lock."""
    with lab.reading() as session:
        rig = rig_of(session, run.rig_file_id)
        query = select(Stream).where(Stream.run_id == run.id).order_by(col(Stream.id))
        streams = [(s, stream_length(session, s)) for s in session.exec(query).all()]
    return reduce_record(rig, run, basis, [(s, n, read_blocks(lab, s)) for s, n in streams])


def reduce_record(
    rig: Rig,
    run: Run,
    basis: Basis,
    streams: Sequence[tuple[Stream, int, Iterable[StoredBlock]]] = (),
) -> Reduced:
    """Reduce a run from its streams, each with its length and blocks, or its imported means."""
    checksum = Checksum(run)
    scaling = basis.scaling(rig, [stream for stream, _, _ in streams])
    measurement = measure(scaling, streams, checksum)
    measured = {c.quantity: c.mean for c in measurement.channels.values() if c.quantity}
    measured |= unpack(run.means)
    measured = {name: mean for name, mean in measured.items() if mean.value is not None}
    inputs = rig.inputs(run.entries) | measured | dict(basis.corrections)
    conventions = rig.conventions(run.entries.get("mode"))
    if run.origin != "recorded" and "preload" not in inputs:
        inputs.pop("preload_arm", None)  # a file with no preload gives the whole shaft torque
    known = any(mean.known_u95 is not None for mean in measured.values())
    results = results_of(inputs, conventions, uncertain=known or run.origin == "recorded")
    results = {key: measurement.correlated(result) for key, result in results.items()}
    results = results if basis.corrections else with_stated(results, run.means)
    flags = [*measurement.flags, *basis.flags, *_water_flags(inputs)]
    if rig.has_turbine or run.origin != "recorded":
        flags += _efficiency_flags(results, conventions)
    if run.started is not None:
        raw = [c for c in scaling.channels.values() if c is rig.channels.get(c.name)]
        flags += certificate_flags(raw, basis, run.started.astimezone().date())
    return Reduced(basis, measurement.channels, results, flags, measurement.seconds, str(checksum))


def results_of(
    inputs: Mapping[str, Quantity], conventions: Conventions, *, uncertain: bool = True
) -> dict[str, Quantity]:
    """Every result, with None for a value that the inputs do not give.

    Where no measured input has a known uncertainty, a budget of the geometry alone would
    mislead: `uncertain` is then false, and the results' uncertainty is simply unknown.
    """
    if uncertain:
        results = propagate(lambda values: performance(values, conventions), inputs, RESULTS)
    else:
        values = performance(
            {name: q.value for name, q in inputs.items() if q.value is not None}, conventions
        )
        results = {key: Quantity(values.get(key), unit) for key, unit in RESULTS.items()}
    if OPENING in inputs:
        opening = inputs[OPENING]
        results[OPENING] = opening if uncertain else replace(opening, parts=())
    return results


def certificate_flags(channels: Iterable[Channel], basis: Basis, day: date) -> list[Flag]:
    """For channels that feed a result: a certificate that is missing, or expired on that day."""
    flags, channels = [], list(channels)
    for channel in channels:
        if not feeds_a_result(channel, channels):
            continue
        sheets = basis.certificates.get(channel.name, ())
        if not sheets:
            flags.append(Flag("no-certificate", f"{channel.title} has no certificate."))
        for sheet in sheets:
            if sheet.valid_until and sheet.valid_until < day:
                message = f"{channel.title}: {sheet.number} expired on {sheet.valid_until}."
                flags.append(Flag("certificate-expired", message))
    return flags


def _water_flags(inputs: Mapping[str, Quantity]) -> list[Flag]:
    temperature = inputs["water_temperature"].value if "water_temperature" in inputs else None
    low, high = water.TEMPERATURE_RANGE
    if temperature is not None and not low <= temperature <= high:
        message = f"Water at {temperature:.4g} degC is not liquid. Check the value and its unit."
        return [Flag("implausible", message)]
    return []


def _efficiency_flags(results: Mapping[str, Quantity], conventions: Conventions) -> list[Flag]:
    flags = []
    efficiency, speed = results["efficiency"].value, results["speed"].value
    if efficiency is not None:
        if not -0.5 < efficiency < 1:
            message = f"An efficiency of {100 * efficiency:.1f} % cannot be. Check the instruments."
            flags.append(Flag("implausible", message))
    elif speed is not None and abs(speed) < conventions.standstill:
        flags.append(Flag("standstill", "The runner was at rest, so there is no efficiency."))
    else:
        needed = ("speed", "discharge", "torque", "water_density", "net_head")
        lacking = [key.replace("_", " ") for key in needed if results[key].value is None]
        cause = f"no {', no '.join(lacking)}" if lacking else "no power going in"
        flags.append(Flag("no-efficiency", f"There is no efficiency, for there is {cause}."))
    return flags
