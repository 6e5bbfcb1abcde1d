"""Formulas as pure functions, in SI."""
