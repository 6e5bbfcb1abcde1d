"""The run table: a row a run, in chosen columns and units, with what must travel with it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from app.errors import Refusal
from app.lab.runs import RunRecord, flags_as_text
from app.physics.performance import RESULTS
from app.physics.settings import key_of, suggestion
from app.physics.units import UnitSystem
from app.readers.headings import split_heading
from app.reports.cells import SIMULATED, Shown, local_time
from app.reports.terms import COEFFICIENTS, IEC_TERMS, MEAN_RESULTS, find_term, term_shown
from exports.document import Cell, Column, Table

RESULT_COLUMNS = (*MEAN_RESULTS, "specific_energy", "water_density", *COEFFICIENTS, *IEC_TERMS)
_WORDS = {"started": "Started", "operator": "Operator", "note": "Note", "revision": "Revision"}
_SPELT = {"date": "started", "notes": "note"}
_ALWAYS = ("run", "name", "status", "source", "flags", "flag")


@dataclass(frozen=True)
class Chosen:
    """A result, an input, an entry or a key of _WORDS, and its unit if one was asked for."""

    key: str
    unit: str | None = None


def input_keys(runs: Sequence[RunRecord]) -> list[str]:
    """What the results came from, and whatever else was measured or entered."""
    keys: dict[str, None] = {}
    for run in runs:
        keys |= dict.fromkeys(c.quantity or name for name, c in run.channels.items())
        keys |= dict.fromkeys([*run.means, *run.entries])
        keys |= dict.fromkeys(run.basis.get("corrections", {}).get("quantities", ()))
    return [key for key in keys if key not in RESULT_COLUMNS]


def read_columns(text: str, runs: Sequence[RunRecord], *, lenient: bool = False) -> list[Chosen]:
    """Columns such as `speed, discharge[L/s]`. If `lenient`, one that no run has is passed over."""
    if text.strip().lower() in ("", "all"):
        return [Chosen(key) for key in dict.fromkeys([*RESULT_COLUMNS, *input_keys(runs), *_WORDS])]
    known, chosen = [*RESULTS, *input_keys(runs), *_WORDS], {}
    for item in filter(str.strip, re.split("[,;]", text)):
        name, unit = split_heading(item.strip())
        key = _SPELT.get(key_of(name), key_of(name))
        try:
            if key not in _ALWAYS:
                key = key if key in known else find_term(name, runs)
                chosen[key] = Chosen(key, unit)
        except Refusal:
            if not lenient:
                raise Refusal(
                    f'These runs have no column "{name}". {suggestion(key, known)}'
                ) from None
    return list(chosen.values())


def run_table(
    runs: Sequence[RunRecord],
    system: UnitSystem,
    chosen: Sequence[Chosen] | None = None,
    title: str = "Runs",
    *,
    for_paper: bool = False,
) -> Table:
    """With all its columns it imports to the same results. On paper the flags stand beneath."""
    chosen = read_columns("", runs) if chosen is None else chosen
    columns = [(Column("Run"), [run.name for run in runs])] + [
        _column(each, runs, system, for_paper) for each in chosen
    ]
    if len({run.campaign for run in runs}) > 1:
        columns.insert(1, (Column("Campaign"), [run.campaign for run in runs]))
    if not for_paper:
        columns += [
            (Column("Status"), [status_text(run) for run in runs]),
            (Column("Source"), [source_text(run) for run in runs]),
            (Column("Flags"), [flags_as_text(run.flags) for run in runs]),
        ]
    rows = list(zip(*(cells for _, cells in columns), strict=True))
    return Table(title, [column for column, _ in columns], rows)


def status_text(run: RunRecord) -> str:
    return f"{run.status}: {run.discard_reason}" if run.discard_reason else run.status


def source_text(run: RunRecord) -> str:
    return SIMULATED if run.simulated else run.origin


def notes_text(run: RunRecord) -> str:
    return " | ".join(note.text for note in run.notes)


def started_text(run: RunRecord) -> str | None:
    """With its zone, so that it means the same moment on any machine."""
    return run.started.astimezone().isoformat(" ", "seconds") if run.started else None


def _column(
    chosen: Chosen, runs: Sequence[RunRecord], system: UnitSystem, for_paper: bool
) -> tuple[Column, list[Cell]]:
    key = chosen.key
    if key in _WORDS and not any(key in run.entries for run in runs):
        return Column(_WORDS[key]), [_word(run, key, for_paper) for run in runs]
    if holder := next((run for run in runs if isinstance(run.entries.get(key), str)), None):
        labels = {entry.name: entry.setting.label for entry in holder.rig.entries}
        return Column(labels.get(key, key)), [run.entries.get(key) for run in runs]
    shown = _shown(chosen, runs, system)
    return shown.column(), [_number(run, key, shown) for run in runs]


def _word(run: RunRecord, key: str, for_paper: bool) -> Cell:
    if key == "started":
        return local_time(run.started) if for_paper else started_text(run)
    return notes_text(run) if key == "note" else getattr(run, key)


def _shown(chosen: Chosen, runs: Sequence[RunRecord], system: UnitSystem) -> Shown:
    shown = term_shown(chosen.key, runs, system)
    if chosen.unit is None:
        return shown
    shown = replace(shown, unit=chosen.unit, decimals=None)
    try:
        shown.number(1.0)
    except Refusal as refusal:
        raise Refusal(f'Column "{chosen.key}": {refusal}') from None
    return shown


def _number(run: RunRecord, key: str, shown: Shown) -> Cell:
    quantity = run.quantity(key)
    if quantity is not None and quantity.unit != shown.si:
        raise Refusal(
            f"{run.name} has its {key} in {quantity.unit}, and other runs in {shown.si}, so they "
            "cannot share a column. Choose fewer runs, or leave that column out."
        )
    if quantity is not None and key in run.entries and run.measured(key) is None:
        return shown.cell(quantity.value)  # as it was typed; the rig file holds its uncertainty
    return shown.cell(quantity)
