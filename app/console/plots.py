"""The plot menu."""

from functools import partial
from typing import TYPE_CHECKING

from app.console.choosing import Choice, Menu
from app.console.fields import RUN, RUNS
from app.console.form import Form, Typed
from app.lab.runs import find_run, find_runs
from app.physics.performance import OPENING, RESULTS
from app.physics.settings import Setting, read_settings
from app.reports import plots
from app.reports.answer import Answer

if TYPE_CHECKING:
    from app.console.console import Console


def _against_time(console: "Console") -> None:
    names = tuple(console.campaign.rig.channels)
    channel = Setting("channel", "Channel", "text", default=next(iter(names), None), choices=names,
                      help="Left and Right step through the rig's channels.")  # fmt: skip

    def submit(typed: Typed) -> Answer:
        values = read_settings([channel, RUN], typed)
        return plots.channel_plot(
            console.lab, find_run(console.lab, values["run"]), values["channel"]
        )

    console.open(Form("A channel against time", [channel, RUN], submit))


def _pair(name: str, console: "Console") -> None:
    def submit(typed: Typed) -> Answer:
        return plots.result_plot(find_runs(console.lab, typed["runs"]), *plots.PAIRS[name])

    console.open(Form(f"Plot {name}", [RUNS], submit))


def _any_two(console: "Console") -> None:
    names = tuple(dict.fromkeys([*RESULTS, OPENING, *console.campaign.rig.channels]))
    hint = "Left and Right step through the results and channels."
    x = Setting("x", "Across", "text", default="n_ed", choices=names, help=hint)
    y = Setting("y", "Up", "text", default="efficiency", choices=names, help=hint)

    def submit(typed: Typed) -> Answer:
        values = read_settings([x, y, RUNS], typed)
        return plots.result_plot(find_runs(console.lab, values["runs"]), values["x"], values["y"])

    console.open(Form("One result against another", [x, y, RUNS], submit))


def open_menu(console: "Console") -> None:
    pairs = [
        Choice(str(number), name.capitalize(), "Dimensionless coefficients", partial(_pair, name))
        for number, name in enumerate(plots.PAIRS, 2)
    ]
    first = Choice("1", "Against time", "Any channel of a run", _against_time)
    last = Choice("8", "Any two", "Any result against any other", _any_two)
    console.open(Menu("Plot", [first, *pairs, last]))
