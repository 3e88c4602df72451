"""Runs side by side, and differences between classes."""
