"""The locks that show a recorder to be there. The system frees them when their holder dies.

`NAME` makes a recorder the only one, from its start to its exit. `SERVING` is held only while the
link is its own, so that what a killed recorder left there is never taken for its successor's.
"""

import random
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from app.errors import Refusal
from app.lab.disk import open_to_folder

NAME = "recorder.lock"
SERVING = "live.lock"

if sys.platform == "win32":
    import msvcrt

    _SPAN = 1 << 24

    def _take(file: BinaryIO, only_looking: bool) -> None:
        # There is no shared lock, so each who looks tries a byte of its own out of the holder's.
        file.seek(random.randrange(_SPAN) if only_looking else 0)
        length = 1 if only_looking else _SPAN
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, length)
        if only_looking:
            msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, length)

else:
    import fcntl

    def _take(file: BinaryIO, only_looking: bool) -> None:
        fcntl.flock(file, (fcntl.LOCK_SH if only_looking else fcntl.LOCK_EX) | fcntl.LOCK_NB)


def is_held(folder: Path, name: str = NAME) -> bool:
    try:
        file = (folder / name).open("rb", buffering=0)
    except FileNotFoundError:
        return False
    except OSError as error:
        raise Refusal(f"{folder / name} cannot be read: {error.strerror}.") from None
    with file:
        try:
            _take(file, only_looking=True)
        except OSError:
            return True
    return False


@contextmanager
def holding(folder: Path, name: str = NAME) -> Iterator[None]:
    try:
        file = (folder / name).open("a+b", buffering=0)
    except OSError as error:
        raise Refusal(f"{folder / name} cannot be written: {error.strerror}.") from None
    open_to_folder(folder / name)
    with file:
        for _ in range(25):  # someone who is only looking lets go at once
            try:
                _take(file, only_looking=False)
                break
            except OSError:
                time.sleep(0.02)
        else:
            raise Refusal(f"A recorder is running in {folder} already.")
        yield
