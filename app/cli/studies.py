"""Commands for saved studies."""

from typing import Annotated

import typer

from app.cli.call import Call, command, subcommands

commands = typer.Typer()
study = subcommands(commands, "study", "List or reopen saved analyses.")


@command(study, "list", "document", example="tailrace study list")
def study_list(call: Call) -> None:
    """List the campaign's studies, and which are out of date."""
    from app.lab.studies import list_studies
    from app.reports import catalogue

    call.answer(catalogue.study_list(list_studies(call.lab)))


@command(study, "show", "document", example="tailrace study show hill -o hill.pdf")
def study_show(
    call: Call,
    name: Annotated[str, typer.Argument(help="The study's name.")],
    version: Annotated[int | None, typer.Option(help="An earlier version.")] = None,
) -> None:
    """Show a study as it was saved."""
    from app.lab.studies import find_study
    from app.reports.catalogue import saved_study

    call.answer(saved_study(find_study(call.lab, name, version)))
