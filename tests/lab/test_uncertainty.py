from datetime import UTC, datetime

import numpy as np
import pytest

from app.acquisition.rig import parse_rig
from app.lab.basis import Basis
from app.lab.blocks import StoredBlock
from app.lab.reduction import reduce_record
from app.lab.rehearsal import rehearse_run
from app.lab.rigs import read_rig
from app.lab.runs import find_run
from benchmarks.coverage import CASES, coverage
from models import Run, Stream

RIG = """
name = "bench"
constants = { gravity = "9.81 m/s2", diameter = "0.35 m" }
sources.logger = { kind = "simulator", rate = 100 }
channels = [
  { name = "speed", quantity = "speed", unit = "rpm" },
  { name = "torque", quantity = "torque", unit = "N m" },
  { name = "taps", unit = "Pa" },
  { name = "head", unit = "m", quantity = "net_head", reads = "taps", scale = [0, 1] },
]
"""


def reduced_from(speed, torque):
    simulator = "[simulator]" + read_rig("francis").rpartition("[simulator]")[2]
    samples = np.array([speed, torque, np.ones(len(speed))])
    names = [{"name": name} for name in ("speed", "torque", "taps")]
    stream = Stream(source="logger", channels=names, dtype="<f8", rate=100.0)
    run = Run(origin="recorded", started=datetime.now(UTC))
    streams = [(stream, len(speed), [StoredBlock(0.0, 100.0, samples, None, b"")])]
    return reduce_record(parse_rig(RIG + simulator), run, Basis(), streams)


@pytest.mark.parametrize(("case", "random_share"), [(CASES[0], (0, 20)), (CASES[1], (90, 100))])
def test_the_interval_of_efficiency_holds_the_simulators_truth(case, random_share):
    found = coverage(case, 40)
    # Limits that a true 95 % interval keeps in 99 sets of 40 trials out of 100.
    assert found.held >= 85
    assert 0.35 < found.typical_error < 0.7
    assert random_share[0] < found.random_share < random_share[1]


def test_a_swing_that_trades_speed_for_torque_leaves_the_power_steady():
    swing = 1 + 0.01 * np.sin(np.arange(6000) / 400)
    opposed = reduced_from(500 * swing, 100 / swing).results["power_out"].u95_of("random")
    together = reduced_from(500 * swing, 100 * swing)
    speed = together.results["speed"]
    power = together.results["power_out"]
    assert power.u95_of("random") / power.value == pytest.approx(
        2 * speed.u95_of("random") / speed.value, rel=1e-3
    )
    assert opposed < 0.05 * power.u95_of("random")


def test_a_channel_that_a_result_reads_through_another_needs_its_certificate():
    reduced = reduced_from(np.full(10, 500.0), np.full(10, 100.0))
    assert "Taps has no certificate." in [flag.message for flag in reduced.flags]
    assert reduced.results["net_head"].u95 is None


def test_a_counters_scatter_is_never_less_than_one_pulse_in_the_run(francis):
    rehearse_run(francis, {"seconds": "1", "speed": "0"}, seed=1)
    assert find_run(francis, "R1").channels["speed"].statistics.scatter == pytest.approx(60 / 108)
