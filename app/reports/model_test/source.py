"""What an analysis is made from, runs or a file, and what every answer says about that."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.model_test.points import Point, mean_of
from app.physics.model_test.suspects import Suspect
from app.physics.model_test.table import points_of_table
from app.physics.quantity import Flag
from app.physics.settings import Setting
from app.physics.units import UnitSystem, si_unit
from app.readers.tables import ReadOptions, read_table
from app.reports.answer import StudyDraft
from app.reports.cells import SIMULATED, Shown
from app.reports.provenance import file_inputs
from exports.document import Block, Column, Document, Fact, Facts, Heading, Paragraph, Table

if TYPE_CHECKING:  # a file needs no lab, and does not pay for loading its SQL
    from app.lab.runs import RunRecord
    from app.lab.store import Lab

EFFICIENCY = Shown.percent("Efficiency", short="Eff.")
TERMS = {
    "efficiency": EFFICIENCY,
    "n_ed": Shown("n_ED", "1", "1", 4),
    "q_ed": Shown("Q_ED", "1", "1", 4),
    "p_ed": Shown("P_ED", "1", "1", 4),
    "t_ed": Shown("T_ED", "1", "1", 4),
    "n11": Shown("n11", "rpm", "rpm", 2),
    "q11": Shown("Q11", "m3/s", "m3/s", 4),
    "p11": Shown("P11", "W", "kW", 3),
    "discharge_coefficient": Shown("Discharge coefficient", "1", "1", 4, "Q coef."),
    "energy_coefficient": Shown("Energy coefficient", "1", "1", 4, "E coef."),
    "power_coefficient": Shown("Power coefficient", "1", "1", 5, "P coef."),
    "sigma": Shown("Sigma", "1", "1", 4),
}
MODE = Setting("mode", "Mode of a file", "choice", default="turbine", choices=("turbine", "pump"),
               help="Runs have their own.")  # fmt: skip
_MOST_NAMED = 12


@dataclass(frozen=True)
class Source:
    """`name` is a campaign's or a file's."""

    name: str
    points: Sequence[Point]
    runs: Sequence["RunRecord"] = ()
    table: Readings | None = None
    inputs: Mapping[str, Any] = field(default_factory=dict)

    @property
    def simulated(self) -> bool:
        if self.table is not None:
            return "source" in self.table and SIMULATED in self.table.texts("source")
        return any(run.simulated for run in self.runs)

    @property
    def banner(self) -> str:
        partly = any(not run.simulated for run in self.runs)
        return ("PARTLY " * partly + SIMULATED) * self.simulated

    def need(self, *keys: str) -> None:
        """Refuse a file that lacks one of these, and say how to name the column that holds it."""
        for key in keys if self.table is not None else ():
            if not any(point.has(key) for point in self.points):
                also = " (or n11 and Q11)" * (key in ("n_ed", "q_ed"))
                raise Refusal(
                    f'{self.name} has no column "{key}"{also}. Head one so, or give '
                    f"--map {key}=COLUMN. It has: {', '.join(c.name for c in self.table.columns)}."  # type: ignore[union-attr]
                )

    def used(self, points: Iterable[Point]) -> list["RunRecord"]:
        names = {point.name for point in points}
        return [run for run in self.runs if run.name in names]

    def study(self, kind: str, settings: Mapping[str, Any], points: Iterable[Point]) -> StudyDraft:
        return StudyDraft(kind, self.inputs, settings, self.used(points))

    def remarks(self, points: Iterable[Point]) -> list[Block]:
        """The flags of the runs that were used, or what the reader had to assume."""
        if self.table is not None:
            return [Paragraph(text, warning=True) for text in self.table.warnings]
        from app.reports.series import remark_blocks

        return remark_blocks(self.used(points))

    def one_table(self, table: Table, flags: Sequence[Flag]) -> Document:
        """For a CSV file, where what must travel with the numbers can only be a column."""
        notes = {"Source": self.banner, "Flags": " ".join(flag.message for flag in flags)}
        notes = {name: text for name, text in notes.items() if text}
        rows = [[*row, *notes.values()] for row in table.rows]
        return Document("", [Table(table.title, [*table.columns, *map(Column, notes)], rows)])

    def facts(self, points: Iterable[Point], flags: Sequence[Flag] = ()) -> dict[str, Any]:
        """The keys of the JSON that all answers share."""
        listed = [
            {"name": r.name, "revision": r.revision, "flags": [f.to_json() for f in r.flags]}
            for r in self.used(points)
        ]
        warnings = [Flag("reading", text) for text in self.table.warnings] if self.table else []
        all_flags = [flag.to_json() for flag in (*flags, *warnings)]
        return {
            "source": self.name,
            "simulated": self.simulated,
            "runs": listed,
            "flags": all_flags,
        }


def runs_source(lab: "Lab", selection: str | None, campaign: str | None = None) -> Source:
    from app.lab.campaigns import campaign_in
    from app.lab.model_test.plan import points_of_runs
    from app.lab.runs import load_runs
    from app.lab.selection import select_ids

    with lab.reading() as session:
        found = campaign_in(session, campaign or lab.campaign_name)
        runs = load_runs(session, select_ids(session, found, selection))
    if not runs:
        raise Refusal(f'Campaign "{found.name}" has no runs yet. Record or import some.')
    inputs = {"campaign": found.name, "selection": selection or "all"}
    return Source(found.name, points_of_runs(runs), runs, None, inputs)


def file_source(path: Path, options: ReadOptions, mode: str | None = "turbine") -> Source:
    """With no `mode` the table is left as it is, whatever its columns mean."""
    table = read_table(path, options)
    points = points_of_table(table, pump=mode == "pump") if mode else []
    return Source(path.name, points, (), table, file_inputs(path, table))


def opening_shown(unit: str) -> Shown:
    """For an opening whose inside unit is this; "" where a file gives none."""
    shown = {"1": "%", "m": "mm", "": "1"}.get(unit, unit)
    return Shown("Opening", si_unit(shown), shown, 2)


def opening_text(value: float, unit: str) -> str:
    shown = opening_shown(unit)
    suffix = {"deg": "°", "%": "%", "1": ""}.get(shown.unit, f" {shown.unit}")
    return f"{float(f'{shown.number(value):.3g}'):g}{suffix}"


def line_name(points: Sequence[Point]) -> str:
    """What the points of one curve share."""
    opening, blades = mean_of(points, "opening"), mean_of(points, "blade_angle")
    words = ["Pump"] * points[0].pump
    words += [] if opening is None else [opening_text(opening, points[0]["opening"].unit)]
    words += [] if blades is None else [f"blades {blades:.3g}°"]
    return " ".join(words) or "Opening not given"


def line_json(points: Sequence[Point]) -> dict[str, Any]:
    shared = {key: mean_of(points, key) for key in ("opening", "blade_angle")}
    return shared | {"mode": "pump" if points[0].pump else "turbine"}


def named(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    return ", ".join(names[:_MOST_NAMED]) + more


def left_out_texts(left_out: Mapping[str, Sequence[str]]) -> list[str]:
    return [f"Left out, {reason}: {named(names)}." for reason, names in left_out.items()]


def suspect_flag(suspect: Suspect) -> Flag:
    way = "above" if suspect.off > 0 else "below"
    off = f"{100 * abs(suspect.off):.2f} points {way} its {suspect.against}"
    return Flag("take-again", f"{suspect.name} lies {off}: take it again, and discard the bad run.")


def warnings_of(flags: Iterable[Flag]) -> list[Block]:
    return [Paragraph(flag.message, warning=True) for flag in flags]


def settings_blocks(
    settings: Sequence[Setting], values: Mapping[str, Any], system: UnitSystem, note: str = ""
) -> list[Block]:
    """Each setting that was in force."""
    facts = []
    for setting in settings:
        value = values.get(setting.name)
        if isinstance(value, bool | str | int):
            facts.append(Fact(setting.label, {"True": "yes", "False": "no"}.get(f"{value}", value)))
        elif value is not None:
            facts.append(Shown(setting.label, setting.unit, setting.bare_unit(system)).fact(value))
    return [Heading("Settings"), Facts(facts), *[Paragraph(note)] * bool(note)]
