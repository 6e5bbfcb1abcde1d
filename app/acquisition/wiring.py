"""The keys of a rig file that say where samples come from."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from app.readers.toml_file import Section

Signal = Literal["code", "volts", "amperes", "counts", "value"]


class SourceSpec(Section):
    """`[sources.NAME]`. Hardware keys may stay in place while `kind` is "simulator"."""

    kind: Literal["simulator", "nidaqmx", "serial", "modbus"]
    rate: float = Field(gt=0, le=1e6)  # samples a second, for each channel


class Wiring(Section):
    """The keys of `[[channels]]` that a source needs."""

    name: str = Field(pattern=r"^[a-z][a-z0-9_]*$")
    signal: Signal = "value"
    range: tuple[float, float] | None = None  # of the input, in volts or amperes
    bits: int | None = Field(default=None, ge=4, le=24)


def check_wiring(name: str, spec: SourceSpec, channels: Sequence[Wiring]) -> None:
    """Raise ValueError, led by the key, for what this kind of source lacks or cannot do."""
    for channel in channels:
        if channel.signal in ("code", "volts", "amperes") and (
            channel.range is None or channel.range[0] >= channel.range[1]
        ):
            raise ValueError(f"channels.{channel.name}.range: give the input's range, [low, high]")
        if channel.signal == "code" and channel.bits is None:
            raise ValueError(f"channels.{channel.name}.bits: a channel of codes needs this key")
