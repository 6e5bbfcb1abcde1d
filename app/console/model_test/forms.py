"""The form of each analysis."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from app.console.fields import FILE, RUN, RUNS, chosen_file
from app.console.form import Form, Typed
from app.console.model_test.hill import HillPage
from app.errors import Refusal
from app.lab.campaigns import list_campaigns
from app.physics.model_test import cavitation as sigma_break
from app.physics.model_test import spectrum as pulsation
from app.physics.settings import Setting
from app.reports.answer import Answer
from app.reports.model_test import chart
from app.reports.model_test import curves as curves_report
from app.reports.model_test import prototype as prototype_report
from app.reports.model_test import runaway as runaway_report
from app.reports.model_test import spectrum as spectrum_report
from app.reports.model_test.cavitation import cavitation_answer
from app.reports.model_test.file_chart import chart_of_file
from app.reports.model_test.source import MODE, Source, file_source, runs_source

if TYPE_CHECKING:
    from app.console.console import Console

OR_FILE = replace(
    FILE, label="Or a file", optional=True, help="A table in place of runs. F2 browses."
)


def _only(settings: Sequence[Setting], typed: Typed) -> Typed:
    return {setting.name: typed[setting.name] for setting in settings}


def _source(console: "Console", typed: Typed) -> Source:
    if typed["file"].strip():
        return file_source(*chosen_file(console, typed["file"]), MODE.read(typed.get("mode", "")))
    return runs_source(console.lab, typed["runs"])


def _open(
    console: "Console",
    heading: str,
    settings: Sequence[Setting],
    submit: Callable[[Typed], Any],
    **more: Any,
) -> None:
    """What was typed is remembered for each campaign, whose runs and prototype are its own."""
    memory = f"{heading.lower()}/{console.campaign.id}"
    console.open(Form(heading, settings, submit, memory=memory, **more))


def hill(console: "Console") -> None:
    def fit(typed: Typed) -> chart.Chart:
        source = runs_source(console.lab, typed["runs"])
        return chart.chart_of_runs(source, _only(chart.RUN_SETTINGS, typed))

    def submit(typed: Typed) -> HillPage:
        return HillPage(fit(typed), lambda: fit(typed))

    settings = [RUNS, *chart.RUN_SETTINGS]
    _open(console, "Hill chart", settings, submit, then=console.open, doing="Fitting")


def hill_of_file(console: "Console") -> None:
    labels = {"x": "Column across", "y": "Column up", "z": "Column to chart", "opening": "Openings"}
    hint = "A column's name. Leave it empty for the usual one, such as n_ED or n11."
    columns = [
        Setting(key, label, "text", optional=True, help=hint) for key, label in labels.items()
    ]

    def submit(typed: Typed) -> HillPage:
        source = file_source(*chosen_file(console, typed["file"]), None)
        names = {key: typed[key].strip() for key in labels}
        return HillPage(chart_of_file(source, names, _only(chart.FILE_SETTINGS, typed)))

    settings = [FILE, *columns, *chart.FILE_SETTINGS]
    _open(console, "Hill chart of a file", settings, submit, then=console.open, doing="Fitting")


def curves(console: "Console") -> None:
    names = tuple(campaign.name for campaign, _ in list_campaigns(console.lab))
    against = [
        Setting("against", "Against campaign", "choice", optional=True, choices=names,
                help="Another test to compare with. Left and Right step through them."),
        Setting("against_runs", "Against runs", "text", optional=True,
                help="The other test's runs, in that campaign or else in this one."),
        replace(OR_FILE, name="against_file", label="Against a file"),
    ]  # fmt: skip

    def submit(typed: Typed) -> Answer:
        campaign, runs, file = (typed[setting.name].strip() for setting in against)
        if file and (campaign or runs):
            raise Refusal("Compare with runs or with a file, not with both.")
        other = _source(console, typed | {"file": file}) if file else None
        if campaign or runs:
            other = runs_source(console.lab, runs, campaign)
        settings = _only(curves_report.SETTINGS, typed)
        return curves_report.curves_answer(_source(console, typed), settings, other)

    _open(console, "Curves", [RUNS, OR_FILE, *against, *curves_report.SETTINGS, MODE], submit)


def cavitation(console: "Console") -> None:
    def submit(typed: Typed) -> Answer:
        return cavitation_answer(_source(console, typed), _only(sigma_break.SETTINGS, typed))

    _open(console, "Cavitation", [RUNS, OR_FILE, *sigma_break.SETTINGS, MODE], submit)


def prototype(console: "Console") -> None:
    own = prototype_report.SETTINGS
    contract = Setting("guarantees", "Guarantees", "file", optional=True,
                       help="Columns: net head, discharge or power, efficiency.")  # fmt: skip

    def submit(typed: Typed) -> Answer:
        file = chosen_file(console, typed["guarantees"]) if typed["guarantees"].strip() else None
        source = _source(console, typed)
        return prototype_report.prototype_answer(source, _only(own, typed), console.system, file)

    _open(console, "Prototype", [*own[:4], contract, RUNS, OR_FILE, *own[4:]], submit)


def runaway(console: "Console") -> None:
    def submit(typed: Typed) -> Answer:
        settings = _only(runaway_report.SETTINGS, typed)
        return runaway_report.runaway_answer(_source(console, typed), settings, console.system)

    _open(console, "Runaway", [RUNS, OR_FILE, *runaway_report.SETTINGS], submit)


def spectrum(console: "Console") -> None:
    channels = console.campaign.rig.channels
    usual = next((name for name, c in channels.items() if c.quantity == "outlet_pressure"), None)
    channel = Setting("channel", "Channel", "text", default=usual, choices=tuple(channels),
                      help="Left and Right step through the rig's channels.")  # fmt: skip

    def submit(typed: Typed) -> Answer:
        names = RUN.read(typed["run"]), channel.read(typed["channel"])
        return spectrum_report.run_spectrum(console.lab, *names, _only(pulsation.SETTINGS, typed))

    _open(console, "Spectrum", [RUN, channel, *pulsation.SETTINGS], submit)


def spectrum_of_file(console: "Console") -> None:
    column, own = Setting("channel", "Column", "text", optional=True), spectrum_report.FILE_SETTINGS

    def submit(typed: Typed) -> Answer:
        source, name = (
            file_source(*chosen_file(console, typed["file"]), None),
            column.read(typed["channel"]),
        )
        return spectrum_report.file_spectrum(source, name, _only(own, typed), console.system)

    _open(console, "Spectrum of a file", [FILE, column, *own], submit)
