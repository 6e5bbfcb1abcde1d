"""Starting a recorder that outlives the terminal which asked for it."""

import os
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

import app
from app.lab.disk import open_to_folder

LOG = "recorder.log"
IDLE_SECONDS = 120.0


def launch(folder: Path, campaign: str) -> subprocess.Popen[bytes]:
    """TAILRACE_RECORDER_IDLE changes the seconds for which an unneeded recorder stays."""
    idle = os.environ.get("TAILRACE_RECORDER_IDLE") or str(IDLE_SECONDS)
    # It must run this very code, whatever folder named `app` lies where the user stands.
    root = str(Path(app.__file__).parents[1])
    start = (
        f"import runpy, sys; {root!r} in sys.path or sys.path.insert(0, {root!r});"
        "runpy.run_module('app.lab.recorder', run_name='__main__')"
    )
    detached: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        detached = {
            "creationflags": subprocess.DETACHED_PROCESS | subprocess.CREATE_NEW_PROCESS_GROUP
        }

    def spawn(options: dict[str, Any]) -> subprocess.Popen[bytes]:
        with (folder / LOG).open("ab") as log:
            open_to_folder(folder / LOG)
            return subprocess.Popen(
                [sys.executable, "-P", "-c", start, str(folder), campaign, idle],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                **options,
            )

    if sys.platform == "win32":
        # OpenSSH for Windows ends a session's whole job, unless a process has left that job.
        try:
            return spawn(
                {"creationflags": detached["creationflags"] | subprocess.CREATE_BREAKAWAY_FROM_JOB}
            )
        except PermissionError:
            pass
    process = spawn(detached)
    threading.Thread(target=process.wait, daemon=True).start()  # leave no zombie
    return process


def last_words(folder: Path) -> str:
    """The last line that a recorder wrote to its log."""
    lines = (folder / LOG).read_text(encoding="utf-8", errors="replace").strip().splitlines()
    return lines[-1] if lines else "it gave no reason; check that the disk has room."
