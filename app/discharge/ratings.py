"""A current meter's rating: v = k n + b in up to three straight segments of n [rev/s]."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.discharge.findings import Term
from app.errors import Refusal
from app.physics.curves import Array, Curve
from app.physics.quantity import Flag
from app.physics.settings import key_of, suggestion
from app.physics.units import to_si

SPEED = Term("Speed", "rpm", 3, "rev/s")
STAGES = ("pre", "post")
GREATEST_STEP = 0.002  # m/s between segments; printed coefficients alone leave about half of it


@dataclass(frozen=True)
class Rating:
    """`stage` is "pre" or "post" for a calibration before or after a test, or else empty.

    `towed` holds the speeds and velocities that were fitted; `flags` what its source has to say.
    """

    meter: str
    stage: str
    curve: Curve
    certificate: str = ""
    towed: tuple[tuple[float, float], ...] = ()
    flags: tuple[Flag, ...] = ()

    @property
    def name(self) -> str:
        stage = f"{self.stage}-test " * bool(self.stage)
        return f"The {stage}rating" + f" of meter {self.meter}" * bool(self.meter)

    @property
    def certified(self) -> bool:
        """Whether its whole uncertainty is known."""
        return self.curve.band(1.0) is not None and self.curve.bias is not None

    @property
    def segments(self) -> list[tuple[float, float]]:
        """The slope and intercept of each."""
        values = self.curve.coefficients
        return list(zip(values[1::2], values[::2], strict=True))

    def velocity(self, speed: Array) -> Array:
        """A propeller at rest shows no flow, whatever the intercept."""
        return np.where(speed == 0, 0.0, to_si(self.curve(speed), self.curve.unit))

    def u95(self, speed: float) -> float:
        """What is known of the uncertainty at a speed [m/s]."""
        bias = (self.curve.bias or 0.0) * float(self.curve(speed))
        return to_si(float(np.hypot(self.curve.band(speed) or 0.0, bias)), self.curve.unit)

    def steps(self) -> list[float]:
        """How far the velocity jumps where each segment meets the next [m/s]."""
        if self.curve.form != "segments":
            return []
        lines = self.segments
        return [
            to_si((k2 - k1) * n + b2 - b1, self.curve.unit)
            for n, (k1, b1), (k2, b2) in zip(self.curve.breaks, lines, lines[1:], strict=False)
        ]


def rating_flags(rating: Rating) -> list[Flag]:
    """Its own flags, and one if its segments do not meet."""
    steps = np.array(rating.steps())
    if not (apart := abs(steps) > GREATEST_STEP).any():
        return list(rating.flags)
    jumps = " and ".join(
        f"by {step:+.4f} m/s at {speed:.5g} rev/s"
        for step, speed in zip(steps[apart], np.array(rating.curve.breaks)[apart], strict=True)
    )
    remedy = "Check the figures against the calibration."
    for place, (_, intercept) in enumerate(rating.segments):
        flipped = -2 * intercept * np.eye(len(steps) + 1)[place]
        if (abs(steps + np.diff(flipped)) <= GREATEST_STEP).all():
            remedy = f"It would not if the intercept of segment {place + 1} had the other sign."
    return [*rating.flags, Flag("rating-step", f"{rating.name} jumps {jumps}. {remedy}")]


def chosen_ratings(ratings: Sequence[Rating], meter: str) -> list[Rating]:
    """A meter's one rating, or those from before and after the test."""
    meters = list(dict.fromkeys(rating.meter for rating in ratings))
    if len(meters) == 1 and not (meter and meters[0]):
        meter = meters[0]
    if not meter and meters != [""]:
        raise Refusal('The ratings are of several meters. Name each row\'s in a column "meter".')
    own = [rating for rating in ratings if key_of(rating.meter) == key_of(meter)]
    if not own:
        raise Refusal(f'Meter "{meter}" has no rating. {suggestion(meter, meters)}')
    return sorted(own, key=lambda rating: rating.stage == "post")
