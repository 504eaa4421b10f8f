"""Displays and widgets."""
