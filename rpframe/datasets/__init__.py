"""Example tables that need no download.

The stocks are **simulated** from a fixed seed, and are not assessments of any real stock.
Numbers are in thousands, weights in kg and lengths in cm, so biomass is in tonnes and egg
production in thousands of eggs.
"""

from rpframe.datasets.simulated import cod, herring, plaice, stocks

__all__ = ["cod", "herring", "plaice", "stocks"]
