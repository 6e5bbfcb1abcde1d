"""Copying a lab, in use or not, to a folder that opens as a lab."""

import os
import secrets
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import migrations
from app.errors import Refusal
from app.lab import disk, schema
from app.lab.location import STORE
from app.lab.opening import need_lab
from app.lab.store import store_trouble
from app.lab.verifying import Verification, verify_lab
from exports.files import sync_folder


def back_up(folder: Path, destination: Path) -> Verification:
    """Make the copy, whole or not at all, and give what a check of the copy found.

    A damaged lab is copied as it is. One of another format is neither upgraded nor checked.
    """
    need_lab(folder)
    destination = Path(os.path.normpath(destination.expanduser().absolute()))
    try:
        _refuse_if_taken(destination)
        if file := next((path for path in destination.parents if path.is_file()), None):
            raise Refusal(
                f"No backup was made: {file} is a file, not a folder. Name another place."
            )
        destination.parent.mkdir(parents=True, exist_ok=True)
        # An empty folder may be a mount point, so the draft must lie inside it.
        home = destination if destination.exists() else destination.parent
        _refuse_without_room(folder, home)
        draft = home / f".tailrace-{secrets.token_hex(8)}.part"
        draft.mkdir()
        try:
            _copy(folder, draft)
            found = verify_lab(draft) if _can_be_checked(draft) else None
            _put_in_place(draft, destination)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise Refusal(f"No backup was made in {destination}: {cause}. Check its disk.") from None
    if found is None:
        return Verification(destination, checked=False)
    damage = [
        replace(d, message=d.message.replace(str(draft), str(destination))) for d in found.damage
    ]
    return replace(found, folder=destination, damage=damage)


def _refuse_if_taken(destination: Path, but: Path | None = None) -> None:
    if os.path.lexists(destination) and (
        not destination.is_dir() or any(path != but for path in destination.iterdir())
    ):
        raise Refusal(f"{destination} exists, and a backup replaces nothing. Name a new folder.")


def _refuse_without_room(folder: Path, home: Path) -> None:
    needed, free = (folder / STORE).stat().st_size, disk.free_bytes(home)
    if needed > free:
        raise Refusal(
            f"The backup needs {disk.size_text(needed)}, but the disk of {home} has "
            f"{disk.size_text(free)} free. Make room, or name another disk."
        )


def _copy(folder: Path, draft: Path) -> None:
    if _opens(folder / STORE):
        try:
            schema.copy_store(folder / STORE, draft / STORE)
        except sqlite3.DatabaseError as error:
            if store_trouble(folder / STORE, error).code != "damaged":
                raise
            _copy_bytes(folder, draft)
    else:
        _copy_bytes(folder, draft)
    disk.open_to_folder(draft / STORE)


def _opens(store: Path) -> bool:
    """Even to read, SQLite needs a file beside the store, which a full or read-only disk denies."""
    try:
        with closing(schema.connect(store)) as connection:
            connection.execute("PRAGMA schema_version").fetchone()
    except sqlite3.DatabaseError as error:
        if (trouble := store_trouble(store, error)).code == "store-busy":
            raise trouble from None
        return False
    return True


def _copy_bytes(folder: Path, draft: Path) -> None:
    """For a store that SQLite cannot read. The copy is only sound if nobody writes meanwhile."""

    def stamps() -> dict[Path, tuple[int, int]]:
        files = filter(Path.exists, (folder / STORE, folder / f"{STORE}-wal"))
        return {file: (file.stat().st_size, file.stat().st_mtime_ns) for file in files}

    before = stamps()
    for file in before:
        shutil.copyfile(file, draft / file.name)
        with (draft / file.name).open("r+b") as copy:
            os.fsync(copy.fileno())
    if stamps() != before:
        raise Refusal(
            f"No backup was made: the lab in {folder} changed while it was copied. Back it up as a "
            "user who may write to it."
        )


def _can_be_checked(draft: Path) -> bool:
    try:
        return schema.version_of(draft / STORE) == migrations.HEAD
    except schema.Unreadable:
        return True


def _put_in_place(draft: Path, destination: Path) -> None:
    _refuse_if_taken(destination, but=draft)
    if draft.parent == destination:
        for file in sorted(draft.iterdir(), reverse=True):  # the store last: it makes the lab
            file.rename(destination / file.name)
    else:
        draft.rename(destination)
    for changed in (destination, destination.parent):
        sync_folder(changed)
