"""Print one run, and print a series."""

from typing import TYPE_CHECKING

from app.console.fields import RUN, RUNS
from app.console.form import Form, Typed
from app.lab.runs import find_run, find_runs
from app.physics.settings import Setting, read_settings
from app.reports.answer import Answer
from app.reports.run_sheet import run_sheet
from app.reports.series import series

if TYPE_CHECKING:
    from app.console.console import Console

REVISION = Setting("revision", "Revision", "integer", optional=True, minimum=1,
                   help="Leave it empty for the one in force.")  # fmt: skip
DISCARDED = Setting("discarded", "With discarded runs", "switch", default="no")


def one_run(console: "Console") -> None:
    def submit(typed: Typed) -> Answer:
        values = read_settings([RUN, REVISION], typed)
        return run_sheet(find_run(console.lab, values["run"], values["revision"]))

    console.open(Form("Print one run", [RUN, REVISION], submit))


def run_series(console: "Console") -> None:
    def submit(typed: Typed) -> Answer:
        values = read_settings([RUNS, DISCARDED], typed)
        runs = find_runs(console.lab, values["runs"], discarded=values["discarded"])
        return series(runs, console.campaign.name)

    console.open(Form("Print a series", [RUNS, DISCARDED], submit))
