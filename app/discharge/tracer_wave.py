"""A tracer's concentration, and the wave that a sudden injection makes of it."""

from dataclasses import dataclass

import numpy as np

from app.discharge.findings import listed
from app.discharge.given import Given, limit, one_of
from app.discharge.timeline import Timeline, gap_flags, recorded
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Flag, Quantity
from app.physics.settings import Setting
from app.physics.units import si_unit, to_si

SLOPE_UNIT = "g/L per uS/cm"
SLOPE = Setting("slope", "Calibration slope", "measured", SLOPE_UNIT, optional=True, positive=True,
                maximum=0.02, help="For conductivity. Common salt has about 0.0005.")  # fmt: skip
CHECKS = (
    limit("min_signal", "Least peak over noise", "10", "A window with a lower peak is refused."),
    limit("max_tail", "Greatest tail", "2 %", "Of the peak, at the window's end."),
)

_BY_MASS = {"ppm": 1e-3, "ppb": 1e-6}  # as kg/m3, in water
_FOOT = 0.01  # of the peak: where a wave is taken to begin and end
_LEAST_FALL = 0.15  # of the peak; what falls less is a step, such as a probe being put in
_FEWEST_SAMPLES = 10


@dataclass(frozen=True)
class Signal:
    """A column as it is written, and what turns it into kg/m3. A `slope` is part of `scale`."""

    name: str
    unit: str
    values: Array
    scale: float
    slope: Quantity | None = None


def read_signal(table: Readings, given: Given) -> Signal:
    probes = [c.name for c in table.columns if c.unit and si_unit(c.unit) == "S/m"]
    named = "concentration" in table or "conductivity" in table
    name = (
        probes[0]
        if len(probes) == 1 and not named
        else one_of(table, "concentration", "conductivity")
    )
    unit, values = table.column(name).unit or "", table.numbers(name, gaps=True)
    if name != "concentration" or si_unit(unit) == "S/m":
        table.numbers(name, "S/m", gaps=True)  # refuses a unit that is missing or of another kind
        slope = given.need("slope", f"to turn conductivity into concentration, in {SLOPE_UNIT}")
        return Signal(
            name, unit, values, to_si(1.0, unit) / to_si(1.0, "uS/cm") * slope.value, slope
        )
    if not (scale := _BY_MASS.get(unit.lower())):
        table.numbers(name, "kg/m3", gaps=True)
        scale = to_si(1.0, unit)
    return Signal(name, unit, values, scale)


@dataclass(frozen=True)
class Wave:
    """A wave in the units of its column. It is summed from row `arrival` to the window's end.

    `drift` is the 95 % doubt in the background, and `lost` the area estimated beyond the window.
    """

    timeline: Timeline
    time: Array
    values: Array
    background: float
    noise: float
    arrival: int
    drift: float
    lost: float
    flags: list[Flag]

    @property
    def peak(self) -> float:
        return float(self.values.max() - self.background)

    @property
    def span(self) -> float:
        return float(self.time[-1] - self.time[self.arrival])

    def moments(self, shift: float = 0.0) -> tuple[float, float]:
        """The area above the background, moved by `shift`, and the time of its centroid."""
        time = self.time[self.arrival :] - self.time[0]
        excess = self.values[self.arrival :] - self.background - shift
        area = float(np.trapezoid(excess, time))
        return area, float(self.time[0] + np.trapezoid(excess * time, time) / area)

    @property
    def scatter(self) -> float:
        """The 95 % half-width of the area, from the noise."""
        return 2 * self.noise * self.span / float(np.sqrt(len(self.time) - self.arrival))

    @property
    def coarseness(self) -> float:
        """How far the area moves when every second sample is left out."""
        time, excess = self.time[self.arrival :], self.values[self.arrival :] - self.background
        every_second = np.unique([*range(0, len(time), 2), len(time) - 1])
        return abs(
            float(np.trapezoid(excess[every_second], time[every_second])) - self.moments()[0]
        )


