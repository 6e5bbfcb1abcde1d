"""Gaugings of discharge: from files and from a live rack, and what is done with them."""
