"""Projections, forecasts and long-term simulations, all on one engine."""
