"""Samples to a file, with the facts that let an import give the same runs again."""

from collections.abc import Sequence
from pathlib import Path

from app import __version__
from app.errors import Refusal
from app.lab.runs import RunRecord, flags_as_text
from app.lab.sample_export import streams_to_export
from app.lab.store import Lab
from app.reports.run_table import notes_text, source_text, status_text
from app.reports.series import banner_of, runs_text
from exports.layout import with_unit
from exports.samples import Properties, SampleRun, write_samples


def export_samples(
    lab: Lab, runs: Sequence[RunRecord], path: Path, format: str, calibrated: bool, overwrite: bool
) -> tuple[int, list[str]]:
    """Give how many runs were written, and a remark on any that were not."""
    if recording := [run for run in runs if run.status == "recording"]:
        raise Refusal(
            f"{recording[0].name} is being recorded. Export its samples when it has ended."
        )
    sampled = [run for run in runs if run.origin != "means" and run.seconds is not None]
    if not sampled:
        raise Refusal(
            "These runs have no samples: they were imported as means, or nothing was recorded. "
            "Export their table instead, as .csv or .xlsx."
        )
    several = len({run.campaign for run in sampled}) > 1
    written = []
    for run in sampled:
        streams, record = streams_to_export(lab, run, calibrated=calibrated)
        facts = {**_facts(run), "tailrace record": record.model_dump_json(exclude_defaults=True)}
        written.append(
            SampleRun(f"{run.campaign} {run.name}" if several else run.name, streams, facts)
        )
    kind = "Calibrated" if calibrated else "Raw"
    write_samples(
        written,
        path,
        format=format,
        overwrite=overwrite,
        banner=banner_of(sampled),
        properties={"description": f"{kind} samples, from Tailrace {__version__}"},
    )
    ids = {run.id for run in sampled}
    others = [run for run in runs if run.id not in ids]
    return len(sampled), [f"Left out, having no samples: {runs_text(others, runs)}."] * bool(others)


def _facts(run: RunRecord) -> Properties:
    """Headed as the columns of a table of means are, and in SI."""
    facts: dict[str, str | float | None] = {
        "started": run.started.isoformat(" ") if run.started else None,
        "operator": run.operator or None,
        "status": status_text(run),
        "source": source_text(run),
        "flags": flags_as_text(run.flags) or None,
        "note": notes_text(run) or None,
    }
    units = {entry.name: entry.setting.unit for entry in run.rig.entries}
    for name, value in run.entries.items():
        facts[name if isinstance(value, str) else with_unit(name, units.get(name, "1"))] = value
    for name, mean in run.means.items():
        facts[with_unit(name, mean.unit)] = mean.value
        facts[with_unit(f"{name} u95", mean.unit)] = mean.u95
    return facts
