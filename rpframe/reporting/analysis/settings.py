"""The arguments of `report` that shape the analysis."""

from dataclasses import dataclass

import polars as pl

from rpframe.potential.averaging import Years
from rpframe.stock.fishery import Fbar


@dataclass(frozen=True, kw_only=True)
class Settings:
    """See `report`. `one_sex` says that the page is divided by sex, so a part may be of males."""

    fbar: Fbar
    years: Years
    index: list[str]
    models: list[str]
    limit: float | str | pl.DataFrame | None
    horizon: int
    f: list[float] | None
    lag: int | None
    iterations: int
    seed: int
    one_sex: bool
