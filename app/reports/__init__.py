"""Results described as Documents, and as JSON."""
