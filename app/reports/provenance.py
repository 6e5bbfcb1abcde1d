"""What a study keeps of the file that it was made from."""

import math
from pathlib import Path
from typing import Any

from app.physics.columns import Readings
from app.readers.checksum import sha256_of

MOST_CELLS = 200_000  # a larger table is known by its checksum alone


def file_inputs(path: Path, readings: Readings | None = None) -> dict[str, Any]:
    """The file's name and SHA-256 and, if it is of a modest size, its table as it was read."""
    inputs: dict[str, Any] = {"file": path.name, "sha256": sha256_of(path)}
    if readings is not None and len(readings) * len(readings.columns) <= MOST_CELLS:
        inputs["columns"] = [
            {
                "name": column.name,
                "unit": column.unit,
                "cells": [
                    value if math.isfinite(value) else (column.cells[row] if column.cells else None)
                    for row, value in enumerate(column.values.tolist())
                ],
            }
            for column in readings.columns
        ]
    return inputs
