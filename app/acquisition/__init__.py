"""The rig file, and the sources of sample blocks that it names."""
