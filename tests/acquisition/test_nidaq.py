import threading
from contextlib import closing

import nidaqmx
import numpy as np
import pytest

import configs
from app.acquisition import ni_driver
from app.acquisition.nidaq import NiDaq
from app.acquisition.rig import parse_rig
from app.acquisition.source import SourceFault
from app.acquisition.sources import make_sources
from app.acquisition.wiring import SourceSpec, Wiring, check_wiring
from tests.acquisition.ni_server import AI_CLOCK, Chassis

LOOP = {"name": "flow", "signal": "amperes", "input": "cDAQ1Mod2/ai3", "range": (0.004, 0.02)}
SHAFT = {"name": "speed", "signal": "counts", "input": "cDAQ1Mod3/ctr0"}
TORQUE = {
    "name": "torque", "signal": "volts", "input": "cDAQ1Mod1/ai0", "range": (-10, 10),
    "terminals": "rse",
}  # fmt: skip


@pytest.fixture
def chassis():
    with Chassis() as chassis:
        chassis.levels = {"cDAQ1Mod2/ai3": 0.012, "cDAQ1Mod1/ai0": lambda index: index / 1024}
        chassis.pulses = {"cDAQ1Mod3/ctr0": 3000}
        yield chassis


def daq(chassis, *channels, **keys):
    spec = SourceSpec(**{"kind": "nidaqmx", "rate": 1000, "server": chassis.address} | keys)
    wired = [Wiring(**channel) for channel in channels or (LOOP, SHAFT, TORQUE)]
    check_wiring("cdaq", spec, wired)
    return NiDaq("cdaq", spec, wired)


@pytest.fixture
def source(chassis):
    with closing(daq(chassis)) as source:
        source.open()
        yield source


def fault_of(call):
    with pytest.raises(SourceFault) as raised:
        call()
    assert "\n" not in raised.value.flag.message
    return raised.value


def test_mixed_channels_come_in_the_rig_files_order_without_a_break(source):
    blocks = [source.read() for _ in range(3)]
    assert {(b.samples.shape, b.samples.dtype.name, b.clocked) for b in blocks} == {
        ((3, 100), "float32", True)
    }
    flow, speed, torque = np.hstack([block.samples for block in blocks])
    assert (flow == np.float32(0.012)).all()
    assert (speed == 3).all()  # the first too, though 777 pulses came before the clock ran
    assert (torque * 1024).tolist() == list(range(1, 301))


def test_the_driver_is_told_ranges_terminals_and_a_shared_clock(chassis):
    shaft = SHAFT | {"pulses_on": "/cDAQ1Mod3/PFI1", "edge": "falling", "min_pulse": 1e-5}
    with closing(daq(chassis, LOOP | {"shunt": 500}, shaft, TORQUE)) as source:
        source.open()
        counter, analog = chassis.start_order
    volts, amperes = analog.channels
    assert (volts.min_val, volts.max_val, volts.terminal_config_raw) == (-10, 10, 10083)
    assert (amperes.min_val, amperes.max_val) == (0, 0.02)
    assert (amperes.shunt_resistor_loc_raw, amperes.ext_shunt_resistor_val) == (10167, 500)
    assert (counter.clock, counter.channels[0].edge_raw) == (AI_CLOCK, 10171)
    assert counter.attributes == {0x18C7: "/cDAQ1Mod3/PFI1", 0x21F7: 1e-5, 0x21F6: True}
    assert analog.buffer == counter.buffer == 10_000
    assert chassis.tasks == {}


def test_a_channel_of_codes_gets_its_volts_in_steps_unrounded(chassis):
    chassis.levels["cDAQ1Mod1/ai0"] = 2.501
    with closing(daq(chassis, LOOP, TORQUE | {"signal": "code", "bits": 12})) as source:
        source.open()
        flow, torque = source.read().samples[:, 0]
    assert (flow, torque) == pytest.approx((0.012, 204.8 * 2.501))


