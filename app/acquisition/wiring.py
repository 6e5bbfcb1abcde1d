"""The keys of a rig file that say where samples come from."""

import re
from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from app.readers.toml_file import Section

Signal = Literal["code", "volts", "amperes", "counts", "value"]
RegisterType = Literal["int16", "uint16", "int32", "uint32", "float32", "float64"]

NUMBER = "{number}"  # stands for the number in a `pattern`
POLL_RATES = (0.1, 20.0)


class SourceSpec(Section):
    """`[sources.NAME]`. Hardware keys may stay in place while `kind` is "simulator"."""

    kind: Literal["simulator", "nidaqmx", "serial", "modbus"]
    rate: float = Field(gt=0, le=1e6)  # samples a second, for each channel
    timeout: float = Field(default=1.0, ge=0.05, le=30)  # s that a reply or a block may be late

    server: str | None = None  # HOST:PORT of an NI gRPC Device Server
    clock: str | None = None  # a spare counter, to pace a source that has no analog channel

    port: str | None = Field(default=None, min_length=1)
    baud: int = Field(default=9600, ge=50, le=4_000_000)
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    handshake: Literal["none", "rts-cts", "xon-xoff"] = "none"

    query: str | None = None  # with none, the instrument sends by itself
    setup: tuple[str, ...] = ()
    query_end: str = "\r\n"
    reply_end: str | None = Field(default=None, min_length=1)
    decimal: Literal[".", ","] = "."

    address: int | None = Field(default=None, ge=1, le=247)
    word_order: Literal["high-first", "low-first"] | None = None
    echo: bool = False  # the RS-485 adapter hears its own requests


class Wiring(Section):
    """The keys of `[[channels]]` that a source needs."""

    name: str = Field(pattern=r"^[a-z][a-z0-9_]*$")
    signal: Signal = "value"
    range: tuple[float, float] | None = None  # nominal, in volts or amperes
    full_scale: tuple[float, float] | None = None  # what the converter's codes really cover
    bits: int | None = Field(default=None, ge=4, le=24)

    input: str | None = None
    terminals: Literal["differential", "rse", "nrse", "pseudo-differential"] | None = None
    shunt: float | None = Field(default=None, gt=0)  # ohms
    pulses_on: str | None = None
    edge: Literal["rising", "falling"] = "rising"
    min_pulse: float | None = Field(default=None, gt=0)  # s

    query: str | None = None
    pattern: str | None = None
    invalid: tuple[float, ...] = ()  # what the instrument sends when it has no reading

    # Every model class has a `register` of its own.
    first_register: int | None = Field(default=None, ge=0, le=65535, alias="register")
    register_type: RegisterType | None = None
    function: Literal[3, 4] = 3
    address: int | None = Field(default=None, ge=1, le=247)
    word_order: Literal["high-first", "low-first"] | None = None


_PORT_KEYS = {"port", "baud", "data_bits", "parity", "stop_bits"}
_SOURCE_KEYS = {
    "nidaqmx": {"server", "clock"},
    "serial": _PORT_KEYS | {"handshake", "query", "setup", "query_end", "reply_end", "decimal"},
    "modbus": _PORT_KEYS | {"address", "word_order", "echo"},
}
# By kind of source and signal. A pair that is not here cannot be read.
_CHANNEL_KEYS = {
    ("nidaqmx", "volts"): {"input", "terminals"},
    ("nidaqmx", "code"): {"input", "terminals"},
    ("nidaqmx", "amperes"): {"input", "terminals", "shunt"},
    ("nidaqmx", "counts"): {"input", "pulses_on", "edge", "min_pulse"},
    ("serial", "value"): {"query", "pattern", "invalid"},
    ("modbus", "value"): {
        "first_register", "register_type", "function", "address", "word_order", "invalid",
    },
}  # fmt: skip
_ANALOG = re.compile(r"[^/\s,:]+/ai\d+", re.IGNORECASE)
_COUNTER = re.compile(r"([^/\s,:]+)/_?ctr(\d+)", re.IGNORECASE)
_HOST_AND_PORT = re.compile(r"(?:[\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})")


