"""Semiring, Hemiring, Action, the combinators and the catalogue."""