def test_a_block_has_the_rate_that_the_driver_chose(chassis):
    with closing(daq(chassis, rate=7812)) as source:
        source.open()
        block = source.read()
    assert block.rate == 100e3 / 12
    assert block.samples[1].mean() * block.rate == pytest.approx(3000, abs=10)


def test_a_module_that_ni_simulates_does_not_pass_for_a_real_one(chassis, source):
    assert source.read().troubles == ()
    chassis.simulated = {"cDAQ1Mod2"}
    source.open()
    (trouble,) = source.read().troubles
    assert (trouble.code, trouble.message.split()[0]) == ("simulated-device", "cDAQ1Mod2")


def test_a_shaft_at_rest_gives_no_pulses_and_holds_nothing_up(chassis):
    chassis.pulses = {}
    with closing(daq(chassis)) as source:
        source.open()
        assert source.read().samples[1].tolist() == [0] * 100


@pytest.mark.parametrize("pulses_left", [1, 150, 301], ids=["first", "within", "between"])
def test_a_counter_that_wraps_loses_no_pulse(chassis, pulses_left):
    chassis.first_total = 2**32 - pulses_left
    with closing(daq(chassis)) as source:
        source.open()
        assert [source.read().samples[1].tolist() for _ in range(2)] == [[3] * 100] * 2


def test_a_rack_of_counters_is_paced_by_a_spare_one_that_drives_no_pin(chassis):
    chassis.pulses["cDAQ1Mod3/ctr1"] = 12
    meter = {"name": "meter", "signal": "counts", "input": "cDAQ1Mod3/ctr1"}
    with closing(daq(chassis, SHAFT, meter, clock="cDAQ1/_ctr3", rate=100)) as source:
        source.open()
        second = np.hstack([source.read().samples for _ in range(10)])
    assert second.sum(axis=1).tolist() == [3000, 12]
    *counters, pacer = chassis.start_order
    assert [counter.clock for counter in counters] == ["/cDAQ1/Ctr3InternalOutput"] * 2
    assert pacer.attributes == {0x18E1: ""}


@pytest.mark.parametrize(
    ("number", "code"),
    [
        *((number, "overrun") for number in (-200279, -200361)),
        *((number, "timeout") for number in (-200284, -200474)),
        *((number, "unplugged") for number in (-88709, -88710, -200045, -201003)),
    ],
)
def test_a_failed_read_is_named_and_the_source_opens_again(chassis, source, number, code):
    source.read()
    chassis.failures = {"ReadAnalogF64": (number, 0), "ReadCounterU32Ex": (number, 0)}
    fault = fault_of(source.read)
    assert (fault.flag.code, fault.salvage) == (code, None)
    assert f"NI error {number}" in fault.flag.message
    source.close()
    source.open()
    assert source.read().samples[1].tolist() == [3] * 100


def test_the_samples_of_a_short_read_are_salvaged_each_in_its_own_row(chassis, source):
    chassis.short_read, chassis.failures = 40, {"ReadCounterU32Ex": (-200284, 0)}
    flow, speed, torque = fault_of(source.read).salvage.samples
    assert (flow == np.float32(0.012)).all()
    assert (torque * 1024).tolist() == list(range(1, 41))
    assert np.isnan(speed).all()


def test_a_local_driver_lets_a_counters_short_read_be_salvaged_too(chassis, monkeypatch):
    remote = ni_driver.Driver("", chassis.address)
    monkeypatch.setattr("app.acquisition.nidaq.Driver", lambda *_: remote)
    with closing(daq(chassis, server=None)) as source:
        source.open()
        chassis.short_read = chassis.short_count = 40
        assert fault_of(source.read).salvage.samples[1].tolist() == [3] * 40


def test_samples_that_a_server_counts_but_does_not_send_are_not_made_up(chassis, source):
    source.read()
    chassis.failures = {"ReadAnalogF64": (-200284, 40), "ReadCounterU32Ex": (-200284, 40)}
    assert fault_of(source.read).salvage is None


