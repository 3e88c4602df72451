"""Simulated studies, ways of hiding values, and how far fills lie from the hidden ones."""
