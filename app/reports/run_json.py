"""A run as JSON, in SI."""

from typing import Any

from app.lab.basis import unpack
from app.lab.measuring import ChannelRecord
from app.lab.runs import RunRecord


def run_json(run: RunRecord, *, whole: bool = False) -> dict[str, Any]:
    """`whole` adds the channels, the budgets and what the results trace back to."""
    answer: dict[str, Any] = {
        "name": run.name,
        "campaign": run.campaign,
        "status": run.status,
        "simulated": run.simulated,
        "origin": run.origin,
        "started": run.started and run.started.isoformat(),
        "seconds": run.seconds,
        "operator": run.operator,
        "revision": run.revision,
        "flags": [flag.to_json() for flag in run.flags],
        "results": {key: result.to_json(budget=whole) for key, result in run.results.items()},
    }
    if whole:
        answer |= {
            "channels": {name: _channel_json(channel) for name, channel in run.channels.items()},
            "entries": run.entries,
            "certificates": run.certificates,
            "zeros": _quantities(run, "zeros"),
            "corrections": _quantities(run, "corrections"),
            "checksum": run.checksum,
            "discard_reason": run.discard_reason,
            "notes": [
                {"created": note.created.isoformat(), "who": note.who, "text": note.text}
                for note in run.notes
            ],
        }
    return answer


def _quantities(run: RunRecord, key: str) -> dict[str, Any]:
    return {name: quantity.to_json() for name, quantity in unpack(run.basis.get(key)).items()}


def _channel_json(channel: ChannelRecord) -> dict[str, Any]:
    statistics = channel.statistics
    return {
        "count": statistics.count,
        "mean": statistics.mean,
        "min": statistics.min,
        "max": statistics.max,
        "std": statistics.std,
        "unit": channel.unit,
        "u95": channel.mean.u95,
        "systematic": channel.mean.u95_of("systematic"),
        "random": statistics.scatter,
        "random_if_independent": statistics.scatter_if_independent,
    }
