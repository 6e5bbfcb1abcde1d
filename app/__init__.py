"""Tailrace: a terminal console for testing hydraulic turbines."""

__version__ = "1.0.0"
