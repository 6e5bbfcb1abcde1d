"""The volts and bits check: each channel from its converter's code to its calibrated value."""

from typing import Any

from app.acquisition.rig import Channel, Rig
from app.acquisition.signals import RAW_UNITS
from app.lab.recorder.state import LiveChannel, LiveState
from app.physics.units import UnitSystem
from app.reports.answer import Answer
from app.reports.cells import SIMULATED, flag_blocks
from app.reports.terms import channel_shown
from exports.document import Cell, Column, Document, Table

STATE_WORDS = {"clipped": "CLIPPED", "broken-loop": "OPEN LOOP", "stale": "STALE", "alarm": "ALARM"}


def state_word(live: LiveChannel) -> str:
    return STATE_WORDS.get(live.state, "ok" if live.calibrated else "OFF CERT")


def channel_check(rig: Rig, state: LiveState) -> Answer:
    def document(system: UnitSystem) -> Document:
        rows = [_row(rig, name, live, system) for name, live in state.channels.items()]
        signal = [Column("Code"), Column("Signal", decimals=4), Column("Signal unit", short="In")]
        value = [Column("Value", decimals=4), Column("Unit"), Column("State")]
        table = Table("", [Column("Channel"), *signal, *value], rows)
        flags = flag_blocks([*state.alarms, *state.warnings])
        return Document("Volts and bits", [table, *flags], banner=SIMULATED * state.simulated)

    def json() -> dict[str, Any]:
        return {
            "simulated": state.simulated,
            "channels": {n: _json(rig.channels[n], live) for n, live in state.channels.items()},
            "flags": [flag.to_json() for flag in (*state.alarms, *state.warnings)],
        }

    return Answer(document, json)


def _row(rig: Rig, name: str, live: LiveChannel, system: UnitSystem) -> list[Cell]:
    shown, signal = channel_shown(rig, name, system), rig.channels[name].signal
    level, unit = (live.reading, RAW_UNITS[signal]) if live.level is None else (live.level, "V")
    if signal == "amperes":
        level, unit = level and 1000 * level, "mA"
    value = shown.cell(live.value)
    return [shown.label, live.code, level, unit, value, shown.unit_text, state_word(live)]


def _json(channel: Channel, live: LiveChannel) -> dict[str, Any]:
    return {
        "code": live.code,
        "volts": live.level if channel.signal != "amperes" else None,
        "amperes": live.level if channel.signal == "amperes" else None,
        "reading": live.reading,
        "value": live.value,
        "unit": channel.si,
        "clipped": live.state == "clipped",
        "state": live.state,
    }
