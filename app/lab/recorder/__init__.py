"""The recorder: one process a lab, which holds the instruments and cuts runs from their stream."""
