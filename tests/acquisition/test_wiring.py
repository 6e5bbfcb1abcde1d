import math
import re
from pathlib import Path

import numpy as np
import pytest

from app.acquisition import rig, signals, turbine_model
from app.acquisition.wiring import SourceSpec, Wiring, check_wiring

VOLTS = {"signal": "volts", "range": (-10, 10), "input": "Dev1/ai0", "terminals": "rse"}
LOOP = {"signal": "amperes", "range": (0, 0.02), "input": "Dev1/ai1", "bits": 16}
COUNTS = {"signal": "counts", "input": "Dev1/ctr0"}
WORD = {"register": 0, "register_type": "int16"}
NI = {"kind": "nidaqmx"}
TEXT = {"kind": "serial", "port": "COM3"}
MODBUS = {"kind": "modbus", "port": "COM3", "address": 1}


def check(source, *channels):
    wired = [Wiring(name=name, **keys) for name, keys in zip("ab", channels, strict=False)]
    check_wiring("s", SourceSpec(**{"rate": 1} | source), wired)


@pytest.mark.parametrize(
    ("source", "channels", "key"),
    [
        (NI, [VOLTS | {"input": None}], "channels.a.input"),
        (NI, [VOLTS | {"input": "Dev1/ai0:3"}], "channels.a.input"),
        (NI, [VOLTS | {"terminals": None}], "channels.a.terminals"),
        (NI, [VOLTS | {"shunt": 250}], "channels.a.shunt"),
        (NI, [VOLTS | {"register": 1}], "channels.a.register"),
        (NI, [VOLTS | {"full_scale": (-5, 5)}], "channels.a.full_scale"),
        (NI, [VOLTS, LOOP | {"input": "dev1/AI0"}], "channels.b.input"),
        (NI, [VOLTS, COUNTS | {"input": "Dev1/ai2"}], "channels.b.input"),
        (NI, [LOOP | {"range": (4, 20)}], "channels.a.range"),
        (NI, [LOOP | {"range": (0, 20)}], "channels.a.range"),
        (NI, [VOLTS | {"signal": "value"}], "channels.a.signal"),
        (NI, [COUNTS], "sources.s.clock"),
        (NI | {"clock": "Dev1/ctr0"}, [COUNTS], "channels.a.input"),
        (NI | {"clock": "Dev1/ctr1"}, [VOLTS], "sources.s.clock"),
        (NI | {"server": "rig-pc"}, [VOLTS], "sources.s.server"),
        (NI | {"baud": 9600}, [VOLTS], "sources.s.baud"),
        (NI | {"rate": 0.5}, [VOLTS], "sources.s.rate"),
        ({"kind": "serial"}, [{}], "sources.s.port"),
        (TEXT | {"port": "loop://"}, [{}], "sources.s.port"),
        (TEXT | {"rate": 5000}, [{}], "sources.s.rate"),
        (TEXT | {"query": "Ω?"}, [{}], "sources.s.query"),
        (TEXT, [COUNTS], "channels.a.signal"),
        (TEXT, [{"pattern": "P=("}], "channels.a.pattern"),
        (TEXT, [{"pattern": "(P|p)={number}"}], "channels.a.pattern"),
        (TEXT, [{}, {}], "channels.b.pattern"),
        (TEXT, [{"query": "P?"}, {}], "channels.b.query"),
        (MODBUS | {"address": None}, [WORD], "sources.s.address"),
        (MODBUS | {"data_bits": 7}, [WORD], "sources.s.data_bits"),
        (MODBUS, [{"register_type": "int16"}], "channels.a.register"),
        (MODBUS, [{"register": 0}], "channels.a.register_type"),
        (MODBUS, [WORD | {"register_type": "float32"}], "sources.s.word_order"),
    ],
)
def test_a_mistake_is_led_by_its_key(source, channels, key):
    with pytest.raises(ValueError, match=f"^{key}: "):
        check(source, *channels)


def test_hardware_keys_are_checked_only_once_the_kind_is_hardware():
    check(MODBUS | {"kind": "simulator"}, VOLTS, WORD)
    with pytest.raises(ValueError, match=r"^channels\.a\.signal"):
        check(MODBUS, VOLTS, WORD)


@pytest.mark.parametrize(
    ("milliamperes", "clipped", "broken"),
    [(0, 0, 1), (3.5, 0, 1), (4, 0, 0), (20, 0, 0), (20.4, 0, 0), (20.5, 1, 0), (21.5, 1, 0)],
)
def test_a_loop_is_sound_from_4_to_20_milliamperes(milliamperes, clipped, broken):
    loop, samples = Wiring(name="a", **LOOP), np.float32([milliamperes / 1000])
    assert signals.count_clipped(loop, samples) == clipped
    assert signals.count_broken(loop, samples) == broken


def test_the_full_scale_sets_the_step_and_where_clipping_begins():
    nominal = Wiring(name="a", bits=16, **VOLTS)
    real = Wiring(name="a", bits=16, full_scale=(-10.4, 10.4), **VOLTS)
    samples = np.float32([-10.4, -10, 0, 10, 10.4])
    assert [signals.count_clipped(channel, samples) for channel in (nominal, real)] == [4, 2]
    assert signals.raw_step(real) == pytest.approx(20.8 / 65536)


def test_samples_that_a_counter_missed_do_not_spoil_its_frequency():
    hertz = signals.readings(Wiring(name="a", **COUNTS), np.float32([1, 2, math.nan]), 100)
    np.testing.assert_equal(hertz, [150, 150, math.nan])


def test_the_reference_names_every_key_of_a_rig_file():
    page = (Path(__file__).parents[2] / "docs" / "rig-files.md").read_text(encoding="utf-8")
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", page))))
    tables = [
        rig.Rig, rig.Site, rig.Reduction, rig.Channel, rig.Limits, rig.CertificateSpec, rig.Entry,
        SourceSpec, turbine_model.TurbineSpec, turbine_model.Control,
    ]  # fmt: skip
    keys = {field.alias or name for table in tables for name, field in table.model_fields.items()}
    assert (keys | set(rig.INPUTS)) - named == set()
