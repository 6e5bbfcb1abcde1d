"""Fits, certificates, the register, zero checks, revisions and traces, as Answers."""
