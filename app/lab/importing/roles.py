"""What a column of a file stands for on a rig, going by its name."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from app.acquisition.rig import Channel, Entry, Rig
from app.errors import Refusal
from app.physics.columns import Column
from app.physics.performance import INPUTS, OPENING, RESULTS
from app.physics.settings import key_of

RECORD = "tailrace_record"
_WORDS = {
    "run": ("run", "name", "run_name", "run_no", "run_no.", "run_number"),
    "time": ("time", "timestamp", "time_stamp"),
    "date": ("date", "started", "date_time", "datetime", "date/time"),
    "operator": ("operator",),
    "note": ("note", "notes", "comment", "comments"),
    # The rest are written by Tailrace's own exports.
    **{word: (word,) for word in ("status", "source", "simulated", "banner", "flags", "stream")},
    RECORD: (RECORD,),
}
_WORD_FOR = {spelling: word for word, spellings in _WORDS.items() for spelling in spellings}
_COMPUTED = {*RESULTS, "revision", "campaign"}


@dataclass(frozen=True)
class Role:
    """`key` is the input that a `value` supplies, or else the name of its channel or entry.

    A `u95` or a `floor` (an uncertainty that is known in part) has the key of its value.
    """

    kind: Literal["value", "u95", "floor", "word", "computed", "unknown"]
    key: str
    channel: Channel | None = None
    entry: Entry | None = None

    @property
    def is_text(self) -> bool:
        return self.kind == "word" or (self.entry is not None and self.entry.unit is None)

    @property
    def si(self) -> str | None:
        """None for the opening, which may be an angle, a length or a fraction."""
        if self.key in (*INPUTS, OPENING):
            return INPUTS.get(self.key)
        if self.kind == "computed":
            return RESULTS.get(self.key)
        return self.channel.si if self.channel else self.entry.setting.unit if self.entry else None


def role_of(name: str, rig: Rig) -> Role:
    key = key_of(name).replace("reynolds_number", "reynolds")
    for suffix in ("_u95", "_u95_at_least"):
        if key.endswith(suffix):
            owner = role_of(key.removesuffix(suffix), rig)
            if owner.kind == "value":
                return Role("u95" if suffix == "_u95" else "floor", owner.key)
            return Role("computed" if owner.kind == "computed" else "unknown", owner.key + suffix)
    found = key if key in (*INPUTS, OPENING) else _named_on(rig, key)
    if found is None or key in ("run", "time"):
        if key in _WORD_FOR:
            return Role("word", _WORD_FOR[key])
        return Role("computed" if key in _COMPUTED else "unknown", key)
    channel = next((c for c in rig.channels.values() if (c.quantity or c.name) == found), None)
    entry = next((entry for entry in rig.entries if entry.name == found), None)
    return Role("value", found, channel, entry)


def _named_on(rig: Rig, key: str) -> str | None:
    channels = rig.channels.values()
    names = [(c.name, c.quantity or c.name) for c in channels]
    names += [(entry.name, entry.name) for entry in rig.entries]
    names += [(key_of(c.title), c.quantity or c.name) for c in channels]
    names += [(key_of(entry.setting.label), entry.name) for entry in rig.entries]
    return next((found for name, found in names if name == key), None)


def check_once(cast: Iterable[tuple[Column, Role]], origin: str) -> None:
    """Refuse two columns that stand for one thing: which of them holds would be a guess."""
    seen: dict[tuple[str, str], str] = {}
    for place, (column, role) in enumerate(cast, 1):
        if role.kind in ("computed", "unknown"):
            continue
        if (role.kind, role.key) in seen:
            raise Refusal(
                f'{origin}: columns "{seen[role.kind, role.key]}" and "{column.name}" both give '
                f'{role.key.replace("_", " ")}. Rename one, as with --map "spare={place}".'
            )
        seen[role.kind, role.key] = column.name
