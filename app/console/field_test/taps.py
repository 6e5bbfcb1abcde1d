"""Forms for the tests that use Winter-Kennedy taps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.console.fields import FILE, chosen_file
from app.console.form import Form, Typed
from app.lab.taps import ISSUE_SETTINGS
from app.physics.columns import Readings
from app.physics.settings import Setting, read_settings
from app.readers.tables import read_table
from app.reports.answer import Answer
from app.reports.field_test import comparison, index_test, taps

if TYPE_CHECKING:
    from app.console.console import Console

_COLUMNS = "The file has the columns differential and discharge."


def _read(console: "Console", text: str) -> tuple[Path, Readings]:
    path, options = chosen_file(console, text)
    return path, read_table(path, options)


def _of_file(
    console: "Console",
    settings: Sequence[Setting],
    report: Callable[[Path, Readings, Mapping[str, Any]], Answer],
) -> Callable[[Typed], Answer]:
    def submit(typed: Typed) -> Answer:
        path, table = _read(console, typed.pop("file"))
        return report(path, table, read_settings(settings, typed, console.system))

    return submit


def open_fit(console: "Console") -> None:
    submit = _of_file(console, taps.SETTINGS, taps.taps_report)
    fields = [FILE, *taps.SETTINGS]
    console.open(Form("Winter-Kennedy", fields, submit, about=_COLUMNS, memory="winter-kennedy"))


def open_issue(console: "Console") -> None:
    derived = tuple(c.name for c in console.campaign.rig.channels.values() if c.reads)
    settings = [
        Setting("fit", "Fit", "choice", default="linear", choices=tuple(taps.FORMS)),
        *(replace(s, choices=derived) if s.name == "channel" else s for s in ISSUE_SETTINGS),
        *taps.SETTINGS,
    ]

    def issue(path: Path, table: Readings, values: Mapping[str, Any]) -> Answer:
        return taps.certified_taps_report(console.lab, path, table, values["fit"], values)

    console.open(
        Form(
            "Certify the taps",
            [FILE, *settings],
            _of_file(console, settings, issue),
            texts={"channel": derived[0]} if len(derived) == 1 else {},
            then=console.show,  # the form closes, so that a second Enter issues nothing
            about=f"{_COLUMNS} A certificate never changes once it is issued.",
        )
    )


def open_comparison(console: "Console") -> None:
    files = [replace(FILE, name=name, label=name.capitalize()) for name in ("reference", "other")]

    def submit(typed: Typed) -> Answer:
        tables = [_read(console, typed[file.name]) for file in files]
        return comparison.file_comparison(tables, taps.INVENTED.read(typed["simulated"]))

    about = "Each system's file has the columns differential and discharge, from the same taps."
    console.open(
        Form("Compare flows", [*files, taps.INVENTED], submit, about=about, memory="compare-flows")
    )


def open_stated(console: "Console") -> None:
    def submit(typed: Typed) -> Answer:
        return comparison.stated_comparison(read_settings(comparison.STATED, typed))

    about = "The coefficients of Q = a√D + b for each system, in the same units."
    console.open(
        Form("Compare stated", comparison.STATED, submit, about=about, memory="compare-stated")
    )


def open_index(console: "Console") -> None:
    submit = _of_file(console, index_test.SETTINGS, index_test.index_report)
    about = "The file has the columns differential, net head and power; for a cam, blade and gate."
    console.open(
        Form("Index test", [FILE, *index_test.SETTINGS], submit, about=about, memory="index-test")
    )
