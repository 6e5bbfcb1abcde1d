"""The rig files and worked examples that ship with the product."""

from pathlib import Path

RIGS = Path(__file__).parent / "rigs"
EXAMPLES = Path(__file__).parent / "examples"