def find_wave(
    table: Readings, given: Given, name: str, column: Array, background: float | None = None
) -> Wave:
    """The wave within the window; a refusal if nothing rises and falls above the noise."""
    from scipy.ndimage import median_filter

    timeline, time, values = recorded(table, given, column)
    smooth = median_filter(values, 5 if len(values) >= 100 else 1, mode="mirror")
    top, ends = int(smooth.argmax()), max(len(values) // 40, 1)
    head, tail = np.median(smooth[:ends]), np.median(smooth[-ends:])
    level = head if background is None else background
    low = np.flatnonzero(smooth <= level + _FOOT * (smooth[top] - level))
    begins = int(low[low < top][-1]) if (low < top).any() else 0
    over = int(low[low > top][0]) if (low > top).any() else len(values)
    # The foot of the wave is left out of the background, and counted in the wave.
    arrival = max(begins - (top - begins) // 2, begins // 2)
    before = values[: arrival + 1]
    level = float(np.median(before)) if background is None else background
    noise = _noise(values, np.r_[before, values[over:]] - level)
    height = smooth[top] - level
    fall = smooth[top] - tail
    if min(height, 2 * fall) < given["min_signal"] * noise or fall < _LEAST_FALL * height:
        raise Refusal(
            f'{table.origin}: there is no tracer wave in "{name}" from {timeline.text(time[0])} to '
            f"{timeline.text(time[-1])}. Nothing rises and falls by {given['min_signal']:g} times "
            "the noise. Move start and end to either side of a wave."
        )
    flags = gap_flags(timeline, time[begins : over + 1])
    flags += _shape_flags(name, values[begins:over], smooth - level, noise)
    flags += _spike_flags(name, timeline, time, values, max(height / 4, 10 * noise))
    if arrival < 2 and background is None:
        message = (
            f'The window has next to no background before the wave in "{name}". Start earlier.'
        )
        flags.append(Flag("no-background", message))
    drift, lost, left = 2.5 * noise / np.sqrt(len(before)), 0.0, tail - level
    if abs(left) > max(given["max_tail"] * height, 3 * noise):
        message = (
            f'"{name}" has not returned to its background: the window ends at {left / height:.1%} '
            "of the peak. " + ("End it later." if left > 0 else "Was the probe out of the water?")
        )
        flags.append(Flag("not-returned", message))
    if left > 0:  # what is left is taken to die away as fast as the wave has so far
        lost = left * (time[-1] - time[top]) / max(np.log(height / left), 0.1)
    drift = float(
        np.hypot(drift, min(abs(left), given["max_tail"] * height) / 2 if left > 0 else left)
    )
    wave = Wave(timeline, time, values, level, noise, arrival, drift, float(lost), flags)
    if wave.moments()[0] <= 0:
        raise Refusal(f'{table.origin}: "{name}" falls below its background. Narrow the window.')
    return wave


def _noise(values: Array, quiet: Array) -> float:
    """A standard deviation: of the water without tracer, and at least that of the last digit."""
    digit = next((d for d in range(12) if np.allclose(values.round(d), values, 1e-12, 0)), 12)
    step, steps = 10.0**-digit, abs(np.diff(values))
    if len(values) >= 30 and steps.any():
        least = steps[steps > 0].min()
        flickers = np.isclose(steps, least).sum() >= 4 and (steps == 0).any()
        step = max(step, least * (flickers and np.ptp(values) < 5 * least))
    jitter = np.median(abs(np.diff(values, 2))) / np.sqrt(6) if len(values) >= 30 else 0.0
    return float(max(1.4826 * np.median(abs(quiet)), 1.4826 * jitter, step / np.sqrt(12)))


def _spike_flags(
    name: str, timeline: Timeline, time: Array, values: Array, least: float
) -> list[Flag]:
    """For single samples that stand off both neighbours by `least`, as with a bubble."""
    from scipy.ndimage import median_filter

    if not (spikes := abs(values - median_filter(values, 3, mode="mirror")) > least).any():
        return []
    moments = listed([timeline.text(moment) for moment in time[spikes]], 3)
    message = f'"{name}" jumps for one sample at {moments}. It counts unless you empty its cell.'
    return [Flag("spike", message)]


def _shape_flags(name: str, wave: Array, excess: Array, noise: float) -> list[Flag]:
    flags, top = [], int(excess.argmax())
    if len(wave) < _FEWEST_SAMPLES:
        flags.append(Flag("few-samples", f'Only {len(wave)} samples of "{name}" lie in the wave.'))
    elif (wave == wave.max()).sum() > max(len(wave) / 8, 4):
        flags.append(
            Flag("flat-top", f'The wave in "{name}" has a flat top. Is the probe over range?')
        )
    sides = (excess[top:], excess[top::-1])
    rebound = max((side - np.minimum.accumulate(side)).max() for side in sides)
    if rebound > max(0.2 * excess[top], 10 * noise):
        message = f'"{name}" rises more than once in the window. Narrow it to one injection.'
        flags.append(Flag("second-wave", message))
    return flags
