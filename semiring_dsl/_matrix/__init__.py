"""Labelled dense and sparse storage, and the expression tree."""
