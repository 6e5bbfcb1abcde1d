"""Running a method on columns that a test has made."""

import numpy as np

from app.discharge.given import Given
from app.discharge.methods import load
from app.physics.columns import Column, Readings
from app.physics.settings import read_settings
from app.readers.headings import split_heading


def table(columns):
    """From {"name [unit]": values}; a single value fills its column."""
    size = max(np.size(values) for values in columns.values())
    made = []
    for heading, values in columns.items():
        values = np.broadcast_to(np.ravel(values), size)
        if values.dtype.kind == "U":
            made.append(Column(*split_heading(heading), np.full(size, np.nan), values.tolist()))
        else:
            made.append(Column(*split_heading(heading), values.astype(float)))
    return Readings("test.csv", made)


def given(settings, **typed):
    """A setting that is a dict stands for a second file, and a list for ratings."""
    objects = {key: value for key, value in typed.items() if isinstance(value, dict | list)}
    values = read_settings(settings, {k: "-" if k in objects else str(v) for k, v in typed.items()})
    values |= {key: table(v) if isinstance(v, dict) else v for key, v in objects.items()}
    return Given(settings, values)


def gauge(method, columns, **typed):
    module = load(method)
    return module.gauge(table(columns), given(module.SETTINGS, **typed))


def codes(found):
    return {flag.code for flag in found.flags}


def message(found, code):
    return " ".join(flag.message for flag in found.flags if flag.code == code)


def share(found, source):
    """One part of the discharge's uncertainty, relative to it."""
    discharge = found["discharge"]
    return abs(next(p.u95 for p in discharge.parts if p.source == source) / discharge.value)


def holds(found, truth, within):
    """Whether the truth is inside the known uncertainty, and that is no wider than `within`."""
    discharge = found["discharge"]
    return abs(discharge.value - truth) <= discharge.known_u95 <= within * abs(truth)
