import itertools
import math
import sys
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest

from app.acquisition.modbus import Modbus
from app.acquisition.serial_text import Lines, SerialText, number_in
from app.acquisition.source import SourceFault
from app.acquisition.wiring import SourceSpec, Wiring, check_wiring, number_pattern
from tests.acquisition.instruments import Instrument, late_once, modbus_slaves, with_crc

TIMEOUT = 0.15
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")

TEXT = [{"name": "pressure", "query": "P?"}, {"name": "temperature", "query": "T?"}]
REGISTERS = [
    {"name": "pressure", "register": 0, "register_type": "uint16"},
    {"name": "temperature", "register": 1, "register_type": "uint16"},
]


def barometer(sent):
    return b"".join({b"P?": b"1013\r\n", b"T?": b"21\r\n"}[query] for query in sent.split())


# The same two readings from either kind of instrument.
KINDS = {
    "serial": (barometer, TEXT, {}),
    "modbus": (modbus_slaves({(7, 3, 0): 1013, (7, 3, 1): 21}), REGISTERS, {"address": 7}),
}
RIGHT = [1013, 21]


@pytest.fixture(autouse=True)
def no_pause_on_closing(monkeypatch):
    """pyserial sleeps for 0.3 s whenever it closes a socket."""
    monkeypatch.setattr("serial.urlhandler.protocol_socket.time", _NoSleep)


class _NoSleep:
    sleep = staticmethod(lambda seconds: None)


@pytest.fixture(params=["socket", pytest.param("pty", marks=posix)])
def link(request, tmp_path):
    return tmp_path / "ttyUSB0" if request.param == "pty" else None


def make(kind, port, channels, **keys):
    spec = SourceSpec(**{"kind": kind, "rate": 20, "port": port, "timeout": TIMEOUT} | keys)
    wired = [Wiring(**channel) for channel in channels]
    check_wiring("meter", spec, wired)
    return {"serial": SerialText, "modbus": Modbus}[kind]("meter", spec, wired)


@contextmanager
def connected(kind, instrument, channels, **keys):
    with instrument, closing(make(kind, instrument.port, channels, **keys)) as source:
        source.open()
        yield source


@contextmanager
def standard(kind, link=None):
    answer, channels, keys = KINDS[kind]
    instrument = Instrument(answer, link=link)
    with connected(kind, instrument, channels, **keys) as source:
        assert values(source) == RIGHT
        yield instrument, source


def values(source):
    return source.read().samples[:, 0].tolist()


def troubles(block):
    return [trouble.code for trouble in block.troubles]


def fault_of(call):
    with pytest.raises(SourceFault) as raised:
        call()
    return raised.value.flag


@pytest.mark.parametrize("kind", KINDS)
def test_unplugging_is_a_fault_and_the_instrument_returns(kind, link):
    with standard(kind, link) as (instrument, source):
        instrument.unplug()
        assert fault_of(source.read).code == "unplugged"
        source.close()
        assert fault_of(source.open).code == "unplugged"
        instrument.plug_in()
        source.open()
        block = source.read()
    assert (block.samples.tolist(), block.samples.dtype) == ([[1013], [21]], np.float64)
    assert (block.rate, block.clocked, block.troubles) == (20, False, ())


@pytest.mark.parametrize("kind", KINDS)
def test_garbage_is_no_reading(kind, link):
    with standard(kind, link) as (instrument, source):
        good = instrument.answer

        def spoilt_once(request):
            instrument.answer = good
            return b"\xfe" + good(request)[1:]

        instrument.answer = spoilt_once
        block = source.read()
        np.testing.assert_equal(block.samples[:, 0], [math.nan, 21])
        assert troubles(block) == ["bad-reply"]
        assert values(source) == RIGHT


