"""Saving a run: its forms, stopping it early, and the word that it has been kept."""

from typing import TYPE_CHECKING

from app.console.form import Form, Question, Typed
from app.console.lines import Line, fitted, words
from app.lab.entries import RunForm, run_form
from app.lab.recorder import client, unattended
from app.lab.recorder.schedule import SETTINGS
from app.lab.runs import runs_by_id
from app.physics.settings import Setting
from app.reports.recorder import schedule_text
from app.reports.terms import result_shown
from exports.rounding import cell_text

if TYPE_CHECKING:
    from app.console.console import Console

NAME = Setting("name", "Run", "text", optional=True, help="A run is never overwritten.")


class SaveRun(Form):
    live = True

    def __init__(self, form: RunForm) -> None:
        super().__init__(
            "Save a run",
            [NAME, *form.settings],
            self._start,
            texts=form.texts | {"name": form.next_name},
            then=self._started,
            doing="Starting",
        )

    def notices(self) -> list[Line]:
        """What would flag the run, while there is still time to mend it."""
        state = self.tailrace.state
        if state is None:
            return []
        messages = [flag.message for flag in (*state.alarms, *state.warnings)]
        messages += ["The rig is UNSTEADY."] * (state.steady is False)
        if len(messages) > 3:
            messages[2:] = [f"{len(messages) - 2} more warnings: see 6 at home."]
        return [words(fitted(f"! {message}", self.width), "bold yellow") for message in messages]

    def _start(self, typed: Typed) -> int:
        return client.start_run(self.lab, typed.pop("name").strip() or None, typed)

    def _started(self, run_id: int) -> None:
        from app.console.display import Display

        console = self.tailrace
        if not isinstance(console.page, Display):
            console.open(Display())
        console.await_run(run_id)


def open_form(console: "Console") -> None:
    console.campaign_changed()
    console.open(SaveRun(run_form(console.lab)))


def open_schedule(console: "Console") -> None:
    console.campaign_changed()
    form = run_form(console.lab)

    def submit(typed: Typed) -> str:
        timing = {setting.name: typed.pop(setting.name) for setting in SETTINGS}
        name = typed.pop("name").strip() or None
        schedule = unattended.schedule_runs(console.lab, name, typed, timing)
        return f"Scheduled: {schedule_text(schedule)}"

    seconds, *others = form.settings
    console.open(
        Form(
            "Unattended runs",
            [seconds, *SETTINGS, NAME, *others],
            submit,
            texts=form.texts | {"name": form.next_name},
            about="Give a time of steadiness, an interval, or both. No console need stay open.",
            memory="schedule",
            doing="Scheduling",
        )
    )


def stop_run(console: "Console") -> None:
    def stop() -> None:
        console.work("Stopping", lambda: client.stop_run(console.lab))

    name = console.state.run.name if console.state and console.state.run else "the run"
    console.open(Question("Stop early", f"Stop {name} now? What it has so far is kept.", stop))


def ending_of(console: "Console", run_id: int) -> tuple[str, bool] | None:
    """A line on a run that has ended, and whether it tells of trouble; None while it is open."""
    if not client.is_finished(console.lab, run_id):
        return None
    run = runs_by_id(console.lab, [run_id])[0]
    efficiency = result_shown("efficiency", console.system).cell(run.results["efficiency"])
    result = f", efficiency {cell_text(efficiency, 2)} %" if run.results["efficiency"].value else ""
    flags = f" Flags: {', '.join(dict.fromkeys(f.code for f in run.flags))}." * bool(run.flags)
    kept = "saved" if run.status == "complete" else run.status
    return f"{run.name} {kept}: {run.seconds or 0:.4g} s{result}.{flags}", bool(run.flags)
