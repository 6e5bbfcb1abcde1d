"""Commands that make labs, campaigns and templates."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from app.cli.call import Call, Units, command, print_lines, subcommands
from app.errors import Refusal

commands = typer.Typer()
campaign = subcommands(commands, "campaign", "List, make, switch and describe campaigns.")
rig = subcommands(commands, "rig", "Show, check or change the campaign's rig file.")

RigOption = typer.Option("--rig", metavar="NAME|FILE", help="ittf, francis, or a rig file.")
Client = typer.Option("--client", help="Who the tests are for.")
Model = typer.Option("--model", help="The turbine model.")
CampaignName = Annotated[str, typer.Argument(help="The campaign's name.")]
RigArgument = Annotated[str, typer.Argument(metavar="NAME|FILE", help="A shipped rig, or a file.")]


def _need_terminal() -> None:
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise Refusal(
            "The console needs a terminal (over SSH, use `ssh -t`). `tailrace --help` lists the "
            "commands that work without one."
        )


def open_console(call: Call) -> None:
    from app.lab.location import is_lab, lab_folder

    _need_terminal()
    from app.console.console import run_console

    folder = lab_folder(call.folder)
    lab = call.open_lab(patient=False) if is_lab(folder) else None
    if farewell := run_console(folder, lab, call.system if lab or call.units else None):
        raise Refusal(farewell)


@command(commands, "demo", example="tailrace demo")
def demo(
    call: Call,
    no_console: Annotated[bool, typer.Option("--no-console", help="Only make it.")] = False,
) -> None:
    """Make or reopen the demo lab, and open it.

    It lies apart from your own lab, unless --lab names a folder for it.
    """
    from app.lab.location import demo_folder, is_lab, lab_folder
    from app.reports.demo import open_demo

    if not no_console:
        _need_terminal()
    call.folder = lab_folder(call.folder or demo_folder())
    if not is_lab(call.folder) and sys.stderr.isatty():
        print_lines(
            ["Making the demo lab, which takes a few seconds the first time..."], aside=True
        )
    call.lab = open_demo(call.folder, call.campaign)
    if no_console:
        call.say(f"The demo lab is in {call.folder}", {"lab": str(call.folder)})
    else:
        open_console(call)


@command(
    commands, "init", example='tailrace init --rig francis --campaign F-46 --client "Hydro AS"'
)
def init(
    call: Call,
    rig: Annotated[str, RigOption],
    client: Annotated[str, Client] = "",
    model: Annotated[str, Model] = "",
) -> None:
    """Make a lab.

    The shipped rigs run on the simulator until their source is changed.
    """
    from app.lab.campaigns import current_campaign, prefer_units
    from app.lab.location import lab_folder
    from app.lab.opening import create_lab
    from app.reports.catalogue import campaign_json

    call.lab = create_lab(lab_folder(call.folder), rig, call.campaign, client=client, model=model)
    call.warn_of_share()
    if call.units:
        prefer_units(call.lab, call.system)
    made = current_campaign(call.lab)
    simulated = " (SIMULATED)" * made.rig.simulated
    call.say(
        f'Made a lab in {call.lab.folder}: campaign "{made.name}", rig {made.rig.name}{simulated}.',
        {"lab": str(call.lab.folder), "campaign": campaign_json(made)},
    )


@command(commands, "example", example="tailrace example\ntailrace example francis my-rig")
def example(
    call: Call,
    name: Annotated[str | None, typer.Argument(help="The example to copy.")] = None,
    directory: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to.")] = None,
) -> None:
    """List the worked examples, or copy one out as a template."""
    from app.lab.examples import copy_example, list_examples

    if name is None:
        found = list_examples().values()
        call.say(
            "\n".join(f"{example.name:<18} {example.summary}" for example in found),
            [{"name": example.name, "summary": example.summary} for example in found],
        )
        return
    files = [str(path) for path in copy_example(name, directory or Path(name))]
    call.say("\n".join(f"Wrote {file}" for file in files), {"files": files})


@command(commands, "units", example="tailrace units us")
def units(
    call: Call, system: Annotated[Units | None, typer.Argument(help="si or us.")] = None
) -> None:
    """Show or set the units that the campaign is read in."""
    from app.lab.campaigns import prefer_units, preferred_units

    if system:
        prefer_units(call.lab, "us" if system is Units.us else "si")
    now = preferred_units(call.lab)
    call.say(f"This campaign is read in {now.upper()} units.", {"units": now})


@command(campaign, "list", "document", example="tailrace campaign list")
def campaign_list(call: Call) -> None:
    """List the campaigns."""
    from app.lab.campaigns import current_campaign, list_campaigns
    from app.reports import catalogue

    call.answer(catalogue.campaign_list(list_campaigns(call.lab), current_campaign(call.lab).name))


@command(campaign, "new", example='tailrace campaign new F-47 --client "Hydro AS" --model F-47')
def campaign_new(
    call: Call,
    name: CampaignName,
    rig: Annotated[str | None, RigOption] = None,
    client: Annotated[str, Client] = "",
    model: Annotated[str, Model] = "",
) -> None:
    """Make a campaign and switch to it.

    Without --rig, it takes the present campaign's rig file.
    """
    from app.lab.campaigns import add_campaign
    from app.lab.rigs import read_rig
    from app.reports.catalogue import campaign_json

    made = add_campaign(call.lab, name, read_rig(rig) if rig else None, client=client, model=model)
    call.say(f'Made campaign "{made.name}", and switched to it.', campaign_json(made))


@command(campaign, "use", example="tailrace campaign use main")
def campaign_use(call: Call, name: CampaignName) -> None:
    """Switch to a campaign."""
    from app.lab.campaigns import switch_campaign
    from app.reports.catalogue import campaign_json

    chosen = switch_campaign(call.lab, name)
    call.say(f'Switched to campaign "{chosen.name}".', campaign_json(chosen))


@command(campaign, "edit", example='tailrace campaign edit --client "Hydro AS"')
def campaign_edit(
    call: Call,
    client: Annotated[str | None, Client] = None,
    model: Annotated[str | None, Model] = None,
) -> None:
    """Change the campaign's client or turbine model."""
    from app.lab.campaigns import describe_campaign
    from app.reports.catalogue import campaign_json

    now = describe_campaign(call.lab, client=client, model=model)
    call.say(f'"{now.name}": client "{now.client}", model "{now.model}".', campaign_json(now))


