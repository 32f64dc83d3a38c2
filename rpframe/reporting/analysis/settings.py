"""The arguments of `report` that shape the analysis."""

from dataclasses import dataclass

import polars as pl

from rpframe.potential.averaging import Years
from rpframe.stock.fishery import Fbar


@dataclass(frozen=True, kw_only=True)
class Settings:
    """See `report`."""

    fbar: Fbar
    # The years of our own calculations, and those of the first page.
    years: Years
    benchmark_years: Years
    index: list[str]
    models: list[str]
    # The agreed points, among which is a number given as `limit`.
    agreed: dict[str, float]
    # A rule, or a table with a limit for each index.
    limit: str | pl.DataFrame | None
    horizon: int
    f: list[float] | None
    lag: int | None
    iterations: int
    seed: int
    # The page is divided by sex, so a part may be of males.
    one_sex: bool
    # There are so many stocks that the annex goes without its figures and its slower fits.
    brief: bool
    # The caller gave an argument that only the projection uses.
    asks_projection: bool
    # The page is for a user of the command, whose remedies are options and not arguments.
    from_command: bool
