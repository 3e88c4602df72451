"""Loops that Numba compiles. Import them where they are used: Numba is large and slow to load."""
