"""Uncertainties that an imported table states for results, which are otherwise worked out anew."""

import math
from collections.abc import Mapping
from typing import Any

from app.physics.quantity import Quantity

STATED = "stated"  # the key in `Run.means` of {result: [value, u95]}


def with_stated(results: Mapping[str, Quantity], means: Mapping[str, Any]) -> dict[str, Quantity]:
    """A result that comes out as the very number in the table takes the table's uncertainty.

    Whoever wrote it knew how the readings moved together, which their means no longer show.
    """
    adopted = dict(results)
    for key, (value, u95) in means.get(STATED, {}).items():
        ours = results[key]
        if ours.value is not None and math.isclose(ours.value, value, rel_tol=1e-11):
            adopted[key] = Quantity.stated(
                ours.value, ours.unit, u95, "Stated in the imported file"
            )
    return adopted
