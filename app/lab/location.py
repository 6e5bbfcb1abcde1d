"""Where labs live. This module is light, so that asking costs no start-up time."""

import os
from pathlib import Path

from platformdirs import user_data_path

STORE = "lab.db"


def lab_folder(given: str | Path | None = None) -> Path:
    """The folder that was named, else that in TAILRACE_LAB, else the user's own."""
    chosen = given or os.environ.get("TAILRACE_LAB") or user_data_path("tailrace", False) / "lab"
    return Path(chosen).expanduser().absolute()


def demo_folder() -> Path:
    return user_data_path("tailrace", False) / "demo"


def is_lab(folder: Path) -> bool:
    return (folder / STORE).is_file()
