"""Gaugings that were saved as studies or written as JSON."""

import json
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.discharge.comparison import Gauged
from app.errors import Refusal
from app.physics.quantity import Flag, Part, Quantity

if TYPE_CHECKING:
    from app.lab.store import Lab

KIND = "gauging"


def find_gauging(name: str, lab: Callable[[], "Lab"]) -> Gauged:
    """The JSON file of that name, or else the latest version of the study."""
    path = Path(name).expanduser()
    if path.suffix.lower() != ".json":
        return saved_gauging(lab(), name)
    try:
        return _gauged(name, json.loads(path.read_bytes()))
    except OSError as error:
        raise Refusal(f"{path} cannot be read: {error.strerror}.") from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise Refusal(f"{path} is not what `discharge METHOD FILE --json` writes.") from None


def saved_gauging(lab: "Lab", name: str) -> Gauged:
    from app.lab.studies import find_study

    study = find_study(lab, name, kind=KIND)
    result = dict(study.result)
    if changes := study.summary.changes:
        stale = Flag("out-of-date", f"Since it was saved, {'; '.join(changes)}.")
        result["flags"] = [*result["flags"], stale.to_json()]
    return _gauged(f"{study.summary.name} v{study.summary.version}", result)


def _gauged(name: str, result: Mapping[str, Any]) -> Gauged:
    stored = result["results"]["discharge"]
    budget = stored.get("budget") or [
        {"source": "total", "u95": stored["u95"], "kind": "systematic"}
    ]
    parts = tuple(Part(p["source"], p["u95"] and float(p["u95"]), p["kind"]) for p in budget)
    if stored["unit"] != "m3/s" or not math.isfinite(stored["value"]):
        raise ValueError(stored)
    return Gauged(
        name,
        str(result.get("method", "")),
        Quantity(float(stored["value"]), "m3/s", parts),
        [Flag(flag["code"], flag["message"]) for flag in result.get("flags", ())],
        bool(result.get("simulated")),
    )
