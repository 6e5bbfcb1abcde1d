"""Thin-plate weirs: Rehbock's formula for the full width, and the 90 degree V-notch."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from app.discharge.findings import Findings, Term, part, with_parts
from app.discharge.given import GRAVITY, Given, dimension, one_of, refuse_where, uncertainty
from app.discharge.steady import MAX_SCATTER, rows_read, steady_flow
from app.discharge.timeline import WINDOW
from app.discharge.validity import Bounded, validity
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.settings import Setting
from app.physics.uncertainty import propagate

_HEAD, _RATIO = Bounded("head", "head", "m"), Bounded("head_ratio", "h/P")

COLUMNS = {
    "head": "Over the crest or the vertex; a row a reading.",
    "time": "Optional: for a window.",
}
SETTINGS = (
    Setting("shape", "Shape", "choice", choices=("full-width", "v-notch"),
            help="A crest from wall to wall, or a notch of 90 degrees."),
    dimension("width", "Width", "m", "b, of a full-width crest.", optional=True),
    dimension("crest_height", "Crest height", "m", "P, above the channel's floor.", optional=True),
    uncertainty("head_u95", "head", "The gauge's, with its zero.", "m", "m"),
    uncertainty("coefficient_u95", "coefficient", "The formula's, for this installation."),
    GRAVITY,
    *WINDOW,
    MAX_SCATTER,
    *_HEAD.settings,
    *_RATIO.settings,
)  # fmt: skip

HEAD = Term("Head", "m", 4)


def rehbock(head: Array, crest_height: float, width: float, gravity: float) -> Array:
    """Q = (2/3) sqrt(2g) (0.602 + 0.0832 h/P) b (h + 0.00125)^1.5, in SI.

    >>> round(float(rehbock(np.array(0.3), 0.4, 2.0, 9.80665)), 6)
    0.648686
    """
    coefficient = 0.602 + 0.0832 * head / crest_height
    return 2 / 3 * np.sqrt(2 * gravity) * coefficient * width * (head + 0.00125) ** 1.5


def v_notch(head: Array, gravity: float) -> Array:
    """Q = 0.578 (8/15) sqrt(2g) (h + 0.00085)^2.5, in SI, for a notch of 90 degrees.

    >>> round(float(v_notch(np.array(0.2), 9.80665)), 6)
    0.024682
    """
    return 0.578 * 8 / 15 * np.sqrt(2 * gravity) * (head + 0.00085) ** 2.5


def gauge(table: Readings, given: Given) -> Findings:
    heads = table.numbers(one_of(table, "head"), "m", gaps=True)
    rows = rows_read(table, given, heads)
    dry = np.isin(range(len(table)), rows) & (heads <= 0)
    refuse_where(table, dry, "head", "no water passes the weir at this head.")
    heads, notch = heads[rows], given["shape"] == "v-notch"
    inputs = {
        "h": given.about("head_u95", heads.mean()),
        "g": given["gravity"],
        "c": given.factor("coefficient_u95"),
    }
    if not notch:
        inputs["b"] = given.need("width", "for a full-width weir")
        inputs["p"] = given.need("crest_height", "for a full-width weir")

    def flows(v: Mapping[str, float]) -> Array:
        h = heads + v["h"] - heads.mean()
        return v["c"] * (v_notch(h, v["g"]) if notch else rehbock(h, v["p"], v["b"], v["g"]))

    discharge = propagate(lambda v: {"": float(flows(v).mean())}, inputs, {"": "m3/s"})[""]
    limits = {_HEAD: (heads, *((0.05, 0.38) if notch else (0.03, 0.75)))}
    if "crest_height" in given:
        limits[_RATIO] = (heads / given.value("crest_height"), 0.0, 0.4 if notch else 1.0)
    outside, sheet = validity(
        limits, given, "the V-notch formula" if notch else "Rehbock's formula"
    )
    if outside:
        discharge = with_parts(discharge, part("formula outside its range", None))
    each = flows({name: quantity.value or 0.0 for name, quantity in inputs.items()})
    found = steady_flow(discharge, each, {HEAD: heads}, given)
    notes = ["The nappe is taken to be free and aerated."]
    if notch:
        notes.append("The notch's default limits are unconfirmed.")
    results = found.results | {HEAD: float(heads.mean())}
    flags, sheets = [*outside, *found.flags], [*found.sheets, sheet]
    return replace(found, results=results, flags=flags, sheets=sheets, notes=notes)
