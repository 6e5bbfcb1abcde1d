"""Screens for the analysis of model tests."""
