"""From model to prototype: similarity, and the gain in efficiency with the Reynolds number."""

import math

REFERENCE_REYNOLDS = 7e6
EXPONENT = 0.16
# The share of a machine's losses that shrinks as the Reynolds number grows.
SCALABLE_SHARES = {"francis": 0.7, "propeller": 0.7, "kaplan": 0.8, "pump": 0.6}


def scalable_loss(
    best_efficiency: float,
    reynolds: float,
    share: float,
    reference: float = REFERENCE_REYNOLDS,
    exponent: float = EXPONENT,
) -> float:
    """The scalable loss at the reference Reynolds number, from the model's best point.

        delta_ref = (1 - eta_opt) / ((Re_ref/Re_opt)^0.16 + (1 - V_ref)/V_ref)

    >>> round(scalable_loss(0.93, 5e6, 0.7), 7)
    0.0471735
    """
    return (1 - best_efficiency) / ((reference / reynolds) ** exponent + (1 - share) / share)


def step_up(
    loss: float,
    model: float,
    prototype: float,
    reference: float = REFERENCE_REYNOLDS,
    exponent: float = EXPONENT,
) -> float:
    """The efficiency that is gained between two Reynolds numbers.

        d eta = delta_ref ((Re_ref/Re_M)^0.16 - (Re_ref/Re_P)^0.16)

    >>> round(step_up(scalable_loss(0.93, 5e6, 0.7), 5e6, 6e7), 7)
    0.0163317
    """
    return loss * ((reference / model) ** exponent - (reference / prototype) ** exponent)


def reynolds_number(speed: float, diameter: float, kinematic_viscosity: float) -> float:
    """Re = pi n D^2/nu, from a speed [rpm], a diameter [m] and a viscosity [m2/s].

    >>> round(reynolds_number(600, 0.35, 1e-6))
    3848451
    """
    return math.pi * speed / 60 * diameter**2 / kinematic_viscosity