def is_address(text: str) -> bool:
    """Whether it reads HOST:PORT."""
    found = _HOST_AND_PORT.fullmatch(text)
    return found is not None and 0 < int(found[1]) < 65536


def counter_output(counter: str) -> str:
    """The terminal, inside the device, that carries a counter's own pulses.

    >>> counter_output("cDAQ1/_ctr3")
    '/cDAQ1/Ctr3InternalOutput'
    """
    return _COUNTER.sub(r"/\1/Ctr\2InternalOutput", counter)


def number_pattern(pattern: str | None, decimal: str) -> re.Pattern[str]:
    """A channel's `pattern`, whose one group is the number. With none, a line is just a number."""
    mark = re.escape(decimal)
    number = rf"((?:[-+] *)?(?:\d+(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?)"
    return re.compile((pattern or f"^{NUMBER}$").replace(NUMBER, number))


def check_wiring(name: str, spec: SourceSpec, channels: Sequence[Wiring]) -> None:
    """Raise ValueError, led by the key, for what this kind of source lacks or cannot do."""
    for channel in channels:
        _check_converter(channel)
    if spec.kind == "simulator" or not channels:
        return
    key = f"sources.{name}"
    if stray := _stray_key(spec, _SOURCE_KEYS[spec.kind], *_SOURCE_KEYS.values()):
        raise ValueError(f'{key}.{stray}: a "{spec.kind}" source has no use for this key')
    for channel in channels:
        _check_keys(spec.kind, channel)
    checks = {"nidaqmx": _check_nidaq, "serial": _check_text, "modbus": _check_modbus}
    checks[spec.kind](key, spec, channels)


def _check_converter(channel: Wiring) -> None:
    key, nominal, whole = f"channels.{channel.name}", channel.range, channel.full_scale
    if channel.signal in ("code", "volts", "amperes") and (not nominal or nominal[0] >= nominal[1]):
        raise ValueError(f"{key}.range: give the input's range, [low, high]")
    if channel.signal == "code" and channel.bits is None:
        raise ValueError(f"{key}.bits: a channel of codes needs this key")
    if channel.signal == "amperes" and nominal and not (nominal[0] <= 0.004 < nominal[1] < 1):
        raise ValueError(f"{key}.range: give it in amperes, [0, 0.02] for a 4-20 mA loop")
    if whole and not (nominal and whole[0] <= nominal[0] and nominal[1] <= whole[1]):
        raise ValueError(f"{key}.full_scale: give [low, high], no narrower than the range")


def _stray_key(section: Section, wanted: set[str], *hardware: set[str]) -> str | None:
    """A key that was given but would be ignored, as the rig file spells it."""
    stray = min(section.model_fields_set & set().union(*hardware) - wanted, default=None)
    return stray and (type(section).model_fields[stray].alias or stray)


def _check_keys(kind: str, channel: Wiring) -> None:
    key = f"channels.{channel.name}"
    wanted = _CHANNEL_KEYS.get((kind, channel.signal))
    if wanted is None:
        offered = " or ".join(f'"{signal}"' for k, signal in _CHANNEL_KEYS if k == kind)
        raise ValueError(f'{key}.signal: a "{kind}" source gives {offered}')
    if stray := _stray_key(channel, wanted, *_CHANNEL_KEYS.values()):
        raise ValueError(
            f'{key}.{stray}: a "{channel.signal}" channel of a "{kind}" source has no use for'
            " this key"
        )


def _check_nidaq(key: str, spec: SourceSpec, channels: Sequence[Wiring]) -> None:
    if spec.rate < 1:
        raise ValueError(f"{key}.rate: give at least 1 sample a second")
    if spec.server is not None and not is_address(spec.server):
        raise ValueError(f'{key}.server: give HOST:PORT, such as "rig-pc:31763"')
    if any(channel.signal != "counts" for channel in channels):
        if spec.clock is not None:
            raise ValueError(f"{key}.clock: leave it out; the analog channels set the pace")
    elif not _COUNTER.fullmatch(spec.clock or ""):
        raise ValueError(
            f"{key}.clock: with no analog channel, name a spare counter to set the pace,"
            ' such as "cDAQ1/_ctr3"'
        )
    users = {(spec.clock or "").lower(): "the source's clock"}
    for channel in channels:
        _check_input(channel)
        user = users.setdefault((channel.input or "").lower(), channel.name)
        if user != channel.name:
            raise ValueError(f"channels.{channel.name}.input: {channel.input} is taken by {user}")


