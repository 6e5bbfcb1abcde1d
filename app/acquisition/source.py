"""What the recorder asks of anything that gives samples, be it hardware or the simulator."""

from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from app.physics.quantity import Flag


@dataclass(frozen=True)
class Block:
    """Raw samples, a row for each channel of the source, in the rig file's order.

    They are codes, volts, amperes, the pulses counted since the sample before, or an instrument's
    own number; NaN is a reading that did not come. The dtype is the same in every block. In a
    `clocked` stream each block follows the last without a break, `rate` samples a second; other
    blocks hold one reading, taken just now. `troubles` are faults that did not stop the source.
    """

    samples: NDArray[Any]
    rate: float
    clocked: bool = True
    troubles: tuple[Flag, ...] = ()


class SourceFault(Exception):
    """The stream broke. The recorder keeps the `salvage`, closes the source and opens it anew."""

    def __init__(self, code: str, message: str, salvage: Block | None = None) -> None:
        super().__init__(message)
        self.flag = Flag(code, message)
        self.salvage = salvage


class Source(Protocol):
    """One device or instrument. One thread makes all three calls."""

    def open(self) -> None:
        """Start the stream, or raise SourceFault."""

    def read(self) -> Block:
        """Wait for the next block, or raise SourceFault."""

    def close(self) -> None:
        """Let go of the device. Never raises, even if it is gone or was never opened."""
