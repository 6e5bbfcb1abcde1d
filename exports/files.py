"""Files that appear only when whole, and replace nothing unasked."""

import errno
import os
import re
import secrets
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from exports.document import ExportError

_LONGEST_STEM = 120  # bytes
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_REMEDIES = {
    errno.ENOSPC: "The disk is full. Free some room, or write elsewhere.",
    errno.EACCES: "Permission is denied. Close it if a program has it open, or write elsewhere.",
    errno.ENOENT: "Its folder does not exist. Make the folder, or write elsewhere.",
}


class FileExists(ExportError):
    """The file is there already, so a console can ask whether to replace it."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.path = path

    def __str__(self) -> str:
        return f"{self.path} exists already and was left as it is."


@contextmanager
def whole_file(path: Path | str, overwrite: bool = False) -> Iterator[BinaryIO]:
    """A binary file to write, which takes the name `path` only if the block ends well."""
    path = Path(path)
    if "\0" in str(path):
        raise ExportError("A file's name cannot hold a null character. Choose another name.")
    draft = path.parent / f".tailrace-{secrets.token_hex(8)}.part"
    try:
        _check_target(path, overwrite)
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if overwrite:
            draft.replace(path)
        else:
            _claim(draft, path)
        sync_folder(path.parent)
    except OSError as error:
        cause = _REMEDIES.get(error.errno or 0, f"{error.strerror or error}.")
        raise ExportError(f"{path} was not written. {cause}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def _check_target(path: Path, overwrite: bool) -> None:
    if path.exists() and not path.is_file():
        kind = "a folder" if path.is_dir() else "not an ordinary file"
        raise ExportError(f"{path} is {kind}. Give the name of a file to write.")
    if os.path.lexists(path) and not overwrite:
        raise FileExists(path)


def _claim(draft: Path, path: Path) -> None:
    """Give the draft a name that must be free at that very moment."""
    try:
        try:
            os.link(draft, path)
        except FileExistsError:
            raise
        except OSError:
            # Memory sticks and some shares have no hard links: reserve the name, then fill it.
            path.touch(exist_ok=False)
            try:
                draft.replace(path)
            except OSError:
                path.unlink()
                raise
    except FileExistsError:
        raise FileExists(path) from None


def sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def safe_name(text: str) -> str:
    """A file's stem from a user's text: no path, nothing a shell or Windows would stumble on.

    >>> safe_name("../Francis 46: Å/B"), safe_name("NUL"), safe_name("..")
    ('Francis-46-Å-B', '_NUL', 'untitled')
    """
    stem = re.sub(r"[^\w.]+", "-", unicodedata.normalize("NFC", text))
    stem = re.sub(r"\.{2,}", ".", stem).strip(".-")
    stem = stem.encode()[:_LONGEST_STEM].decode(errors="ignore").rstrip(".-")
    return f"_{stem}" if _DEVICES.match(stem) else stem or "untitled"
