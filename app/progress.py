"""How long work says how far it is, and learns that it should stop."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[float], None]

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def report(done: float, total: float) -> None:
    """Tell whoever watches that `done` of `total` is done. May raise `Cancelled`."""
    watcher = _watcher.get()
    if watcher is not None:
        watcher(min(done / total, 1.0) if total else 0.0)


@contextmanager
def watched(watcher: Watcher) -> Iterator[None]:
    """Pass each fraction reported in this thread to `watcher`, which may raise `Cancelled`."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
