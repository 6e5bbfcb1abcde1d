"""The journal beside a test file: what was typed or struck out, a line of JSON for each deed.

A line is appended in one write and synced before it is acknowledged, and none is ever changed.
So a crash can tear only a line that was never acknowledged, and two people may type at once.
"""

import json
import os
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, ValidationError

from app.errors import Refusal
from exports.files import FileExists, whole_file

_SUFFIX = ".typed.jsonl"


class Mark(BaseModel, frozen=True):
    """Picks out a reading by its value, so that it holds when rows are added to a file."""

    reading: str
    value: str
    typed: bool
    repeat: int


class Deed(BaseModel, frozen=True):
    """Readings are texts with their units. A strike with no `mark` is of the whole run."""

    deed: Literal["add", "strike", "restore"]
    run: str
    time: str = ""
    who: str = ""
    labels: dict[str, str] = Field(default_factory=dict)
    readings: dict[str, list[str]] = Field(default_factory=dict)
    mark: Mark | None = None
    reason: str = ""


def journal_of(test_file: Path) -> Path:
    return test_file.with_suffix(_SUFFIX)


def stray_journals(test_file: Path) -> list[str]:
    """A warning for each journal beside the test whose own test file is gone, as by renaming."""
    folder, own = test_file.parent, journal_of(test_file)
    claimed = {journal_of(path) for path in folder.glob("*") if path.suffix.lower() == ".toml"}
    return [
        f"{path.name} holds typed readings, but its test file is gone. They are not used: if "
        f"they belong to this test, they must be in {own.name}."
        for path in sorted(set(folder.glob(f"*{_SUFFIX}")) - claimed - {own})
    ]


def read_journal(path: Path) -> tuple[list[tuple[int, Deed]], list[str]]:
    """The deeds with their line numbers, and a warning for each line that is not whole."""
    try:
        lines = path.read_bytes().removeprefix(b"\xef\xbb\xbf").splitlines()
    except FileNotFoundError:
        return [], []
    except OSError as error:
        raise Refusal(f"{path} cannot be read: {error.strerror}.") from None
    deeds, warnings = [], []
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                deeds.append((number, Deed.model_validate_json(line)))
        except ValidationError:
            warnings.append(
                f"{path.name}, line {number} is incomplete or damaged and is left out. "
                "If it held readings, type them again."
            )
    return deeds, warnings


def append(path: Path, deed: Deed) -> None:
    from app.lab.store import user_name

    stamp = {"time": datetime.now(UTC).isoformat(timespec="seconds"), "who": user_name()}
    line = json.dumps(deed.model_dump(exclude_defaults=True) | stamp).encode() + b"\n"
    if not path.exists():
        with suppress(FileExists), whole_file(path):  # this puts its name on the disk too
            pass
    try:
        with path.open("a+b", buffering=0) as file:
            if size := file.seek(0, os.SEEK_END):
                file.seek(size - 1)
                line = line if file.read(1) == b"\n" else b"\n" + line  # after a torn line
            if file.write(line) < len(line) - 1:  # it is whole without its line end
                raise OSError(0, "The disk is full")
            os.fsync(file.fileno())
    except OSError as error:
        raise Refusal(
            f"{path} cannot be written: {error.strerror}. This entry was not kept; the earlier "
            "ones are. Make room, or copy the test's folder to where you may write."
        ) from None