@pytest.mark.parametrize("kind", KINDS)
def test_silence_is_no_reading_and_then_a_fault(kind, link):
    answer, channels, keys = KINDS[kind]
    instrument = Instrument(link=link)
    with connected(kind, instrument, channels[:1], **keys, timeout=0.1) as source:
        for block in (source.read(), source.read()):
            assert np.isnan(block.samples).all()
            assert troubles(block) == ["timeout"]
        assert fault_of(source.read).code == "timeout"
        instrument.answer = answer
        source.open()
        assert values(source) == RIGHT[:1]


@pytest.mark.parametrize("kind", KINDS)
def test_a_late_reply_is_never_taken_for_the_next_value(kind, link):
    timeouts_late = 2.7  # it comes after the line was drained, while the next request waits
    with standard(kind, link) as (instrument, source):
        instrument.answer = late_once(instrument.answer, timeouts_late * TIMEOUT)
        pressure, temperature = values(source)
        assert math.isnan(pressure)
        assert temperature == 21 or math.isnan(temperature)
        assert values(source) == RIGHT


@posix
def test_a_port_has_one_owner(tmp_path):
    with standard("serial", tmp_path / "tty") as (instrument, source):
        assert fault_of(make("serial", instrument.port, TEXT).open).code == "in-use"
        assert values(source) == RIGHT


@posix
def test_a_file_that_is_no_port_is_a_mistake_of_setup(tmp_path):
    (tmp_path / "notes").touch()
    assert fault_of(make("serial", str(tmp_path / "notes"), TEXT).open).code == "bad-setup"


def test_channels_share_one_reply_of_several_lines_after_an_echo():
    reply = b">SEND 1\r\nP=  846,12 hPa\r\nT= - 3,5 'C\r\n>"
    instrument = Instrument(lambda sent: reply if sent == b"SEND 1\r" else b"OK 5\r\n")
    channels = [
        {"name": "pressure", "pattern": "P= *{number} hPa"},
        {"name": "temperature", "pattern": "T= *{number}"},
    ]
    keys = {"query": "SEND 1", "query_end": "\r", "setup": ["UNIT hPa"], "decimal": ","}
    with connected("serial", instrument, channels, **keys) as source:
        assert values(source) == values(source) == [846.12, -3.5]
    assert instrument.requests == [b"UNIT hPa\r", *[b"SEND 1\r"] * 3]


@pytest.mark.parametrize("reply", [b"-9999\n", b"+9.91E+37\n", b"1e999\n"])
def test_an_instruments_own_mark_for_no_reading_is_not_a_number(reply):
    channel = {"name": "power", "query": "P?", "invalid": [-9999]}
    with connected("serial", Instrument(lambda _: reply), [channel]) as source:
        block = source.read()
    assert (np.isnan(block.samples).all(), troubles(block)) == (True, ["bad-reply"])


def test_an_instrument_that_streams_is_not_mistaken_for_one_that_answers():
    with connected("serial", Instrument(chatter=lambda: b"5\n"), TEXT[:1]) as source:
        assert "keeps sending unasked" in source.read().troubles[0].message


def test_a_stream_gives_its_newest_whole_line(link):
    count, sent = itertools.count(100_001), []

    def chatter():  # each piece ends in the middle of a number
        sent.append(next(count))
        return f"{sent[-1] % 1000:03}\r\n100".encode()

    instrument = Instrument(chatter=chatter, link=link)
    with connected("serial", instrument, [{"name": "flow"}], rate=4) as source:
        assert values(source)[0] > 100_000
        before = len(sent)
        while len(sent) < before + 5:
            time.sleep(0.01)
        assert values(source)[0] >= sent[before + 3]
        instrument.chatter = None
        source.read()  # what was still on its way
        assert troubles(source.read()) == ["timeout"]


def test_a_line_with_no_end_is_dropped_together_with_its_tail():
    lines = Lines(None, midway=False)
    assert lines.add(b"1\r" + b"7" * 5000) == ["1"]
    assert lines.add(b"77\n2\n3") == ["2"]
    assert Lines("\x03", midway=True).add(b"13\x031013\x03") == ["1013"]


