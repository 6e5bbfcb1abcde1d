"""Fixtures that make labs and run commands."""
