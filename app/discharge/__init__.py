"""Ways of measuring discharge: one module a method, all pure."""
