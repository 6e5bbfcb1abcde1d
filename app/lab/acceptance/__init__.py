"""Field acceptance tests. A test lives in a folder of files, and needs a lab only for gaugings."""