def test_analog_samples_are_kept_when_only_the_counter_fails(chassis, source):
    chassis.failures = {"ReadCounterU32Ex": (-201314, 0)}
    fault = fault_of(source.read)
    assert fault.flag.code == "overrun"
    assert np.isnan(fault.salvage.samples).sum(axis=1).tolist() == [0, 100, 0]


@pytest.mark.parametrize(
    ("call", "number", "code"),
    [
        ("TaskControl", -50103, "in-use"),
        ("StartTask", -200022, "in-use"),
        ("CfgSampClkTiming", -200332, "bad-setup"),
    ],
)
def test_a_failed_start_leaves_no_task_behind(chassis, call, number, code):
    chassis.failures = {call: (number, None)}
    assert fault_of(daq(chassis).open).flag.code == code
    assert chassis.tasks == {}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"input": "cDAQ2Mod2/ai0"}, "flow on cDAQ2Mod2/ai0 (NI error -200220"),
        ({"input": "cDAQ1Mod2/ai8"}, "flow on cDAQ1Mod2/ai8 (NI error -200170"),
        ({"range": (0, 0.0215)}, "Maximum Value: 0.02"),
    ],
)
def test_a_channel_that_the_driver_refuses_is_named(chassis, keys, words):
    flag = fault_of(daq(chassis, TORQUE, LOOP | keys).open).flag
    assert flag.code == "bad-setup"
    assert words in flag.message


def test_a_device_that_has_run_and_is_now_unknown_is_unplugged(chassis, source):
    chassis.unplugged = True
    assert fault_of(source.read).flag.code == fault_of(source.open).flag.code == "unplugged"


def test_the_tasks_left_on_a_server_that_was_out_of_reach_are_cleared(chassis):
    with closing(daq(chassis, TORQUE)) as source:
        source.open()
        source.read()
        chassis.stop()
        assert fault_of(source.read).flag.code == fault_of(source.open).flag.code == "unplugged"
        assert len(chassis.tasks) == 1
        chassis.start()
        source.open()
        assert source.read().samples[0, 0] == 0


def test_a_task_that_another_recorder_is_reading_is_left_alone(chassis, source):
    chassis.paced, done, blocks = True, threading.Event(), []

    def record():
        while not done.is_set():
            blocks.append(source.read())

    recorder = threading.Thread(target=record)
    recorder.start()
    try:
        assert fault_of(daq(chassis).open).flag.code == "in-use"
    finally:
        done.set()
        recorder.join()
    assert source.read().samples[2, 0] * 1024 == 100 * len(blocks) + 1


def test_a_server_that_hangs_is_a_timeout(chassis, monkeypatch):
    with closing(daq(chassis, TORQUE, timeout=0.05)) as source:
        source.open()
        chassis.answering.clear()
        with monkeypatch.context() as patch:
            patch.setattr(ni_driver, "CALL_SECONDS", 0.0)
            assert fault_of(source.read).flag.code == "timeout"


def test_with_no_driver_one_sentence_says_what_to_install(chassis, monkeypatch):
    def no_driver():
        raise nidaqmx.errors.DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr(nidaqmx, "Task", no_driver)
    flag = fault_of(daq(chassis, server=None).open).flag
    assert flag.code == "no-driver"
    assert "install it from ni.com" in flag.message


def test_the_francis_rig_runs_on_a_chassis_once_its_kind_is_changed(chassis):
    text = (configs.RIGS / "francis.toml").read_text(encoding="utf-8")
    kind = f'\nkind = "nidaqmx"\nserver = "{chassis.address}"'
    rig = parse_rig(text.replace('\nkind = "simulator"', kind))
    with closing(make_sources(rig, None)["cdaq"]) as source:
        source.open()
        rows = dict(zip(rig.channels, source.read().samples, strict=True))
    assert rows["barometer"].tolist() == [np.float32(0.012)] * 500
    assert rows["speed"].sum() == 300
