"""Expressions as Dask graphs whose tasks run the same kernels."""
