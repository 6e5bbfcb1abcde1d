"""Commands for gaugings of discharge."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from app.cli.call import Call, Units, command, print_lines, selection_of, subcommands
from app.discharge.methods import METHODS, load
from app.errors import Refusal

if TYPE_CHECKING:
    from app.lab.gaugings.files import Request
    from app.physics.settings import Setting

Register = Callable[[typer.Typer], None]
RackName = Annotated[str, typer.Argument(metavar="RACK", help="A name for one traverse.")]


class _Gaugings(TyperGroup):
    """Its commands are made when they are asked for, since their help needs the methods loaded."""

    def list_commands(self, ctx: Any) -> list[str]:
        return [*METHODS, *_OTHERS]

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in self.list_commands(ctx):
            return None
        group = typer.Typer(rich_markup_mode=None, add_completion=False)
        if cmd_name in METHODS:
            _method(group, cmd_name)
        else:
            _OTHERS[cmd_name](group)
        return typer.main.get_group(group).commands[cmd_name]


commands = typer.Typer()
commands.add_typer(
    typer.Typer(cls=_Gaugings, no_args_is_help=True, rich_markup_mode=None),
    name="discharge",
    help="Gauge a discharge by a method of the field.\n\n"
    "`discharge METHOD --help` lists a method's columns and settings, and "
    "`tailrace example METHOD DIR` copies out its template.",
)


def _listing(title: str, entries: Mapping[str, str]) -> str:
    """A paragraph of help that is printed as it is laid out here."""
    lines = ["\b", f"{title}:"]
    for name, text in entries.items():
        first = f"  {name:<17} "
        lines += textwrap.wrap(text, 76, initial_indent=first, subsequent_indent=" " * 20)
    return "\n".join(lines)


def _help(
    summary: str, columns: Mapping[str, str], *groups: tuple[str, Sequence["Setting"]]
) -> str:
    def about(setting: "Setting") -> str:
        needed = "" if setting.optional else "needed"
        facts = (setting.allowed("si"), f"default {setting.default}" if setting.default else needed)
        said = "; ".join(filter(None, facts))
        return f"{setting.label}. {setting.help}" + f" [{said}]" * bool(said)

    listings = [_listing(title, {s.name: about(s) for s in settings}) for title, settings in groups]
    return "\n\n".join([summary, *[_listing("Columns", columns)] * bool(columns), *listings])


def _request(call: Call) -> "Request":
    from app.lab.gaugings.files import Request

    # What a bare number means must not depend on whether the result is to be saved.
    call.units = call.units or Units(call.system)
    return Request(call.typed, call.system, lambda: call.lab)


def _method(group: typer.Typer, name: str) -> None:
    def gauge(call: Call, file: Annotated[Path, typer.Argument(help="The readings.")]) -> None:
        from app.lab.gaugings.files import gauge_file
        from app.reports.gaugings.answers import gauging_answer

        options = call.read_options()
        call.answer(gauging_answer(gauge_file(name, file, options, _request(call))))

    module = load(name)
    gauge.__doc__ = _help(f"{METHODS[name]}.", module.COLUMNS, ("Settings", module.SETTINGS))
    command(group, name, "settings", "document", "study", "file", example=_example(name))(gauge)


def _example(name: str) -> str:
    """The commands of a template's README, which stand indented in it."""
    import configs

    readme = (configs.EXAMPLES / name / "README.txt").read_text(encoding="utf-8")
    first = readme.split("\n\n")[1]
    return f"tailrace example {name} .\n{textwrap.dedent(first)}"


