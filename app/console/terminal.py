"""Leaving when the terminal has gone. Textual would spin on it for ever."""

import os
import select
import sys
import threading


def leave_with_the_terminal() -> None:
    """The console holds nothing that could be lost: runs belong to the recorder."""
    if sys.platform == "win32":
        return  # closing a console window, or its SSH session, ends its processes

    def watch() -> None:
        poller = select.poll()
        poller.register(0, select.POLLHUP | select.POLLERR)
        while True:
            if any(event & (select.POLLHUP | select.POLLERR) for _, event in poller.poll()):
                os._exit(1)
            threading.Event().wait(1)

    threading.Thread(target=watch, daemon=True).start()
