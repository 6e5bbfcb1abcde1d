"""Whether the 95 % interval of efficiency holds the simulator's truth 95 % of the time.

Each trial is a new laboratory on the ITTF rig. Its geometry, sensors and standards are wrong by
amounts drawn from their stated uncertainties. Each instrument is calibrated afresh against its
biased standard, a run is recorded with correlated noise, and the lab's own code reduces it.
"""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.acquisition.rig import Channel, Rig, parse_rig
from app.acquisition.scaling import raw_for
from app.acquisition.simulator import Sensors, SimulatedRig
from app.lab.basis import Basis
from app.lab.blocks import StoredBlock
from app.lab.reduction import reduce_record
from app.lab.rigs import read_rig
from app.physics.calibration import fit_calibration
from app.physics.curves import Curve
from app.physics.quantity import Quantity
from app.physics.units import to_si
from benchmarks.verdict import judge
from models import Certificate, Run, Stream

NORMAL_95 = 1.959964
SOURCE = "converter"
ENTRIES = {"preload": to_si(140.0, "lbf")}


@dataclass(frozen=True)
class Case:
    """`noise` and `errors` multiply the rig file's noise and its systematic uncertainties."""

    name: str
    seconds: float
    rate: float
    noise: float
    errors: float


CASES = (
    Case("as the rig is", seconds=60, rate=10, noise=1.0, errors=1.0),
    Case("random part dominant", seconds=20, rate=200, noise=4.0, errors=0.1),
)


@dataclass(frozen=True)
class Coverage:
    """Per cent of trials whose interval held the truth, and the random share of the variance.

    `typical_error` is the root mean square of error over half-width: about 0.5 if all is well.
    """

    held: float
    held_if_independent: float
    random_share: float
    typical_error: float


def _altered(rig: Rig, **changes: Any) -> Rig:
    fields = {name: getattr(rig, name) for name in Rig.model_fields}
    return Rig.model_construct(**(fields | changes))


def stated_rig(case: Case) -> Rig:
    """The rig as the laboratory believes it to be."""
    rig = parse_rig(read_rig("ittf"))
    constants = {
        name: f"{q.value!r} {q.unit} +- {case.errors * (q.u95 or 0.0)!r}"
        for name, q in rig.fixed_inputs.items()
    }
    channels = tuple(c.model_copy(update={"noise": case.noise * c.noise}) for c in rig.all_channels)
    sources = {SOURCE: rig.sources[SOURCE].model_copy(update={"rate": case.rate})}
    return _altered(rig, constants=constants, all_channels=channels, sources=sources)


def _drawn(stated: Quantity, random: np.random.Generator) -> float:
    return (stated.value or 0.0) + random.normal(0.0, (stated.u95 or 0.0) / NORMAL_95)


def true_rig(rig: Rig, random: np.random.Generator) -> Rig:
    """The rig as it is: each constant off within its uncertainty, each sensor by about 1 %."""
    constants = {name: f"{_drawn(q, random)!r} {q.unit}" for name, q in rig.fixed_inputs.items()}
    channels = tuple(
        c.model_copy(update={"scale": tuple(a * random.normal(1.0, 0.01) for a in c.scale or ())})
        for c in rig.all_channels
    )
    return _altered(rig, constants=constants, all_channels=channels)


def calibrated(true: Channel, case: Case, random: np.random.Generator) -> Curve | None:
    """A fit to new points, at the levels and with the scatter of the channel's certificate."""
    sheet = true.certificate
    if sheet is None or sheet.range is None:
        return None
    levels = sheet.levels or tuple(np.linspace(*sheet.range, 8))
    references = np.tile(levels, (sheet.points or 24) // len(levels))
    bias = case.errors * (sheet.bias or 0.0)
    scatter = case.errors * (sheet.standard_error or sheet.u95 or 0.0)
    applied = references * random.normal(1.0, bias / NORMAL_95)
    readings = raw_for(true, applied + random.normal(0.0, scatter, len(applied)))
    return fit_calibration(readings, references).curve(true.unit, bias)


def trial(rig: Rig, case: Case, seed: int) -> tuple[Quantity, float, Mapping[str, float]]:
    """The efficiency as reduced, the true one, and each scatter's t s/sqrt(n) over its own."""
    random = np.random.default_rng(seed)
    true = true_rig(rig, random)
    curves = {name: calibrated(channel, case, random) for name, channel in true.channels.items()}
    sheets = {n: [Certificate(number=n, curve=c.to_json())] for n, c in curves.items() if c}
    state = SimulatedRig(true, entries={"preload": _drawn(rig.inputs(ENTRIES)["preload"], random)})
    count = round(case.seconds * case.rate)
    samples = Sensors(state, SOURCE, int(random.integers(2**32))).block(count).samples
    names = [{"name": channel.name} for channel in rig.channels_of(SOURCE)]
    stream = Stream(source=SOURCE, channels=names, dtype=samples.dtype.str, rate=case.rate)
    block = StoredBlock(0.0, case.rate, samples, None, b"")
    run = Run(origin="recorded", entries=ENTRIES)
    reduced = reduce_record(rig, run, Basis(sheets), [(stream, count, [block])])
    ratios = {
        f"{c.label}: scatter": (c.statistics.scatter_if_independent or 0)
        / (c.statistics.scatter or 1)
        for c in reduced.channels.values()
    }
    return reduced.results["efficiency"], state.truth().efficiency or 0.0, ratios


def coverage(case: Case, trials: int, first_seed: int = 0) -> Coverage:
    rig, outcomes = stated_rig(case), []
    for seed in range(first_seed, first_seed + trials):
        efficiency, truth, ratios = trial(rig, case, seed)
        error, u95 = abs((efficiency.value or 0.0) - truth), efficiency.u95 or 0.0
        naive = np.linalg.norm([(p.u95 or 0) * ratios.get(p.source, 1.0) for p in efficiency.parts])
        share = ((efficiency.u95_of("random") or 0.0) / u95) ** 2
        outcomes.append((error <= u95, error <= naive, share, (error / u95) ** 2))
    *shares, square = np.array(outcomes, dtype=float).mean(axis=0).tolist()
    return Coverage(100 * shares[0], 100 * shares[1], 100 * shares[2], square**0.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0, help="that of the first trial")
    arguments = parser.parse_args()
    for case in CASES:
        found = coverage(case, arguments.trials, arguments.seed)
        print(
            f"{case.name}: {arguments.trials} trials, {found.random_share:.0f} % of the variance "
            f"random; with t s/sqrt(n) it would hold in {found.held_if_independent:.1f} %"
        )
        judge("  truth held", found.held, 93, "%", at_least=True)
        judge("  truth held", found.held, 97, "%")


if __name__ == "__main__":
    main()
