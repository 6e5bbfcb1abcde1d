"""Where an error that nobody foresaw is written down, so that the operator sees one sentence."""

import os
import traceback
from datetime import UTC, datetime
from pathlib import Path

from platformdirs import user_log_path

from app import __version__


def record_crash(error: BaseException, folder: Path | None = None) -> str:
    """Append the traceback to `errors.log`, and give the sentence. TAILRACE_DEBUG raises it."""
    if os.environ.get("TAILRACE_DEBUG"):
        raise error
    path = (folder or user_log_path("tailrace", False)) / "errors.log"
    summary = f"Tailrace met an error of its own ({type(error).__name__}: {error})."
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a", encoding="utf-8", errors="backslashreplace") as log:
            print(f"\n{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC, version {__version__}", file=log)
            traceback.print_exception(error, file=log)
    except OSError:
        return f"{summary} Any recording goes on."
    return f"{summary} Any recording goes on. The details are in {path}."
