"""How wrong projections of a stock have been."""

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import any_over
from rpframe.potential.averaging import Years
from rpframe.projection.replay import ORIGINS, replay
from rpframe.stock.fishery import Fbar, f_scale
from rpframe.stock.pairing import Pairing
from rpframe.tables.arguments import By, Names, whole
from rpframe.tables.errors import warn
from rpframe.tables.results import Results
from rpframe.tables.verb import KNOWN, verb

_OF_POTENTIAL = ("projected", "potential", "log_error")
_OF_CATCH = ("projected_catch", "catch", "catch_log_error")


@verb(reads=KNOWN)
def hindcast(
    table: pl.DataFrame,
    /,
    horizon: int = 5,
    *,
    index: Names | None = None,
    years: Years = 3,
    origins: int = ORIGINS,
    fbar: Fbar = None,
    by: By = None,
) -> pl.DataFrame:
    """Project from each of the last years, and set the result beside what the table has.

    Each projection gets the recruits and the mean F that did follow. Its error is therefore that
    of the biology, of the selection pattern, and of survival that departs from exp(−Z): the part
    that a stock-recruit curve cannot show. `forecast` adds it to its runs.

    The table is one assessment, so the revisions of later assessments are not in the error.

    Parameters
    ----------
    horizon
        The years projected from each origin.
    index
        One index or several; by default `ssb`.
    years
        How many years are averaged, ending with the origin. A pair or `"table"` counts as its
        length, and `"all"` is all up to the origin.
    origins
        How many of the years before the last to start from. One is left out if it lacks values,
        has other ages than the last years, or has fewer than three years to average.
    fbar
        The mean F that is taken as known: by default the table's own, or else the largest F. For
        a weighted F the plain mean serves, and for an exploitation rate the largest.
    by
        Extra key columns.

    Returns
    -------
    A row per group, index, `origin` and `lead`, up to the table's last year: `year`, `projected`,
    the table's `potential`, and `log_error`, the logarithm of the second over the first. Then the
    same for the yield: `projected_catch`, `catch` and `catch_log_error`.

    Examples
    --------
    >>> errors = rp.datasets.cod().rp.hindcast(2, origins=3)
    >>> errors.select("origin", "lead", "year").rows()
    [(2017, 1, 2018), (2017, 2, 2019), (2018, 1, 2019), (2018, 2, 2020), (2019, 1, 2020)]
    """
    horizon, origins = whole("horizon", horizon, 1), whole("origins", origins, 1)
    pairing = Pairing(table, None, "hindcast", index=index, by=by, needs=["year", "age", "n"])
    columns: dict[str, type] = dict.fromkeys(("origin", "lead", "year"), int)
    results = Results(pairing.groups, columns | dict.fromkeys((*_OF_POTENTIAL, *_OF_CATCH), float))
    scale = f_scale(pairing.classes, "table", required=False) if fbar is None else fbar
    for cases in pairing.with_lives(years, scale):
        found, stock = replay(cases.life, cases.history, origins, horizon), cases.stock
        origin, lead = found.origin[stock, :, None], np.arange(found.observed.shape[3]) + 1
        values = {"origin": origin, "lead": lead, "year": origin + lead}
        amounts = np.stack([found.projected, found.observed, found.log_error], axis=1)[:, :, stock]
        for names, own in zip((_OF_POTENTIAL, _OF_CATCH), amounts, strict=True):
            values |= dict(zip(names, own, strict=True))
        shown = found.usable[stock, :, None]
        shown = shown & (origin + lead <= cases.history.last_year[stock, None, None])
        if (short := ~any_over(shown.reshape(len(stock), -1), 1)).any():
            warn(
                "no origin",
                f"{pairing.name(cases.ids, short)} is left out: its series is too short to "
                "project from any year before the last",
            )
        results.add(cases.ids[:, None, None], values, shown)
    return results.frame()