def _check_input(channel: Wiring) -> None:
    key = f"channels.{channel.name}"
    if channel.signal == "counts" and not _COUNTER.fullmatch(channel.input or ""):
        raise ValueError(f'{key}.input: name one counter, such as "cDAQ1Mod3/ctr0"')
    if channel.signal != "counts" and not _ANALOG.fullmatch(channel.input or ""):
        raise ValueError(f'{key}.input: name one analog input, such as "cDAQ1Mod1/ai0"')
    # The driver's default differs from input to input, and a wrong one still gives numbers.
    if channel.signal in ("volts", "code") and channel.terminals is None:
        raise ValueError(
            f'{key}.terminals: say how it is wired: "differential", "rse", "nrse" or'
            ' "pseudo-differential"'
        )


def _check_port(key: str, spec: SourceSpec) -> None:
    scheme, is_url, address = (spec.port or "").partition("://")
    if spec.port is None or (is_url and not (scheme == "socket" and is_address(address))):
        raise ValueError(
            f'{key}.port: give a port such as "COM3" or "/dev/ttyUSB0", or "socket://HOST:PORT"'
        )
    slowest, fastest = POLL_RATES
    if not slowest <= spec.rate <= fastest:
        raise ValueError(f"{key}.rate: give {slowest:g} to {fastest:g} readings a second")


def _check_text(key: str, spec: SourceSpec, channels: Sequence[Wiring]) -> None:
    _check_port(key, spec)
    for name in ("query", "setup", "query_end", "reply_end"):
        _check_bytes(f"{key}.{name}", "".join(getattr(spec, name) or ""))
    polled = any(query_of(spec, channel) is not None for channel in channels)
    readers: dict[tuple[str | None, str | None], str] = {}
    for channel in channels:
        place, query = f"channels.{channel.name}", query_of(spec, channel)
        if polled and query is None:
            raise ValueError(f"{place}.query: the source's other channels have one; give it too")
        _check_bytes(f"{place}.query", channel.query or "")
        _check_pattern(f"{place}.pattern", channel.pattern)
        twin = readers.setdefault((query, channel.pattern), channel.name)
        if twin != channel.name:
            raise ValueError(f"{place}.pattern: it would read the same number as {twin}")


def query_of(spec: SourceSpec, channel: Wiring) -> str | None:
    return spec.query if channel.query is None else channel.query


def _check_bytes(key: str, text: str) -> None:
    if any(ord(character) > 255 for character in text):
        raise ValueError(f"{key}: only Latin-1 characters can go over the line")


def _check_pattern(key: str, pattern: str | None) -> None:
    try:
        groups = number_pattern(pattern, ".").groups
    except re.error as error:
        raise ValueError(f"{key}: this is not a regular expression ({error.msg})") from None
    if groups != 1:
        raise ValueError(
            f"{key}: mark the number once, as in 'P= *{NUMBER} hPa', and write any other group"
            " as (?:...)"
        )


def _check_modbus(key: str, spec: SourceSpec, channels: Sequence[Wiring]) -> None:
    _check_port(key, spec)
    if spec.data_bits != 8:
        raise ValueError(f"{key}.data_bits: Modbus RTU has 8")
    for channel in channels:
        place = f"channels.{channel.name}"
        if not (channel.address or spec.address):
            raise ValueError(f"{key}.address: give the instrument's Modbus address, 1 to 247")
        if channel.first_register is None:
            raise ValueError(f"{place}.register: give its number, counted from 0")
        if channel.register_type is None:
            raise ValueError(f'{place}.register_type: give it, such as "int16" or "float32"')
        if not channel.register_type.endswith("16") and not (channel.word_order or spec.word_order):
            raise ValueError(
                f'{key}.word_order: {channel.name} spans registers; give "high-first" or'
                ' "low-first"'
            )
