"""The `tailrace` command."""

import gc
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from app import __version__
from app.cli.call import Call, command, print_lines
from app.errors import Refusal

# Each module has a Typer named `commands`.
MODULES = (
    "labs",
    "recording",
    "devices",
    "runs",
    "files",
    "calibration",
    "model_test",
    "discharge",
    "field_test",
    "studies",
    "upkeep",
)

tailrace = typer.Typer(
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@command(tailrace, None, example="tailrace demo\ntailrace --lab /srv/lab")
def console(
    call: Call,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """A console for testing hydraulic turbines. With no command, open it."""
    if version:
        call.say(f"tailrace {__version__}", {"version": __version__})
        return
    from app.cli.labs import open_console

    open_console(call)


for module in MODULES:
    tailrace.add_typer(import_module(f"app.cli.{module}").commands)


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 on success, 1 on a refusal, and 2 on wrong usage."""
    # Our matrices are small: more threads only slow a fit down, and take the recorder's core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # at the usual 700, collecting takes a fifth of the start-up time
    try:
        tailrace(args=arguments, prog_name="tailrace")
    except BrokenPipeError:  # as when the output is piped to `head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        print_lines([_message_for(error)], aside=True)
        sys.exit(1)


def _message_for(error: Exception) -> str:
    from app.lab.crash_log import record_crash
    from exports.document import ExportError
    from exports.files import FileExists

    if isinstance(error, FileExists):
        return f"{error} Give --force to replace it."
    return str(error) if isinstance(error, Refusal | ExportError) else record_crash(error)
