"""Reports of acceptance tests, Winter-Kennedy calibrations and index tests."""
