"""The Document, and a writer for each file format."""