@pytest.mark.parametrize(
    ("pattern", "line", "number"),
    [
        (None, "+1.0132E+03", 1013.2),
        (None, "ERR 12", None),
        (None, "1013,2", None),
        ("P={number}", "P=1013,2", None),
        ("P={number}", "P=10\xff3.2", None),
        ("P={number}", "P=21.5\xb0C", 21.5),
        ("{number} hPa", "\xfe013.2 hPa", None),
        ("{number} hPa", "P -1013.2 hPa", -1013.2),
        (r"([\d.]+) kW", "-12.5 kW", None),
        (r"P=([\d.]+)", "P=1.5e-3", None),
        ("T= *{number}", "P=  983.52 hPa T= 21.4 'C", 21.4),
        ("^[^,]*,{number},", "1.5,2.5,3.5", 2.5),
    ],
)
def test_only_a_whole_number_is_taken_from_a_line(pattern, line, number):
    assert number_in(line, number_pattern(pattern, "."), ".") == number


def test_a_modbus_request_carries_the_register_as_the_rig_file_gives_it():
    instrument = Instrument(lambda _: with_crc(bytes.fromhex("110302022b")))
    channel = {"name": "level", "register": 107, "register_type": "uint16"}
    with connected("modbus", instrument, [channel], address=17) as source:
        assert values(source) == [555]
    assert set(instrument.requests) == {bytes.fromhex("1103006b0001f746")}


def test_each_register_type_and_word_order_is_decoded():
    cases = [
        ({"register_type": "int16"}, [0xFF85], -123),
        ({"register_type": "uint16", "function": 4}, [0xFF85], 65413),
        ({"register_type": "int32"}, [0xFFFE, 0x7960], -100_000),
        ({"register_type": "uint32", "word_order": "low-first"}, [0x0001, 0x8000], 2**31 + 1),
        ({"register_type": "float32", "address": 2}, [0x42F6, 0x8000], 123.25),
        ({"register_type": "float64", "word_order": "low-first"}, [0, 0, 0, 0xBFF8], -1.5),
        ({"register_type": "float32"}, [0x7FC0, 0x0000], math.nan),
        ({"register_type": "float32", "invalid": [-999.9]}, [0xC479, 0xF99A], math.nan),
    ]
    registers, channels = {}, []
    for n, (keys, words, _) in enumerate(cases):
        channels.append({"name": f"c{n}", "register": 10 * n} | keys)
        for place, word in enumerate(words, 10 * n):
            registers[keys.get("address", 1), keys.get("function", 3), place] = word
    instrument = Instrument(modbus_slaves(registers))
    with connected("modbus", instrument, channels, address=1, word_order="high-first") as source:
        np.testing.assert_equal(values(source), [value for *_, value in cases])


def test_a_refused_register_is_named_and_spoils_no_other():
    channels = [REGISTERS[0] | {"register": 40001}, REGISTERS[1]]
    with connected("modbus", Instrument(KINDS["modbus"][0]), channels, address=7) as source:
        block = source.read()
    np.testing.assert_equal(block.samples[:, 0], [math.nan, 21])
    assert "register 40001 of pressure (illegal data address)" in block.troubles[0].message


def test_dead_instruments_on_a_line_do_not_starve_a_living_one():
    dead = [REGISTERS[0] | {"name": f"dead{n}", "address": n} for n in (1, 2)]
    instrument = Instrument(KINDS["modbus"][0])
    with connected("modbus", instrument, [*dead, REGISTERS[1]], address=7, timeout=0.1) as source:
        source.read()
        np.testing.assert_equal(values(source), [math.nan, math.nan, 21])


def test_an_adapters_echo_is_passed_over():
    instrument = Instrument(lambda sent: sent + KINDS["modbus"][0](sent))
    with connected("modbus", instrument, REGISTERS, address=7, echo=True) as source:
        assert values(source) == RIGHT
