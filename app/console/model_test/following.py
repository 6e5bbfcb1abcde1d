"""Something that is worked out from the lab, and kept up to date without ever being waited for."""

import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from app.errors import Refusal
from app.lab.crash_log import record_crash
from app.lab.model_test.changes import last_change
from app.lab.store import Lab

Value = TypeVar("Value")
_PAUSE = 1.0  # s between looks at the lab


class Following(Generic[Value]):
    """`latest` answers at once; a thread works the value out anew when the lab has changed.

    If that fails, the value stays as it was and `trouble` says why.
    """

    def __init__(self, lab: Lab, work: Callable[[], Value], value: Value | None = None) -> None:
        self._lab, self._work, self._value = lab, work, value
        self.trouble = ""
        self._seen = None if value is None else last_change(lab)
        self._due = 0.0

    @property
    def latest(self) -> Value | None:
        if time.monotonic() >= self._due:
            self._due = float("inf")
            threading.Thread(target=self._look, daemon=True).start()
        return self._value

    def _look(self) -> None:
        try:
            if (change := last_change(self._lab)) != self._seen:
                self._seen = change
                self._value, self.trouble = self._work(), ""
        except Refusal as refusal:
            self.trouble = str(refusal)
        except Exception as error:
            self.trouble = record_crash(error, self._lab.folder)
        finally:
            self._due = time.monotonic() + _PAUSE
