"""The forms of the discharge menu."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from app.console.choosing import Choice, Menu
from app.console.fields import FILE, RUN, chosen_file
from app.console.form import Form, Typed
from app.discharge import rating_tables
from app.discharge.methods import METHODS, load
from app.errors import Refusal
from app.lab.gaugings.files import Request, gauge_file
from app.lab.gaugings.saved import KIND, find_gauging
from app.lab.gaugings.supply import supply_discharge
from app.lab.studies import list_studies
from app.physics.settings import Setting
from app.readers.options import ReadOptions
from app.reports.answer import Answer
from app.reports.gaugings import answers

if TYPE_CHECKING:
    from app.console.console import Console

ISSUE = Setting("issue", "Issue certificates", "switch", default="no",
                help="Look at the ratings first: a certificate never changes.")  # fmt: skip


def request_of(console: "Console", typed: Typed) -> Request:
    return Request(typed, console.system, lambda: console.lab, console.read_options)


def _with_columns(form: Form, columns: Mapping[str, str]) -> Form:
    lines = [f"{names}: {meaning}" for names, meaning in columns.items()]
    form.help = "\n\n".join([*["The file's columns:"] * bool(lines), *lines, form.help])
    return form


def method_form(console: "Console", name: str) -> Form:
    def submit(typed: Typed) -> Answer:
        path, options = chosen_file(console, typed.pop("file"))
        return answers.gauging_answer(gauge_file(name, path, options, request_of(console, typed)))

    method = load(name)
    form = Form(
        f"Discharge by {name}",
        [FILE, *method.SETTINGS],
        submit,
        about=f"{METHODS[name]}. A size may add its U95: 2 m +- 1 mm.",
        memory=f"discharge/{name}",
        doing="Gauging",
    )
    return _with_columns(form, method.COLUMNS)


def _ratings(from_file: bool, console: "Console") -> None:
    def submit(typed: Typed) -> Answer:
        path, options = (
            chosen_file(console, typed.pop("file")) if from_file else (None, ReadOptions())
        )
        issue = ISSUE.read(typed.pop("issue"))
        return answers.rating_answer(path, options, request_of(console, typed), issue=issue)

    settings = [FILE, *rating_tables.SETTINGS] if from_file else [*rating_tables.TYPED]
    memory = "discharge/ratings" if from_file else None
    form = Form("Meter ratings", [*settings, ISSUE], submit, texts={"issue": "no"}, memory=memory)
    console.open(_with_columns(form, rating_tables.COLUMNS if from_file else {}))


def _kept_ratings(console: "Console") -> None:
    task = partial(answers.rating_answer, None, ReadOptions(), request_of(console, {}))
    console.work("Reading", task, console.show)


def open_ratings(console: "Console") -> None:
    choices = [
        Choice(
            "1",
            "From a file",
            "Towing-tank points, or a table of segments",
            partial(_ratings, True),
        ),
        Choice("2", "Type one", "Up to three straight segments", partial(_ratings, False)),
        Choice("3", "In the lab", "The certificates that ratings = lab uses", _kept_ratings),
    ]
    console.open(Menu("Meter ratings", choices))


def _gauging_field(console: "Console", name: str, label: str) -> Setting:
    saved = tuple(study.name for study in list_studies(console.lab, KIND))
    return Setting(
        name, label, "text", choices=saved, help="Left and Right step through the saved gaugings."
    )


def open_compare(console: "Console") -> None:
    field = _gauging_field(console, "", "")
    settings = [
        replace(field, name=f"gauging{n}", label=f"Gauging {n}", optional=n > 2)
        for n in range(1, 7)
    ]

    def submit(typed: Typed) -> Answer:
        names = [text.strip() for text in typed.values() if text.strip()]
        return answers.comparison_answer(
            [find_gauging(name, lambda: console.lab) for name in names]
        )

    texts = dict(zip(("gauging1", "gauging2"), field.choices[-2:], strict=False))
    about = "Saved gaugings of one flow, or their .json files."
    console.open(Form("Compare gaugings", settings, submit, texts=texts, about=about))


def open_supply(console: "Console") -> None:
    gauging = _gauging_field(console, "gauging", "Gauging")
    if not gauging.choices:
        raise Refusal("This campaign has no saved gauging. On the result of one, s saves it.")
    runs = replace(RUN, label="Runs", help="A run's name, last, or R12..R14.")

    def submit(typed: Typed) -> Answer:
        supplied = supply_discharge(console.lab, typed["gauging"], runs.read(typed["run"]))
        return answers.supply_answer(supplied)

    about = "Each run gets a new revision with the gauging's discharge, budget and flags."
    texts = {"gauging": gauging.choices[-1]}
    console.open(
        Form(
            "Supply a discharge",
            [gauging, runs],
            submit,
            texts=texts,
            then=console.show,
            about=about,
        )
    )
