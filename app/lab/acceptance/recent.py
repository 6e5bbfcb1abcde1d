"""Which test file a campaign last worked on."""

from pathlib import Path

from app.lab.campaigns import current_campaign
from app.lab.examples import copy_example
from app.lab.store import Lab

_KEY = "acceptance"


def remember_test(lab: Lab, path: Path) -> None:
    """One inside the lab is known from there, so that the lab can be moved."""
    folder = lab.folder.absolute()
    text = str(path.relative_to(folder) if path.is_relative_to(folder) else path)
    for key in (_KEY, f"{_KEY}/{current_campaign(lab).name}"):
        lab.remember(key, text)


def remember_example(lab: Lab, name: str) -> None:
    """It is copied into the lab when first wanted, so that readings can be typed beside it."""
    lab.remember(f"{_KEY} example", name)
    remember_test(lab, lab.folder.absolute() / name / "test.toml")


def recent_test(lab: Lab) -> Path | None:
    """The campaign's, or else the lab's."""
    if (example := lab.recall(f"{_KEY} example")) and not (lab.folder / example).exists():
        copy_example(example, lab.folder / example)
    text = lab.recall(f"{_KEY}/{current_campaign(lab).name}") or lab.recall(_KEY)
    return lab.folder / text if text else None
