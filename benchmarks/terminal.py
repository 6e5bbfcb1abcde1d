"""A program on a real pseudo-terminal, for benchmarks and end-to-end tests. POSIX only."""

import fcntl
import os
import pty
import struct
import subprocess
import sys
import termios
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from select import select
from typing import Self

import pyte

TAILRACE = (sys.executable, "-m", "tailrace")
KEYS = {
    "enter": "\r", "escape": "\x1b", "tab": "\t", "backspace": "\x7f", "delete": "\x1b[3~",
    "up": "\x1b[A", "down": "\x1b[B", "right": "\x1b[C", "left": "\x1b[D", "space": " ",
    "home": "\x1b[H", "end": "\x1b[F", "pageup": "\x1b[5~", "pagedown": "\x1b[6~",
    "f1": "\x1bOP", "f2": "\x1bOQ",
}  # fmt: skip

# Run in the child, since a preexec_fn is not safe beside threads.
_TAKE_TERMINAL = (
    "import fcntl, os, sys, termios; fcntl.ioctl(0, termios.TIOCSCTTY, 0);"
    "os.execvp(sys.argv[1], sys.argv[1:])"
)


class Terminal:
    """`received` holds all that the program has sent. It is only drawn when `screen` is asked.

    Unless the terminal is `controlling`, the program gets no SIGHUP when it goes.
    """

    def __init__(
        self,
        command: Sequence[str],
        size: tuple[int, int] = (80, 24),
        env: Mapping[str, str] | None = None,
        *,
        controlling: bool = True,
    ) -> None:
        self._master, slave = pty.openpty()
        self.received = bytearray()
        self._screen, self._drawn = pyte.Screen(*size), 0
        self._stream = pyte.ByteStream(self._screen)
        self.resize(*size)
        prefix = [sys.executable, "-S", "-E", "-c", _TAKE_TERMINAL] if controlling else []
        inherited = {k: v for k, v in os.environ.items() if k not in ("COLUMNS", "LINES")}
        self.process = subprocess.Popen(
            [*prefix, *map(str, command)],
            stdin=slave,
            stdout=slave,
            stderr=slave,
            env=inherited | {"TERM": "xterm-256color", "LC_ALL": "C.UTF-8"} | dict(env or {}),
            start_new_session=True,
        )
        os.close(slave)
        self._hung_up = threading.Event()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        while not self._hung_up.is_set():
            if select([self._master], [], [], 0.05)[0]:
                try:
                    self.received += os.read(self._master, 65536)
                except OSError:
                    return

    @property
    def screen(self) -> str:
        fresh = bytes(self.received[self._drawn :])
        self._drawn += len(fresh)
        self._stream.feed(fresh)
        return "\n".join(line.rstrip() for line in self._screen.display)

    @property
    def cells(self) -> list[list[pyte.screens.Char]]:
        """The screen with its colours."""
        rows, columns = range(len(self.screen.split("\n"))), range(self._screen.columns)
        return [[self._screen.buffer[row][column] for column in columns] for row in rows]

    def resize(self, columns: int, rows: int) -> None:
        self._screen.resize(rows, columns)
        fcntl.ioctl(self._master, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))

    def press(self, *keys: str) -> None:
        """Keys by name, or text."""
        for key in keys:
            os.write(self._master, KEYS.get(key, key).encode())
            if key == "escape":
                time.sleep(0.3)  # or it would be read as Alt with the next key

    def wait(
        self, condition: Callable[[], object], seconds: float = 30, pause: float = 0.02
    ) -> None:
        deadline = time.monotonic() + seconds
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f"it did not happen; the screen is:\n{self.screen}")
            time.sleep(pause)

    def see(self, text: str, seconds: float = 30) -> None:
        """Wait until the text is on the screen."""
        self.wait(lambda: text in self.screen, seconds)

    def hang_up(self) -> None:
        """Take the terminal away, as a lost connection does."""
        if not self._hung_up.is_set():
            self._hung_up.set()
            self._reader.join()
            os.close(self._master)

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        self.hang_up()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()
