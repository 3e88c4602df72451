"""A found table -> a Dataset: numbers, marks, limits, names and sample sheets."""
