"""Prints kernels as Python, then compiles them with numba or interprets them."""
