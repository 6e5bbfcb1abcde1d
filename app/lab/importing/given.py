"""What `--set` adds to imported runs: a name, entries and constants that the file lacks."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from app.acquisition.rig import Rig, input_setting
from app.lab.importing.drafts import Draft, Findings
from app.lab.importing.roles import Role, role_of
from app.lab.importing.rows import take_quantity
from app.physics.performance import INPUTS
from app.physics.quantity import Quantity
from app.physics.settings import Setting, key_of, read_settings
from app.physics.units import UnitSystem

OWN_SETTINGS = (
    Setting("name", "Name", "text", optional=True,
            help="In place of the file's own. The names of several runs count up from it."),
    Setting("operator", "Operator", "text", optional=True),
    Setting("note", "Note", "text", optional=True, help="It is put on each run."),
    Setting("rate", "Sample rate", unit="Hz", optional=True, positive=True,
            help="For a series that has no time column."),
)  # fmt: skip


@dataclass(frozen=True)
class Given:
    name: str | None
    operator: str | None
    note: str | None
    rate: float | None
    values: list[tuple[Role, Quantity | str]]

    def complete(self, draft: Draft, findings: Findings) -> None:
        """Fill what the draft lacks. What the file has, it keeps."""
        draft.operator = draft.operator or self.operator or ""
        draft.note = " | ".join(filter(None, (draft.note, self.note)))
        if not self.values:
            return
        held = {*draft.entries, *draft.means}
        for stream in draft.streams:
            held |= {stored.get("quantity") or stored["name"] for stored in stream.channels}
        for role, value in self.values:
            if role.key in held or (role.channel and role.channel.name in held):
                findings.warn(f"The file has its own {role.key}; yours filled only what it lacks.")
            elif isinstance(value, str):
                draft.entries[role.key] = value
            else:
                take_quantity(draft, role, value)


def read_given(typed: Mapping[str, str], rig: Rig, system: UnitSystem) -> Given:
    """An entry is typed as in the rig's form, but none of the form's defaults applies."""
    texts = {key_of(key): text for key, text in typed.items()}
    settings = {name: input_setting(name) for name in INPUTS}
    for entry in rig.entries:
        uncertain = entry.unit is not None and re.search(r"±|\+/?-", texts.get(entry.name, ""))
        settings[entry.name] = (
            replace(entry.setting, kind="measured") if uncertain else entry.setting
        )
    optional = [replace(s, default=None, optional=True) for s in settings.values()]
    own = [setting for setting in OWN_SETTINGS if setting.name not in settings]
    read: dict[str, Any] = read_settings([*own, *optional], texts, system)
    values = [
        (role_of(name, rig), Quantity(value, s.unit) if isinstance(value, float) else value)
        for name, s in settings.items()
        if (value := read.pop(name)) is not None
    ]
    return Given(read.get("name"), read.get("operator"), read.get("note"), read.get("rate"), values)
