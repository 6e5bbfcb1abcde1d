"""Instruments on a Modbus RTU line. Registers are only ever read."""

import struct
from collections.abc import Sequence
from functools import partial

import minimalmodbus

from app.acquisition.polling import Answers, Dialogue, Garbled, Polls, silence
from app.acquisition.serial_port import Port
from app.acquisition.source import Block
from app.acquisition.wiring import SourceSpec, Wiring
from app.physics.quantity import Flag

_FORMATS = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "float32": ">f",
    "float64": ">d",
}


class Modbus:
    """One request a channel. Channels may have addresses of their own on a shared line."""

    def __init__(self, name: str, spec: SourceSpec, channels: Sequence[Wiring]) -> None:
        self._spec = spec
        self._port = Port(name, spec, spec.timeout)
        self._polls = Polls(self._port, spec, channels)
        self._dialogue = Dialogue(self._port, spec, [partial(self._ask, c) for c in channels])

    def open(self) -> None:
        self._port.open()
        self._polls.restart()
        self._dialogue.restart()

    def read(self) -> Block:
        self._polls.wait()
        with self._port.guarded():
            return self._polls.block(self._dialogue.poll())

    def close(self) -> None:
        self._port.close()

    def _ask(self, channel: Wiring) -> Answers:
        answer: float | Flag
        try:
            answer = self._read_number(channel)
        except minimalmodbus.NoResponseError:
            answer = silence(self._port, channel)
        except minimalmodbus.SlaveReportedException as refusal:
            reason = str(refusal).removeprefix("Slave reported ")
            answer = Flag(
                "bad-reply",
                f"{self._port.label} refuses register {channel.first_register} of {channel.name}"
                f" ({reason}): check the register and function in its manual.",
            )
        except minimalmodbus.MasterReportedException:
            answer = Garbled(
                "bad-reply",
                f"{self._port.label} sent a corrupt reply for {channel.name}: check the baud,"
                " the parity and the wiring.",
            )
        return {channel.name: answer}

    def _read_number(self, channel: Wiring) -> float:
        address = channel.address or self._spec.address or 1
        instrument = minimalmodbus.Instrument(self._port.line, address)
        instrument.handle_local_echo = self._spec.echo
        layout = _FORMATS[channel.register_type or "uint16"]
        count = struct.calcsize(layout) // 2
        words = instrument.read_registers(channel.first_register or 0, count, channel.function)
        if (channel.word_order or self._spec.word_order) == "low-first":
            words.reverse()
        return float(struct.unpack(layout, struct.pack(f">{count}H", *words))[0])