def _rating(group: typer.Typer) -> None:
    from app.discharge import rating_tables

    def rating(
        call: Call,
        file: Annotated[Path | None, typer.Argument(help="Segments, or towing points.")] = None,
        issue: Annotated[bool, typer.Option("--issue", help="Keep them as certificates.")] = False,
    ) -> None:
        from app.reports.gaugings.answers import rating_answer

        options = call.read_options()
        if issue and not (file or call.typed):
            raise Refusal("There is nothing to issue. Name a file, or type a rating with --set.")
        call.answer(rating_answer(file, options, _request(call), issue=issue))

    rating.__doc__ = _help(
        "Fit, check or certify current-meter ratings.\n\nWith neither a file nor settings, list "
        "the lab's.",
        rating_tables.COLUMNS,
        ("Settings with a file", rating_tables.SETTINGS),
        ("To type one in", [s for s in rating_tables.TYPED if s not in rating_tables.SETTINGS]),
    )
    takes = ("settings", "document", "study", "file")
    command(group, "rating", *takes, example=_example("meter-ratings"))(rating)


def _compare(group: typer.Typer) -> None:
    @command(
        group, "compare", "document", "study", example="tailrace discharge compare intake weir.json"
    )
    def compare(
        call: Call,
        gaugings: Annotated[list[str], typer.Argument(help="Saved studies, or .json files.")],
    ) -> None:
        """Compare gaugings against their combined uncertainty.

        A gauging is kept with --save NAME, or without a lab by --json > NAME.json.
        """
        from app.lab.gaugings.saved import find_gauging
        from app.reports.gaugings.answers import comparison_answer

        call.answer(comparison_answer([find_gauging(name, lambda: call.lab) for name in gaugings]))


def _supply(group: typer.Typer) -> None:
    @command(group, "supply", "document", example="tailrace discharge supply intake R12")
    def supply(
        call: Call,
        gauging: Annotated[str, typer.Argument(help="A gauging that was saved with --save.")],
        runs: Annotated[list[str], typer.Argument(help="Such as R12, or R12..R14.")],
    ) -> None:
        """Give runs the discharge of a gauging, as a new revision."""
        from app.lab.gaugings.supply import supply_discharge
        from app.reports.gaugings.answers import supply_answer

        call.answer(supply_answer(supply_discharge(call.lab, gauging, selection_of(runs))))


def _rack(group: typer.Typer) -> None:
    from app.lab.gaugings import racks
    from app.reports.gaugings import answers

    rack = subcommands(group, "rack", "Read a rack of current meters live, row by row.")

    def row(call: Call, name: RackName) -> None:
        from app.lab.recorder import client

        run_id = racks.start_row(call.lab, name, call.typed, call.system)
        try:
            client.wait_for_run(call.lab, run_id)
        except KeyboardInterrupt:
            print_lines(["The row goes on counting. `tailrace stop` stops it."], aside=True)
            raise typer.Exit(130) from None
        call.answer(answers.rack_answer(racks.find_rack(call.lab, name)))

    summary = "Count one row, as a run of the campaign."
    row.__doc__ = _help(summary, {}, ("Settings", racks.ROW_SETTINGS))
    example = "tailrace discharge rack row intake --set layout=layout.csv --set depth=0.3m"
    command(rack, "row", "settings", "document", example=example)(row)

    @command(rack, "show", "document", example="tailrace discharge rack show intake -o counts.csv")
    def show(call: Call, name: RackName) -> None:
        """Show the counts so far. As CSV, they are a file for `grid`."""
        call.answer(answers.rack_answer(racks.find_rack(call.lab, name)))

    example = (
        "tailrace discharge rack grid intake --set width=3m --set water_depth=2m \\\n"
        "    --set ratings=lab --set revolutions_per_pulse=1"
    )

    @command(rack, "grid", "settings", "document", "study", example=example)
    def grid(call: Call, name: RackName) -> None:
        """Gauge the rows of a rack.

        --set takes the settings of `discharge grid`.
        """
        found = racks.find_rack(call.lab, name)
        call.answer(answers.rack_gauging_answer(found, _request(call)))


_OTHERS: dict[str, Register] = {
    "compare": _compare,
    "rating": _rating,
    "rack": _rack,
    "supply": _supply,
}
