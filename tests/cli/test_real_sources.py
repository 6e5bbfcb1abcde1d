"""The cdaq example, through the real recorder, on stand-ins for its three sources."""

import ctypes.util
import struct

import pytest
from sqlmodel import select

import configs
from app.lab.opening import create_lab
from app.lab.recorder import client
from models import Gap, Stream
from tests.acquisition.instruments import Instrument, modbus_slaves
from tests.acquisition.ni_server import Chassis
from tests.lab.recorders import recorder_in_thread
from tests.labs import eventually

EXAMPLE = (configs.EXAMPLES / "cdaq" / "rig.toml").read_text(encoding="utf-8")
RATE = 100e3 / 66  # what the chassis makes of 1500
MEANS = {
    "speed": 450,
    "torque": 900,
    "guide_vanes": 10,
    "inlet_pressure": 350e3,
    "outlet_pressure": 150e3,  # at exactly 20 mA
    "barometer": 98352,
    "discharge": 0.2505,
    "water_temperature": 18.25,
}


def lab_on(tmp_path, text):
    (tmp_path / "rig.toml").write_text(text, encoding="utf-8")
    return create_lab(tmp_path / "lab", tmp_path / "rig.toml")


@pytest.fixture
def stand(tmp_path):
    high, low = struct.unpack(">2H", struct.pack(">f", 250.5))
    registers = {(1, 4, 100): low, (1, 4, 101): high, (1, 4, 110): 1825}
    with (
        Chassis(paced=True) as chassis,
        Instrument(lambda sent: b"P=  983.52 hPa\r\n" * (sent == b"SEND\r")) as barometer,
        Instrument(modbus_slaves(registers)) as meter,
    ):
        inputs = ("cDAQ1Mod1/ai0", "cDAQ1Mod1/ai1", "cDAQ1Mod2/ai0", "cDAQ1Mod2/ai1")
        chassis.levels = dict(zip(inputs, (3.0, 5.0, 0.016, 0.02), strict=True))
        chassis.pulses = {"cDAQ1Mod3/ctr0": 900}
        text = (
            EXAMPLE.replace("rate = 2000", f'server = "{chassis.address}"\nrate = 1500')
            .replace("/dev/ttyUSB0", barometer.port)
            .replace("/dev/ttyUSB1", meter.port)
            .replace("\nrate = 1 ", "\ntimeout = 0.5\nrate = 5 ")
        )
        with lab_on(tmp_path, text) as lab:
            yield lab, chassis, barometer
            client.shut_down(lab, force=True)
            assert chassis.tasks == {}


def stored(lab, table):
    with lab.reading() as session:
        return {row.source: row for row in session.exec(select(table))}


def assert_right_means(run):
    means = {name: channel["mean"] for name, channel in run["channels"].items()}
    assert means.pop("speed") == pytest.approx(MEANS["speed"], abs=1)  # a pulse at each end
    assert means == pytest.approx({name: MEANS[name] for name in means}, rel=1e-6)


def test_three_kinds_of_source_make_one_run_and_come_back_after_faults(stand, cli):
    lab, chassis, barometer = stand
    run = cli.json("record", "--seconds", 1.5)
    assert_right_means(run)
    assert (run["status"], run["simulated"]) == ("complete", False)
    assert {flag["code"] for flag in run["flags"]} == {"no-certificate"}
    assert run["channels"]["torque"]["count"] == round(1.5 * RATE)
    rates = {source: stream.rate for source, stream in stored(lab, Stream).items()}
    assert rates == {"cdaq": RATE, "barometer": 5, "flow_meter": 2}
    assert not stored(lab, Gap)

    def alarms():
        return {alarm.code for alarm in client.live_state(lab).alarms}

    def elapsed():
        state = client.live_state(lab)
        return state.run.elapsed if state.run else 0

    cli("record", "--seconds", 600, "--no-wait")
    eventually(lambda: elapsed() > 0.5)
    chassis.unplugged = True
    barometer.unplug()
    eventually(lambda: len(client.live_state(lab).alarms) >= 2 and alarms() == {"unplugged"})
    chassis.unplugged = False
    barometer.plug_in()
    eventually(lambda: not alarms())
    back = elapsed()
    eventually(lambda: elapsed() > back + 0.5)
    run = cli.json("stop")

    assert_right_means(run)
    # If the cable came out between the analog read and the counter's, the counter lacks a block.
    codes = {flag["code"] for flag in run["flags"]} - {"missing-samples"}
    assert codes == {"no-certificate", "unplugged", "gap"}
    gaps = stored(lab, Gap)
    assert {source: gap.cause for source, gap in gaps.items()} == dict.fromkeys(
        ("cdaq", "barometer"), "unplugged"
    )
    assert all(0 < gap.start < gap.end < run["seconds"] for gap in gaps.values())
    assert run["channels"]["torque"]["count"] > gaps["cdaq"].start * RATE + 1


@pytest.mark.skipif(
    any(map(ctypes.util.find_library, ("nidaqmx", "nicaiu"))), reason="NI's driver is installed"
)
@pytest.mark.parametrize("rig", ["francis", "ittf"])
def test_with_no_driver_nothing_falls_back_to_the_simulator(tmp_path, cli, rig):
    text = (configs.RIGS / f"{rig}.toml").read_text(encoding="utf-8")
    text = text.replace('\nkind = "simulator"', '\nkind = "nidaqmx"')
    with lab_on(tmp_path, text) as lab, recorder_in_thread(lab):
        message = cli.refusal("check")
        assert "install it from ni.com" in message
        assert len(message.splitlines()) == 1
        assert "install it from ni.com" in cli.refusal("record", "--seconds", 1)
    assert cli.json("runs") == []


def test_the_example_runs_on_the_simulator_with_its_hardware_keys_in_place(tmp_path, cli):
    text = EXAMPLE
    for kind in ("nidaqmx", "serial", "modbus"):
        text = text.replace(f'kind = "{kind}"', 'kind = "simulator"')
    with lab_on(tmp_path, text) as lab, recorder_in_thread(lab):
        run = cli.json("record", "--seconds", 1)
    assert run["simulated"]
    assert run["results"]["efficiency"]["value"] == pytest.approx(0.93, abs=0.005)
