"""Commands for instruments, calibrations, certificates, zeros, and tracing results back."""

import typer

from app.cli.calibration import fitting, register, results

commands = typer.Typer()
for module in (fitting, register, results):
    commands.add_typer(module.commands)
