"""What a user can do with a lab. All SQL lives here."""
