"""The lock that makes a recorder the only one. The system frees it when its holder dies."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from app.errors import Refusal

NAME = "recorder.lock"

if sys.platform == "win32":
    import msvcrt

    def _take(file: BinaryIO, only_looking: bool) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _take(file: BinaryIO, only_looking: bool) -> None:
        fcntl.flock(file, (fcntl.LOCK_SH if only_looking else fcntl.LOCK_EX) | fcntl.LOCK_NB)


def is_held(folder: Path) -> bool:
    try:
        file = (folder / NAME).open("rb")
    except FileNotFoundError:
        return False
    with file:
        try:
            _take(file, only_looking=True)
        except OSError:
            return True
    return False


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    with (folder / NAME).open("a+b") as file:
        for _ in range(25):  # someone who is only looking lets go at once
            try:
                _take(file, only_looking=False)
                break
            except OSError:
                time.sleep(0.02)
        else:
            raise Refusal(f"A recorder is running in {folder} already.")
        yield
