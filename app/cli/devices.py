"""The command that lists what is plugged in."""

from typing import Annotated

import typer

from app.cli.call import Call, command

commands = typer.Typer()


@command(
    commands,
    "devices",
    "document",
    example="tailrace devices\ntailrace devices --server rig-pc:31763",
)
def devices(
    call: Call,
    server: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="List the NI devices behind this gRPC server."),
    ] = None,
) -> None:
    """List the NI devices and serial ports that can be seen.

    This needs no lab and opens no device, so it is safe during a run.
    """
    from app.reports.devices import device_list

    call.answer(device_list(server))
