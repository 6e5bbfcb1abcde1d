"""The columns of the history: more of them, and more uncertainties, as there is room."""

from dataclasses import dataclass
from datetime import date

from app.lab.runs import RunRecord
from app.lab.search import RESULT_KEYS, Search
from app.physics.performance import OPENING
from app.physics.units import UnitSystem
from app.reports.cells import local_time
from app.reports.run_table import notes_text
from app.reports.terms import opening_shown, result_shown
from exports.document import Cell, Column
from exports.rounding import cell_text

_ROOMY, _WIDE = 110, 150  # columns of the terminal


@dataclass(frozen=True)
class Layout:
    search: Search
    system: UnitSystem
    width: int

    @property
    def results(self) -> list[str]:
        """What is sorted or searched by is always among them."""
        usual = ["speed", "discharge", "net_head", "power_out"]
        if self.width < _ROOMY:
            usual = ["net_head"] if self.search.across_campaigns else ["speed", "net_head"]
        asked = [self.search.sort, *(condition.field for condition in self.search.conditions)]
        extra = [key for key in dict.fromkeys(asked) if key in RESULT_KEYS and key != "efficiency"]
        kept = list(dict.fromkeys([*extra, *usual]))[: len(usual)]
        return [*sorted(kept, key=RESULT_KEYS.index), "efficiency"]

    @property
    def with_operator(self) -> bool:
        return self.width >= _WIDE or self.search.sort == "operator"

    def columns(self) -> list[Column]:
        return [
            Column("  Run"),
            *[Column("Campaign")] * self.search.across_campaigns,
            Column("Started"),
            *(
                Column("Opening") if key == OPENING else result_shown(key, self.system).column()
                for key in self.results
            ),
            Column("State"),
            *[Column("Operator")] * self.with_operator,
            *[Column("Note")] * (self.width >= _ROOMY),
        ]

    def row(self, run: RunRecord, marked: bool) -> list[Cell]:
        return [
            f"{'*' if marked else ' '} {run.name}",
            *[run.campaign] * self.search.across_campaigns,
            self._started(run),
            *(self._result(run, key) for key in self.results),
            state_of(run),
            *[run.operator] * self.with_operator,
            *[notes_text(run)] * (self.width >= _ROOMY),
        ]

    def _started(self, run: RunRecord) -> str:
        moment = local_time(run.started) or "-"
        if self.width >= _ROOMY:
            return moment[:16]
        return moment[11:16] if moment.startswith(str(date.today())) else moment[:10]

    def _result(self, run: RunRecord, key: str) -> Cell:
        result = run.results.get(key)
        if result is None or result.value is None:
            return None
        if key == OPENING:
            shown = opening_shown(result.unit)
            return f"{cell_text(shown.cell(result.value), shown.decimals)} {shown.unit}"
        uncertain = result.known_u95 is not None and (key == "efficiency" or self.width >= _WIDE)
        return result_shown(key, self.system).cell(result if uncertain else result.value)


def state_of(run: RunRecord) -> str:
    """In words, and empty for a sound run."""
    words = [run.status.upper()] * (run.status != "complete") + ["SIM"] * run.simulated
    return " ".join(words + ["FLAG"] * bool(run.flags))
