"""Commands for the analysis of a model test."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.call import Call, command, selection_of, subcommands
from app.errors import Refusal

if TYPE_CHECKING:
    from app.reports.model_test.source import Source

commands = typer.Typer()

RunsOrFile = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[SELECTION | FILE]", help="Runs, or a table; else all runs.", show_default=False
    ),
]
Replace = Annotated[bool, typer.Option("--replace", help="Replace the plan that there is.")]
ANALYSIS = ("settings", "document", "study", "file")
_FILE_ENDINGS = {".csv", ".tsv", ".txt", ".dat", ".lvm", ".tdms", ".xls", ".xlsx", ".xlsm", ".ods"}


def _file_among(words: list[str] | None) -> Path | None:
    """One word names a file if there is such a file, or if it begins or ends like one."""
    if not words or len(words) > 1:
        return None
    word = words[0]
    path = Path(word).expanduser() if word.startswith("~/") else Path(word)
    like_one = word == "." or word.startswith(("/", "./", "../", "~/"))
    exists = len(word) < 250 and path.is_file()
    return path if like_one or exists or path.suffix.lower() in _FILE_ENDINGS else None


def _source(call: Call, words: list[str] | None, mode: str | None = "turbine") -> "Source":
    from app.reports.model_test.source import file_source, runs_source

    if path := _file_among(words):
        return file_source(path, call.read_options(), mode)
    if call.matches or call.matching:
        raise typer.BadParameter("it is for a FILE, not for runs.", param_hint="--map")
    return runs_source(call.lab, selection_of(words))


def _mode(call: Call) -> str:
    from app.reports.model_test.source import MODE

    return str(MODE.read(call.typed.pop("mode", "")))


@command(
    commands,
    "hill",
    *ANALYSIS,
    example="tailrace hill --axes unit --contours power -o hill.pdf\n"
    "tailrace hill R1..R49 --at 0.185,0.155\n"
    "tailrace hill points.csv --x n_ED --y Q_ED --z efficiency -o grid.csv",
)
def hill(
    call: Call,
    words: RunsOrFile = None,
    x: Annotated[str | None, typer.Option("--x", metavar="COL", help="The column across.")] = None,
    y: Annotated[str | None, typer.Option("--y", metavar="COL", help="The column up.")] = None,
    z: Annotated[
        str | None, typer.Option("--z", metavar="COL", help="The column to chart.")
    ] = None,
    opening: Annotated[str | None, typer.Option(metavar="COL", help="That of openings.")] = None,
    axes: Annotated[str | None, typer.Option(metavar="iec|unit|ittf", help="The family.")] = None,
    contours: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Add power, sigma or a column.")
    ] = None,
    at: Annotated[
        list[str] | None, typer.Option(metavar="X,Y", help="Read off a value. Repeatable.")
    ] = None,
) -> None:
    """Draw a hill chart, from runs or from any table.

    The axes are n_ED and Q_ED (iec), n11 and Q11 (unit), or the discharge and energy coefficients
    (ittf); those of a file are its own. A CSV output is the chart's grid.

    Settings for runs: floor, sigma_series, same_opening, same_speed, retake, grid. For a file:
    systematic, grid.
    """
    from app.reports.model_test.chart import chart_of_runs
    from app.reports.model_test.drawing import Look
    from app.reports.model_test.file_chart import chart_of_file
    from app.reports.model_test.hill import hill_answer, read_place

    places, source = [read_place(text) for text in at or ()], _source(call, words, None)
    if source.table is not None:
        chart = chart_of_file(source, {"x": x, "y": y, "z": z, "opening": opening}, call.typed)
    else:
        axes = _family_of(x, y, z or opening) or axes
        chart = chart_of_runs(source, call.typed)
    names = tuple(name.strip() for text in contours or () for name in text.split(","))
    call.answer(hill_answer(chart, Look(axes and axes.lower(), names), places))


def _family_of(x: str | None, y: str | None, z: str | None) -> str | None:
    """The axes that --x and --y mean for runs."""
    from app.physics.model_test.families import FAMILIES
    from app.physics.settings import key_of

    pair = key_of(x or ""), key_of(y or "")
    named = next((name for name, f in FAMILIES.items() if (f.x, f.y) == pair), None)
    if key_of(z or "efficiency") != "efficiency" or (any(pair) and not named):
        raise Refusal("A chart of runs shows efficiency, in --axes iec, unit or ittf.")
    return named


@command(
    commands,
    "curves",
    *ANALYSIS,
    example="tailrace curves -o curves.pdf\ntailrace curves R1..R40 --against-runs R41..R80",
)
def curves(
    call: Call,
    words: RunsOrFile = None,
    against: Annotated[
        str | None, typer.Option(metavar="CAMPAIGN|FILE", help="Another test to compare with.")
    ] = None,
    against_runs: Annotated[
        str | None, typer.Option(metavar="SELECTION", help="The runs of the other test.")
    ] = None,
) -> None:
    """Draw the curves of each opening; compare two tests.

    Settings: floor, sigma_series, same_opening, same_speed, instruments; mode for a file.
    """
    from app.readers.options import ReadOptions
    from app.reports.model_test.curves import curves_answer
    from app.reports.model_test.source import file_source, runs_source

    mode, other = _mode(call), None
    if path := _file_among([against] if against else None):
        options = call.read_options() if _file_among(words) or call.matches else ReadOptions()
        other = file_source(path, options, mode)
        own = _file_among(words)
        source = (
            file_source(own, options, mode) if own else runs_source(call.lab, selection_of(words))
        )
    else:
        source = _source(call, words, mode)
        if against or against_runs:
            other = runs_source(call.lab, against_runs, against)
    call.answer(curves_answer(source, call.typed, other))


@command(commands, "cavitation", *ANALYSIS, example="tailrace cavitation --set plant_sigma=0.12")
def cavitation(call: Call, words: RunsOrFile = None) -> None:
    """Find sigma 0, sigma 1 and sigma s of each sigma series.

    Settings: plant_sigma, drop, band, branch, same_opening, same_speed; mode for a file.
    """
    from app.reports.model_test.cavitation import cavitation_answer

    call.answer(cavitation_answer(_source(call, words, _mode(call)), call.typed))


@command(
    commands,
    "prototype",
    *ANALYSIS,
    example="tailrace prototype --set diameter=2m --set speed=187.5rpm --set head=116m",
)
def prototype(
    call: Call,
    words: RunsOrFile = None,
    guarantees: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Columns: net head, discharge or power, efficiency, weight."
        ),
    ] = None,
) -> None:
    """Scale the model to a prototype, and judge its guarantees.

    Settings: diameter, speed and head, which are needed; highest_head, machine, water_temperature,
    gravity, step_up, v_ref, model_reynolds, reference_reynolds, exponent, least_reynolds,
    least_diameter, reach, floor, sigma_series, same_opening, same_speed, retake.
    """
    from app.readers.options import ReadOptions
    from app.reports.model_test.prototype import prototype_answer
    from app.reports.model_test.source import runs_source

    if guarantees and not _file_among(words):  # the reader's options can only be meant for them
        options, source = call.read_options(), runs_source(call.lab, selection_of(words))
    else:
        options, source = ReadOptions(), _source(call, words)
    contract = (guarantees, options) if guarantees else None
    call.answer(prototype_answer(source, call.typed, call.system, contract))


@command(
    commands, "runaway", *ANALYSIS, example="tailrace runaway --set diameter=2m --set head=125m"
)
def runaway(call: Call, words: RunsOrFile = None) -> None:
    """Find the speed at zero torque, for each opening.

    Settings: diameter, head and gravity, for a prototype; reach, same_opening, same_speed.
    """
    from app.reports.model_test.runaway import runaway_answer

    call.answer(runaway_answer(_source(call, words), call.typed, call.system))


@command(
    commands, "spectrum", *ANALYSIS, example="tailrace spectrum last --channel outlet_pressure"
)
def spectrum(
    call: Call,
    run: Annotated[
        str, typer.Argument(metavar="[RUN | FILE]", help="A run, or a recording.")
    ] = "last",
    channel: Annotated[
        str | None, typer.Option(help="A channel or column; else the outlet pressure.")
    ] = None,
) -> None:
    """Show the spectrum of a channel, with its peaks.

    Settings: resolution, peaks, rope_from, rope_to; for a file also rate, speed, head.
    """
    from app.reports.model_test.spectrum import file_spectrum, run_spectrum

    if _file_among([run]):
        call.answer(file_spectrum(_source(call, [run], None), channel, call.typed, call.system))
    else:
        call.answer(run_spectrum(call.lab, run, channel, call.typed))


plan = subcommands(commands, "plan", "Make a test plan, and see how far it is.")


@command(
    plan, "make", "settings",
    example="tailrace plan make --set openings=4..14:2 --set n_ed=0.15..0.22:0.01",
)  # fmt: skip
def plan_make(call: Call, replace: Replace = False) -> None:
    """Plan every opening at every speed factor.

    Settings: openings and n_ed, each a list or FIRST..LAST:STEP; same_opening and same_speed,
    within which a run ticks a point off.
    """
    from app.lab.model_test.plan import make_plan

    count = len(make_plan(call.lab, call.typed, replacing=replace).targets)
    call.say(f"Planned {count} points.", {"points": count})


@command(plan, "import", "settings", "file", example="tailrace plan import plan.csv --replace")
def plan_import(
    call: Call,
    file: Annotated[Path, typer.Argument(help="Columns: opening, and n_ED or n11.")],
    replace: Replace = False,
) -> None:
    """Take the plan from a table, a row a point.

    Settings: same_opening, same_speed.
    """
    from app.lab.model_test.plan import import_plan

    options = call.read_options()
    count = len(import_plan(call.lab, file, options, call.typed, replacing=replace).targets)
    call.say(f"Planned {count} points.", {"points": count})


@command(plan, "show", "settings", "document", "study", example="tailrace plan show")
def plan_show(call: Call) -> None:
    """Show what is done, what is next and what to take again.

    Settings: retake, floor, sigma_series.
    """
    from app.reports.model_test.plan import plan_answer

    call.answer(plan_answer(call.lab, call.typed))


@command(plan, "skip", example="tailrace plan skip 7 8")
def plan_skip(
    call: Call,
    numbers: Annotated[list[int], typer.Argument(metavar="POINT...", help="Their numbers.")],
    undo: Annotated[bool, typer.Option("--undo", help="Take them up again.")] = False,
) -> None:
    """Pass over points that the rig cannot reach."""
    from app.lab.model_test.plan import skip_points

    skip_points(call.lab, numbers, skipped=not undo)
    listed = ", ".join(map(str, numbers))
    call.say(
        f"{'Took up' if undo else 'Skipped'} {listed}.", {"points": numbers, "skipped": not undo}
    )


@command(plan, "clear", example="tailrace plan clear")
def plan_clear(call: Call) -> None:
    """Drop the plan. The runs stay."""
    from app.lab.model_test.plan import clear_plan

    clear_plan(call.lab)
    call.say("The campaign has no plan now.", {"points": 0})
