"""Bytes -> a grid of cells: encodings, delimited text, workbooks and size limits."""
