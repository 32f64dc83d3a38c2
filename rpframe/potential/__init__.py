"""Indices of reproductive potential, and replacement."""
