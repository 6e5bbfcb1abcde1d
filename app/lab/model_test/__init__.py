"""What the analysis of a model test reads from the lab, and the test plan that it keeps."""
