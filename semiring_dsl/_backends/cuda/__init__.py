"""Prints the same programs as CUDA C, and launches them through CuPy."""
