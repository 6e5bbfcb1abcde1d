"""The whole chain, from the simulator's raw samples to results, against its known truth."""

import numpy as np
import pytest

import configs
from app.acquisition.simulator import Sensors, SimulatedRig
from app.errors import Refusal
from app.lab.blocks import add_block
from app.lab.campaigns import current_campaign, use_rig
from app.lab.recording import add_stream, finish_run
from app.lab.rehearsal import rehearse_run
from app.lab.runs import find_run
from app.lab.samples import trace
from app.lab.verifying import verify_lab
from tests.lab.recorders import open_run


def run_and_truth(lab, seconds, **controls):
    rehearse_run(lab, {"seconds": str(seconds)} | controls, seed=7)
    run, rig = find_run(lab, "last"), current_campaign(lab).rig
    targets = {name: rig.simulator.setting(name).read(text) for name, text in controls.items()}
    return run, SimulatedRig(rig, targets, run.entries).truth()


@pytest.mark.parametrize(
    ("rig", "seconds", "controls"),
    [
        ("ittf", 300, {}),
        ("ittf", 300, {"opening": "50", "speed": "1100", "head": "60"}),
        ("francis", 30, {}),
        ("francis", 30, {"opening": "6", "speed": "400", "head": "28", "tail_pressure": "-30"}),
    ],
)
def test_a_run_reduces_to_the_simulators_truth(request, rig, seconds, controls):
    run, truth = run_and_truth(request.getfixturevalue(rig), seconds, **controls)
    assert run.simulated
    assert run.results["efficiency"].value == pytest.approx(truth.efficiency, abs=0.0008)
    assert run.results["efficiency"].u95 > 0
    for key in ("n_ed", "q_ed", "sigma"):
        assert run.results[key].value == pytest.approx(getattr(truth, key), rel=0.001)
    p_ed = run.results["efficiency"].value * run.results["q_ed"].value
    assert run.results["p_ed"].value == pytest.approx(p_ed)


@pytest.mark.parametrize("rig", ["ittf", "francis"])
def test_a_stopped_turbine_has_no_efficiency(request, rig):
    run, _ = run_and_truth(request.getfixturevalue(rig), 2, speed="0")
    assert run.results["efficiency"].value is None
    assert run.results["discharge_coefficient"].value is None
    assert run.results["net_head"].value > 10
    assert "standstill" in [flag.code for flag in run.flags]


def test_a_rig_at_rest_reduces_without_a_crash(francis):
    run, _ = run_and_truth(francis, 1, speed="0", head="0", opening="0")
    assert run.results["efficiency"].value is None
    assert abs(run.results["discharge"].value) < 0.001


def test_the_ittf_simulator_gives_12_bit_codes(ittf):
    state = SimulatedRig(current_campaign(ittf).rig)
    codes = Sensors(state, "converter", seed=1).block(2000).samples
    assert codes.dtype == np.int16
    # The report's speed calibration: 820 rpm is code 822.7.
    assert codes[0].mean() == pytest.approx(822.7, abs=0.2)


def test_the_simulators_noise_is_correlated_in_time(francis):
    sensors = Sensors(SimulatedRig(current_campaign(francis).rig), "cdaq", seed=1)
    flow = np.concatenate([sensors.block(1000).samples[1] for _ in range(300)])

    def correlation(lag):
        return np.corrcoef(flow[:-lag], flow[lag:])[0, 1]

    assert correlation(500) == pytest.approx(np.exp(-1), abs=0.1)  # 0.1 s later
    assert abs(correlation(5000)) < 0.1


def test_the_simulator_settles_with_its_time_constant(francis, monkeypatch):
    state = SimulatedRig(current_campaign(francis).rig)
    monkeypatch.setattr("time.monotonic", lambda: 100.0)
    state.move({"speed": 545.0})
    assert state.controls(101.0)["speed"] == pytest.approx(545 - 100 / np.e)


def test_a_trace_keeps_the_extremes_of_a_long_run(francis):
    run, _ = run_and_truth(francis, 10)
    _, times, values = trace(francis, run, "Inlet pressure", width=100)
    statistics = run.channels["inlet_pressure"].statistics
    assert len(values) <= 220
    assert (values.min(), values.max()) == (statistics.min, statistics.max)
    assert (np.diff(times) > 0).all()


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"barometer": "34"}, "Barometer: 34 is out of range; allowed: 28 to 32 inHg"),
        ({"diameter": "3 psi"}, '"psi" is not a unit of length'),
        ({"seconds": "0"}, "Duration"),
        ({"baromter": "30"}, 'Did you mean "barometer"'),
    ],
)
def test_a_bad_entry_is_refused_and_makes_no_run(ittf, typed, message):
    with pytest.raises(Refusal, match=message):
        rehearse_run(ittf, typed)
    with pytest.raises(Refusal, match="no runs yet"):
        find_run(ittf, "last")


def test_names_count_up_and_no_run_is_overwritten(ittf):
    rehearse_run(ittf, {"seconds": "1"}, "day2-009")
    rehearse_run(ittf, {"seconds": "1"})
    assert find_run(ittf, "last").name == "day2-010"
    with pytest.raises(Refusal, match=r"never overwritten.*day2-011"):
        rehearse_run(ittf, {"seconds": "1"}, "DAY2-009")


def test_a_run_keeps_the_rig_file_that_it_was_taken_with(francis, tmp_path):
    before, _ = run_and_truth(francis, 1)
    path = tmp_path / "rig.toml"
    path.write_text(current_campaign(francis).rig_text.replace('"0.35 m', '"0.36 m'))
    use_rig(francis, path)
    after, _ = run_and_truth(francis, 1)
    assert find_run(francis, before.name).rig.fixed_inputs["diameter"].value == 0.35
    assert after.rig.fixed_inputs["diameter"].value == 0.36


def test_a_rack_of_counters_needs_no_turbine_and_lacks_no_efficiency(francis, cli):
    rig = use_rig(francis, configs.EXAMPLES / "rack" / "rig.toml").rig
    assert (rig.simulator, rig.site, rig.constants) == (None, None, {})
    rehearse_run(francis, {"seconds": "60"}, seed=7)
    run = find_run(francis, "last")
    assert run.flags == []
    assert run.channels["counter2"].mean.value == pytest.approx(9.6, abs=0.05)
    assert "Efficiency" not in cli("show", "R1")


def test_a_scrap_of_a_block_at_either_end_puts_no_spike_in_a_counted_speed(francis):
    run, rig = open_run(francis, 1), current_campaign(francis).rig
    samples = Sensors(SimulatedRig(rig), "cdaq", seed=1).block(2003).samples
    samples[0] = np.arange(2003) % 5 == 0  # 1000 pulses a second, at 108 a revolution
    with francis.writing() as session:
        stream = add_stream(session, run.id, "cdaq", list(rig.channels), samples, 5000)
        for first, end in ((0, 1), (1, 1001), (1001, 2001), (2001, 2003)):
            add_block(session, stream, first / 5000, samples[:, first:end])
    finish_run(francis, run.id)
    record = find_run(francis, "R1")
    speed = record.channels["speed"].statistics
    assert (speed.count, speed.mean) == (2003, pytest.approx(401 / 2003 * 5000 * 60 / 108))
    assert trace(francis, record, "speed")[2] == pytest.approx(1000 * 60 / 108, rel=0.005)
    assert speed.std < 3
    assert not verify_lab(francis.folder).damage
