"""Users' files, read into columns with units."""
