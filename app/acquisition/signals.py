"""What raw samples mean before any calibration: codes, volts, clipping, broken loops."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.acquisition.wiring import Wiring

BROKEN_LOOP = 0.0036  # A
SATURATED_LOOP = 0.0205  # A; a transmitter holds about this much once it is over its range
# An input sold as 20 mA reads further. This is the NI 9203's reach.
_LOOP_FULL_SCALES = {(0.0, 0.02): (0.0, 0.0215), (-0.02, 0.02): (-0.0215, 0.0215)}
_LOOP_FULL_SCALES[0.004, 0.02] = _LOOP_FULL_SCALES[0.0, 0.02]
RAW_UNITS = {"code": "code", "volts": "V", "amperes": "A", "counts": "Hz", "value": ""}


def full_scale(channel: Wiring) -> tuple[float, float] | None:
    """The volts or amperes that the converter's codes cover."""
    if channel.full_scale is None and channel.signal == "amperes" and channel.range:
        return _LOOP_FULL_SCALES.get(channel.range, channel.range)
    return channel.full_scale or channel.range


def electrical_step(channel: Wiring) -> float | None:
    """The volts or amperes of one code."""
    ends = full_scale(channel)
    if ends is None or channel.bits is None:
        return None
    return (ends[1] - ends[0]) / 2**channel.bits


def raw_step(channel: Wiring) -> float | None:
    """The smallest change of the raw reading."""
    return 1.0 if channel.signal == "code" else electrical_step(channel)


def raw_limits(channel: Wiring) -> tuple[float, float] | None:
    """The lowest and highest raw reading that the input can give. Code 0 is 0 V."""
    ends = full_scale(channel)
    if ends is None or channel.signal in ("counts", "value"):
        return None
    low, high = ends
    step = electrical_step(channel) or 0.0
    if channel.signal == "code":
        return round(low / step), round(high / step) - 1
    return low, high - step


def code_and_level(channel: Wiring, reading: float) -> tuple[int | None, float | None]:
    """A raw reading as the converter's code, and as the volts or amperes at its terminals."""
    if math.isnan(reading):
        return None, None
    step = electrical_step(channel)
    if channel.signal == "code" and step:
        return round(reading), reading * step
    if channel.signal in ("volts", "amperes"):
        return (round(reading / step) if step else None), reading
    return None, None


def count_clipped(channel: Wiring, samples: NDArray[Any]) -> int:
    """How many samples lie at an end of the input's range, or of a loop transmitter's."""
    limits = raw_limits(channel)
    if limits is None:
        return 0
    slack = (limits[1] - limits[0]) * 1e-6
    if channel.signal == "amperes":  # at the low end a loop is broken, not clipped
        clipped = samples >= min(limits[1], SATURATED_LOOP) - slack
    else:
        clipped = (samples >= limits[1] - slack) | (samples <= limits[0] + slack)
    return int(np.count_nonzero(clipped))


def count_broken(channel: Wiring, samples: NDArray[Any]) -> int:
    """How many samples show an open 4-20 mA loop."""
    return int(np.count_nonzero(samples < BROKEN_LOOP)) if channel.signal == "amperes" else 0


def readings(channel: Wiring, samples: NDArray[Any], rate: float) -> NDArray[np.float64]:
    """What a calibration curve takes. An open loop is no reading at all.

    Pulses become a frequency over the whole block: at a fast clock one sample holds 0 or 1.
    """
    values = samples.astype(np.float64)
    if channel.signal == "counts":
        counted = ~np.isnan(values)
        if counted.any():
            values[counted] = values[counted].mean() * rate
    elif channel.signal == "amperes":
        values[values < BROKEN_LOOP] = np.nan
    return values
