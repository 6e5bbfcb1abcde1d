"""Gaugings, ratings and comparisons as Answers."""
