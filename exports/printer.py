"""A Document on paper, through the system's own print command.

TAILRACE_PRINT_COMMAND names another command, such as `lp -d office`. It is run without a shell
and given the path of a PDF, in place of `{}` or else at its end. It must have read the file by
the time it exits.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from exports.characters import plain
from exports.document import Document, ExportError
from exports.files import safe_name
from exports.formats import write_document

SETTING = "TAILRACE_PRINT_COMMAND"
_PATIENCE = 60  # s
_REMEDY = f"Set {SETTING} to a command that prints a PDF, or export a PDF and print that."


def print_document(document: Document) -> None:
    """Hand a Document to the printer as a PDF."""
    command, name = _command(), f"{safe_name(document.title)}.pdf"
    try:
        if not command:
            _print_on_windows(document, name)
            return
        with tempfile.TemporaryDirectory(prefix="tailrace-", ignore_cleanup_errors=True) as folder:
            _run(command, *write_document(document, Path(folder, name)))
    except OSError as error:
        cause = f"{command[0] if command else 'Windows'}: {error.strerror or error}"
        raise ExportError(f"Nothing was printed ({cause}). {_REMEDY}") from error


def _command() -> list[str]:
    """Empty where Windows is to choose the program."""
    windows = sys.platform == "win32"
    if chosen := os.environ.get(SETTING, "").strip():
        try:
            words = shlex.split(chosen, posix=not windows)
        except ValueError as error:
            raise ExportError(f"{SETTING} cannot be read: {error}. Mend its quotes.") from error
        return [word.strip('"') for word in words] if windows else words
    if windows:
        return []
    if found := shutil.which("lp") or shutil.which("lpr"):
        return [found]
    raise ExportError(f"Nothing was printed: this computer has neither lp nor lpr. {_REMEDY}")


def _run(command: list[str], path: Path) -> None:
    words = [word.replace("{}", str(path)) for word in command]
    try:
        outcome = subprocess.run(
            [*words, str(path)] if words == command else words,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_PATIENCE,
        )
    except subprocess.TimeoutExpired as error:
        raise ExportError(
            f"{command[0]} did not finish in {_PATIENCE} s. Check the printer and its queue."
        ) from error
    if outcome.returncode:
        said = plain(outcome.stderr.strip() or outcome.stdout.strip())[:200]
        cause = said or f"exit status {outcome.returncode}"
        raise ExportError(f"Printing failed ({cause}). {_REMEDY}")


def _print_on_windows(document: Document, name: str) -> None:
    # The viewer opens the file some time after the call returns, so the file has to stay.
    (path,) = write_document(document, Path(tempfile.mkdtemp(prefix="tailrace-"), name))
    if sys.platform == "win32":
        os.startfile(path, "print")
