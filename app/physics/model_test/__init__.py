"""The analysis of a model test: hill chart, curves, cavitation, prototype, pulsation."""
