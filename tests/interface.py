"""The commands that the product has."""

import typer

from app.cli.main import tailrace

TOP = typer.main.get_command(tailrace)


def leaves(group=TOP, path=()):
    """Each command that does something, with the words that lead to it."""
    for name in group.list_commands(typer.Context(group)):
        command = group.get_command(typer.Context(group), name)
        if hasattr(command, "list_commands"):
            yield from leaves(command, (*path, name))
        else:
            yield (*path, name), command
