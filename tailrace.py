"""Tailrace from Python: a lab's runs and samples as pandas DataFrames.

    import tailrace

    with tailrace.open_lab() as lab:
        runs = lab.runs(where="efficiency > 0.9")
        samples = lab.samples(runs.index[0])

Values are SI, with speed in rpm, temperature in degC, angles in degrees and efficiency as a
fraction; `frame.attrs["units"]` has each column's unit. Nothing here starts a recorder.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

from app import __version__
from app.errors import Refusal

if TYPE_CHECKING:  # pandas and the store are loaded when they are first used
    from collections.abc import Sequence
    from os import PathLike

    from pandas import DataFrame

    from app.lab import store

__all__ = ["Lab", "Refusal", "__version__", "open_lab"]


def open_lab(path: str | PathLike[str] | None = None, campaign: str | None = None) -> Lab:
    """Open the lab in a folder; by default that of TAILRACE_LAB, else your own.

    `campaign` is the one to read, by default the lab's current one. Whatever cannot be done
    raises `Refusal`, whose message says why.
    """
    from pathlib import Path

    from app.lab import opening
    from app.lab.location import lab_folder

    return Lab(opening.open_lab(lab_folder(None if path is None else Path(path)), campaign))


class Lab:
    """An open lab, from `open_lab`. Close it, or use it in a `with` statement."""

    def __init__(self, opened: store.Lab) -> None:
        self._lab = opened

    def campaigns(self) -> list[str]:
        """The names of the lab's campaigns, oldest first."""
        from app.lab.campaigns import list_campaigns

        return [campaign.name for campaign, _ in list_campaigns(self._lab)]

    def runs(
        self, selection: str | None = None, *, where: str | None = None, discarded: bool = False
    ) -> DataFrame:
        """A row a run, indexed by name: each result and input, and its `_u95`.

        `selection` is as `R12..R25, R30`, and `where` a search as in `tailrace runs --where`.
        A missing value and an unknown uncertainty are NaN.
        """
        from app.lab.history import search_runs
        from app.lab.search import read_search
        from app.reports.frames import runs_frame

        search = read_search(where, None, "si", discarded=discarded)
        return runs_frame(search_runs(self._lab, search, selection or ""))

    def samples(self, run: str, channels: Sequence[str] = (), *, raw: bool = False) -> DataFrame:
        """A run's calibrated samples, a column a channel, indexed by seconds from its start.

        With `raw` they are as stored: codes, volts, amperes or counts. Where sources differ in
        rate, a channel is NaN at the instants of the others.
        """
        from app.lab.runs import find_run
        from app.reports.frames import samples_frame

        names = [channels] if isinstance(channels, str) else channels
        return samples_frame(self._lab, find_run(self._lab, run), names, raw)

    def close(self) -> None:
        self._lab.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()


if __name__ == "__main__":
    from app.cli.main import main

    main()
