"""Commands: parse, call the lab, print."""
