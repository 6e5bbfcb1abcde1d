"""Textual screens and widgets: gather input, call the lab, show a Document."""
