"""The worked examples and rig files that a user can copy out as templates."""

import shutil
import tomllib
from dataclasses import dataclass
from pathlib import Path

import configs
from app.errors import Refusal
from app.physics.settings import suggestion


@dataclass(frozen=True)
class Example:
    name: str
    summary: str
    files: list[Path]


def list_examples() -> dict[str, Example]:
    """Each shipped rig, and each folder of examples; the first line of its README says what."""
    examples = {}
    for path in sorted(configs.RIGS.glob("*.toml")):
        title = tomllib.loads(path.read_text(encoding="utf-8"))["title"]
        examples[path.stem] = Example(path.stem, f"Rig file: {title}", [path])
    for readme in sorted(configs.EXAMPLES.glob("*/README.txt")):
        summary = readme.read_text(encoding="utf-8").splitlines()[0]
        files = sorted(path for path in readme.parent.iterdir() if path.is_file())
        examples[readme.parent.name] = Example(readme.parent.name, summary, files)
    return examples


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy an example's files into a folder, replacing nothing."""
    examples = list_examples()
    if name not in examples:
        raise Refusal(f'There is no example "{name}". {suggestion(name, examples)}')
    copies = {file: folder.expanduser().absolute() / file.name for file in examples[name].files}
    for copy in copies.values():
        if copy.exists():
            raise Refusal(f"{copy} exists, so nothing was copied. Name another folder.")
    try:
        for file, copy in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
    except OSError as error:
        raise Refusal(f"{folder} cannot be written: {error.strerror}.") from None
    return list(copies.values())
