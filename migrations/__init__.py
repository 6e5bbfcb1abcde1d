"""Alembic revisions of the store. They are numbered 0001, 0002, ... and import no model."""

from pathlib import Path

FOLDER = Path(__file__).parent
HEAD = "0001"
