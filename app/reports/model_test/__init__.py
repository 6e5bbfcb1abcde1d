"""The answers of a model test."""
