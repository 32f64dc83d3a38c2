"""Regressions, published relations and interpolation for samples of fish."""
