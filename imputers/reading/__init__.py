"""`read_table`: a file's bytes in, a Dataset out."""
