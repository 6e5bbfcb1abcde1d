"""What an import did: the runs, the use of each column, and all that the reader had to say."""

from typing import Any

from app.lab.importing import FileRead, Imported
from app.lab.importing.roles import RECORD
from app.physics.performance import INPUTS, OPENING
from app.physics.settings import key_of
from app.reports.answer import Answer
from app.reports.series import count_text
from exports.document import Block, Document, Paragraph

_MOST_FLAGS = 5
_KINDS = {"means": "run means", "series": "a time series"}
_GROUPS = _USED, _UNCERTAIN, _RAW, _EXTRA, _COMPUTED = (
    "Used",
    "With an uncertainty",
    "Raw signals, calibrated here",
    "Kept as extra channels",
    "Worked out anew, not read",
)


def import_summary(done: Imported) -> Answer:
    title = "Import" if done.run_ids else "Dry run: nothing was imported"
    return Answer(lambda _: Document(title, _blocks(done)), lambda: _json(done))


def _blocks(done: Imported) -> list[Block]:
    names = done.names if len(done.names) <= 6 else [*done.names[:2], "...", done.names[-1]]
    verb = "Imported" if done.run_ids else "This would import"
    text = (
        f'{verb} {count_text(len(done.names))} into campaign "{done.campaign}": {", ".join(names)}.'
    )
    blocks: list[Block] = [Paragraph(text)]
    for file in done.files:
        blocks += _file_blocks(file)
    if done.simulated:
        blocks.append(Paragraph(f"SIMULATED: {count_text(done.simulated)}.", True))
    if done.flagged:
        blocks += _flag_blocks(done)
    return blocks


def _flag_blocks(done: Imported) -> list[Block]:
    """Said here, since after a dry run there is no run to look at."""
    lines = [f"Flagged: {count_text(done.flagged)}."]
    for flag, count in done.flags.most_common(_MOST_FLAGS):
        lines.append(f"{count_text(count)}: {flag.message} ({flag.code})")
    if len(done.flags) > _MOST_FLAGS:
        lines.append(f"Other flags: {len(done.flags) - _MOST_FLAGS:,}.")
    return [Paragraph(line, True) for line in lines]


def _file_blocks(file: FileRead) -> list[Block]:
    findings = file.findings
    groups: dict[str, list[str]] = {label: [] for label in _GROUPS}
    for name, use in findings.used.items():
        key = use.removesuffix(", raw")
        label = _RAW if key != use else _EXTRA if use == "extra channel" else _USED
        renamed = label != _EXTRA and key_of(name) != key_of(key) and key in (*INPUTS, OPENING)
        if not use.endswith(" u95") and use not in (RECORD, "banner"):
            groups[label].append(name + f" (as {key.replace('_', ' ')})" * renamed)
    groups[_UNCERTAIN] = [
        u[:-4].replace("_", " ") for u in findings.used.values() if u.endswith(" u95")
    ]
    groups[_COMPUTED] = [name for name in findings.computed if "u95" not in name.lower()]
    told = [
        f"{label}: {', '.join(dict.fromkeys(names))}." for label, names in groups.items() if names
    ]
    text = " ".join([f"{file.path.name} was read as {_KINDS[file.kind]}.", *told])
    warnings = list(findings.warnings)
    if findings.unused:
        warnings.insert(0, f"Columns that were not used: {', '.join(findings.unused)}.")
    if not any(use.removesuffix(", raw") in INPUTS for use in findings.used.values()):
        warnings.append(
            "No column is matched to a quantity such as speed, so there are no results."
        )
    return [Paragraph(text), *(Paragraph(warning, True) for warning in warnings)]


def _json(done: Imported) -> dict[str, Any]:
    return {
        "campaign": done.campaign,
        "imported": bool(done.run_ids),
        "runs": done.names,
        "flagged": done.flagged,
        "flags": [
            {"code": flag.code, "message": flag.message, "runs": count}
            for flag, count in done.flags.most_common()
        ],
        "simulated": done.simulated,
        "files": [
            {
                "file": file.path.name,
                "sha256": file.sha256,
                "kind": file.kind,
                "runs": file.runs,
                "used": file.findings.used,
                "unused": list(file.findings.unused),
                "computed": list(file.findings.computed),
                "warnings": list(file.findings.warnings),
            }
            for file in done.files
        ],
    }
