"""A lab on a wide simulated rig, and the check of a run that holds the counting pattern."""

from pathlib import Path

import numpy as np

import configs
from app.lab.blocks import read_blocks
from app.lab.opening import create_lab
from app.lab.salvage import streams_in
from app.lab.store import Lab

PERIOD = 32767  # of the pattern on a 16-bit input
STEP = 20 / 65536  # V
_SPARE = """
[[channels]]
name = "spare_{number}"
unit = "V"
signal = "volts"
range = [-10, 10]
bits = 16
scale = [0, 1]
noise = 0.01
"""


def wide_lab(folder: Path, channels: int, rate: float) -> Lab:
    """The Francis rig, filled up with voltage channels."""
    text = (configs.RIGS / "francis.toml").read_text(encoding="utf-8")
    text = text.replace("\nrate = 5000 ", f"\nrate = {rate} ")
    spare = channels - text.count("\n[[channels]]")
    text += "".join(_SPARE.format(number=number) for number in range(spare))
    (folder / "rig.toml").write_text(text, encoding="utf-8")
    return create_lab(folder / "lab", folder / "rig.toml")


def count_through(lab: Lab, run_id: int) -> tuple[int, int]:
    """The samples that each channel has, and the places where a spare one does not count on."""
    with lab.reading() as session:
        streams = streams_in(session, run_id)
    length = breaks = 0
    for stream in streams:
        rows = [i for i, c in enumerate(stream.channels) if c["name"].startswith("spare")]
        last = np.empty((len(rows), 0))
        for block in read_blocks(lab, stream):
            codes = np.hstack([last, np.rint(block.samples[rows] / STEP)])
            breaks += int(np.count_nonzero(np.diff(codes) % PERIOD != 1))
            length, last = length + block.count, codes[:, -1:]
    return length, breaks
