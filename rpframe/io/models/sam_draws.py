"""Draws of a SAM fit's last year, from the covariance of its estimates."""

import zlib

import numpy as np
import polars as pl

from rpframe.io.options import MAX_CELLS, within
from rpframe.io.source import Source
from rpframe.numerics.core.arrays import Floats
from rpframe.tables.columns import floats
from rpframe.tables.errors import DataError, SchemaError, hinted
from rpframe.tables.published import PUBLISHED

# An eigenvalue may lie this share of the largest below 0 by rounding, as where two ages share an F.
_ROUNDING = 1e-6


def drawn_states(source: Source, last: Floats) -> Floats:
    """Draws down, and across ln N by age and then ln F by state, whose estimates are `last`."""
    mean, covariance = (source.value[f"sdrep${name}"].array for name in ("estY", "covY"))
    if not mean.size or not covariance.size:
        fault = f"{source.name} is a SAM fit that has no covariance of its last year (sdrep$covY)"
        raise SchemaError(hinted(fault, "save the whole fit from sam.fit(), or leave out draws="))
    fitting = mean.shape == last.shape and covariance.shape == (last.size, last.size)
    if not fitting or not np.allclose(mean, last, atol=1e-4):
        fault = f"{source.name}: sdrep$estY is not the last year's numbers and F"
        raise DataError(hinted(fault, "fit the model again, or leave out draws="))
    sound = np.isfinite(covariance).all()
    sizes, axes = np.linalg.eigh(covariance if sound else -np.eye(last.size))
    if sizes[0] < -_ROUNDING * abs(sizes[-1]):
        fault = f"{source.name}: sdrep$covY is no covariance matrix; did the model converge?"
        raise DataError(hinted(fault, "fit the model again, or leave out draws="))
    count, seed = source.options.draws or 0, source.options.seed or 0
    within(
        f"{source.name}, drawn,", "rows", count * source.value["pl$logN"].numbers.size, MAX_CELLS
    )
    # The symmetric root does not depend on the signs that a platform gives the axes.
    root = (axes * np.sqrt(np.maximum(sizes, 0))) @ axes.T
    random = np.random.default_rng([seed, zlib.crc32(mean.astype("<f8").tobytes())])
    return np.asarray(last + random.standard_normal((count, last.size)) @ root)


def with_draws(table: pl.DataFrame, drawn: dict[str, Floats]) -> pl.DataFrame:
    """The table once for each draw, with the last year's columns replaced by draw and age.

    The file's SSB of that year is the estimate's, so it is not given for a draw.
    """
    count, ages = drawn["n"].shape
    runs, rows = np.indices((count, table.height)).reshape(2, -1)
    columns = [pl.Series("iter", runs + 1, pl.Int64)]
    for name, last in (drawn | {PUBLISHED: np.array(np.nan)}).items():
        if name in table.columns:
            values = np.tile(table[name].to_numpy(), (count, 1))
            values[:, -ages:] = last
            columns.append(floats(name, values.ravel()))
    return table[rows].with_columns(columns)