@command(rig, "show", example="tailrace rig show > rig.toml")
def rig_show(call: Call) -> None:
    """Print the campaign's rig file."""
    from app.lab.campaigns import current_campaign

    now = current_campaign(call.lab)
    if call.as_json or sys.stdout.isatty():
        call.say(now.rig_text, {"name": now.rig.name, "text": now.rig_text})
    else:
        sys.stdout.buffer.write(now.rig_text.encode())


@command(rig, "check", example="tailrace rig check francis")
def rig_check(call: Call, file: RigArgument) -> None:
    """Look for mistakes in a rig file. This needs no lab."""
    from app.acquisition.rig import parse_rig
    from app.lab.rigs import read_rig

    found = parse_rig(read_rig(file))
    call.say(
        f'Rig "{found.name}" has no mistakes: {len(found.channels)} channels.',
        {"name": found.name, "channels": list(found.channels), "simulated": found.simulated},
    )


@command(rig, "use", example="tailrace rig use francis")
def rig_use(call: Call, file: RigArgument) -> None:
    """Take new runs with another rig file.

    Earlier runs keep the rig file that they were taken with.
    """
    from app.lab.campaigns import use_rig
    from app.reports.catalogue import campaign_json

    now = use_rig(call.lab, file)
    call.say(f'Campaign "{now.name}" now uses rig {now.rig.name}.', campaign_json(now))
