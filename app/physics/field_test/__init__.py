"""Formulas of the tests that are made at a powerhouse."""
