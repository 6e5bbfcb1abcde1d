"""An answer to a question, in each form that a command or a screen may be asked for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from app.errors import Refusal
from app.physics.units import UnitSystem
from exports.document import Document

if TYPE_CHECKING:  # commands that need no lab do not pay for loading its SQL
    from app.lab.runs import RunRecord
    from app.lab.store import Lab


@dataclass(frozen=True)
class StudyDraft:
    """What is kept of an analysis beside its result. `inputs` and `settings` are JSON."""

    kind: str
    inputs: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    runs: Sequence["RunRecord"] = ()


@dataclass(frozen=True)
class Answer:
    """`table`, if there is one, stands in for `document` in a CSV file: one plain table."""

    document: Callable[[UnitSystem], Document]
    json: Callable[[], Any]
    table: Callable[[UnitSystem], Document] | None = None
    study: StudyDraft | None = None

    def write(
        self, path: Path, system: UnitSystem, *, format: str | None = None, overwrite: bool = False
    ) -> Path:
        """Write it in the named format, or that of the extension, and give the full path."""
        from exports.formats import write_document

        plain_table = (format or path.suffix[1:]).lower().startswith("csv") and self.table
        document = (plain_table or self.document)(system)
        return write_document(document, path, format=format, overwrite=overwrite)[0]

    def save(self, lab: "Lab", name: str) -> str:
        """Keep it in the lab as a study, and say so."""
        from app.lab.studies import save_study

        if self.study is None:
            raise Refusal("This is not an analysis that can be saved. Export it instead.")
        version = save_study(
            lab,
            self.study.kind,
            name,
            inputs=self.study.inputs,
            settings=self.study.settings,
            result=self.json(),
            document=self.document,
            runs=self.study.runs,
        )
        return f'Saved as study "{name.strip()}", version {version}.'


def export_path(lab: "Lab", name: str) -> Path:
    """A bare file name lies in the lab's export folder; a path is taken as it is."""
    path = Path(name).expanduser()
    if path.name != name:
        return path.absolute()
    folder = lab.folder / "exports"
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise Refusal(f"{folder} cannot be made: {error.strerror}.") from None
    return folder / path
