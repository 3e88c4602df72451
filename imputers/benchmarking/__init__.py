"""Benchmarks: hide known values, fill them with each method, and rank the methods."""
