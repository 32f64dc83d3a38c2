"""Draw the sampling errors of ogives and power laws, from the columns of their table of fits."""

from typing import NamedTuple

import numpy as np
import polars as pl

from rpframe.biology.iterations import MOST_ROWS, deviates
from rpframe.biology.ogives import INFLATION
from rpframe.biology.powers import covariance_columns
from rpframe.numerics.biology.factor_logit import intercept_errors
from rpframe.numerics.biology.relations import expit
from rpframe.numerics.core.arrays import Bools, Floats, Ints
from rpframe.tables.columns import listed, locate, numbers
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.groups import Groups
from rpframe.tables.vocabulary import STOCK_KEYS

# One odd fish where the curve is near 0 or 1 can make Pearson's dispersion as large as it likes.
# Real overdispersion raises the deviance as well, so it may exceed that by this factor at most.
_PEARSON_OVER_DEVIANCE = 2


class Fits(NamedTuple):
    """A table of fits, and what `FittedCurves` knows of it.

    Rows that differ only in `factors` are lines of one fit. `needed` are the rows in use.
    """

    table: pl.DataFrame
    keys: list[str]
    factors: list[str]
    parameters: list[str]
    needed: Bools

    def column(self, name: str) -> Floats:
        """A column that draws cannot do without."""
        if name not in self.table.columns:
            fault = f'draws= needs "{name}", but fits has {listed(self.table.columns)}'
            hint = (
                "fit again with fit_ogive or fit_power, or type it in; an ogive from a paper "
                'needs only "x50", "slope" and their "_se", which are taken as independent'
            )
            raise SchemaError(hinted(fault, hint))
        return numbers(self.table, name, self.keys, "amount" if name.endswith("_se") else "real")

    def optional(self, name: str) -> Floats:
        """A column that is 0 where it is absent or missing."""
        given = name in self.table.columns
        return np.nan_to_num(self.column(name)) if given else np.zeros(self.table.height)


def drawn(fits: Fits, draws: int, seed: int, purpose: str) -> Floats:
    """Normal errors to add to the estimates, (parameter, row, draw)."""
    size, rows = len(fits.parameters), fits.table.height
    if rows * draws > MOST_ROWS:
        raise ValueError(
            f"{draws:,} draws of {rows:,} fits are too many: the limit is {MOST_ROWS:,}"
        )
    covariance = _covariance(fits)
    wholes = Groups(fits.table, [key for key in fits.keys if key not in fits.factors])
    levels = [Groups(fits.table, [name]).ids.astype(np.int64) for name in fits.factors]
    errors = np.zeros((size, rows, draws))
    for whole in np.unique(wholes.ids[fits.needed]):
        own = wholes.rows(whole)
        if levels:
            own = own[np.lexsort([level[own] for level in levels])]
            normals = deviates(wholes.seed(seed, whole), purpose, draws, 1 + len(own)).T
            errors[:, own] = _of_one_fit(
                fits, own, [x[own] for x in levels], covariance[own], normals
            )
        else:
            normals = deviates(wholes.seed(seed, whole), purpose, draws, size).T
            errors[:, own] = (_root(covariance[own[0]]) @ normals)[:, None]
    if not fits.parameters[-1].endswith("_exponent"):
        errors *= np.sqrt(_overdispersion(fits))[:, None]
    if fits.parameters == ["proportion"]:
        # A proportion's error is normal in its log odds. One of 0 or 1 stays there.
        share = fits.column("proportion")[:, None]
        return expit(np.log(share) - np.log1p(-share) + errors) - share
    if not fits.factors and "deviance" not in fits.table.columns and _share_a_slope(fits):
        warn(
            "old factors", "the rows share a slope but are drawn apart; fit again to keep it common"
        )
    return errors


def _overdispersion(fits: Fits) -> Floats:
    """The factor on an ogive's variances. A stored or typed fit may have only `dispersion`."""
    ceiling = _PEARSON_OVER_DEVIANCE * fits.optional("deviance") / fits.optional("df_residual")
    inflation = fits.optional(INFLATION)
    return np.where(inflation > 0, inflation, np.fmin(fits.optional("dispersion"), ceiling).clip(1))


def _covariance(fits: Fits) -> Floats:
    """Each row's covariance of its parameters; 0 where it is unknown."""
    names = ["intercept"] if fits.parameters == ["proportion"] else fits.parameters
    # A plateau without an error is taken as known.
    errors = np.column_stack(
        [(fits.optional if name == "plateau" else fits.column)(f"{name}_se") for name in names]
    )
    covariance = errors[:, :, None] ** 2 * np.eye(len(names))
    pairs = covariance_columns([name.removesuffix("_exponent") for name in names[1:]])
    for name, (i, j) in pairs.items() if names[0] == "intercept" else ():
        covariance[:, i, j] = covariance[:, j, i] = _pair(fits, name)
    unknown = np.isnan(covariance).any(axis=(1, 2))
    at_limit = np.isin(fits.column(fits.parameters[0]), (0, 1)) & (len(names) == 1)
    if (certain := unknown & fits.needed & ~at_limit).any():
        where = locate(fits.table, int(certain.argmax()), fits.keys)
        warn("no errors", f"{certain.sum()} fits lack errors, so do not vary (first: {where})")
    covariance[unknown] = 0
    if (wrong := np.linalg.eigvalsh(_correlation(covariance))[:, 0] < -1e-6).any():
        where = locate(fits.table, int(wrong.argmax()), fits.keys)
        fault = f"the covariances of fits are too large for its standard errors (first: {where})"
        raise DataError(hinted(fault, "the parameters are closely correlated, so keep all digits"))
    return covariance


def _pair(fits: Fits, name: str) -> Floats:
    """A covariance. Ogives that lack that of intercept and slope imply it by the error of x50."""
    columns = fits.table.columns
    if name.endswith("_plateau_cov"):
        return fits.optional(name)
    if name in columns or name != "intercept_slope_cov" or "x50_se" not in columns:
        return fits.column(name)
    x50, slope = fits.column("x50"), fits.column("slope")
    rest = fits.column("intercept_se") ** 2 + (x50 * fits.column("slope_se")) ** 2
    return ((slope * fits.column("x50_se")) ** 2 - rest) / (2 * x50)


def _correlation(covariance: Floats) -> Floats:
    errors = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    scale = np.where(errors > 0, errors, 1)
    return covariance / scale[..., None] / scale[..., None, :]


def _root(covariance: Floats) -> Floats:
    """A matrix R with R·R' = covariance. Unlike Cholesky's, it exists for an error of 0."""
    values, vectors = np.linalg.eigh(_correlation(covariance))
    return np.sqrt(covariance.diagonal())[:, None] * (vectors * np.sqrt(values.clip(0))) @ vectors.T


def _of_one_fit(
    fits: Fits, rows: Ints, levels: list[Ints], covariance: Floats, normals: Floats
) -> Floats:
    """Errors of one additive fit's lines: the common slope's, then the intercepts' given it."""
    shared, variance = np.zeros((covariance.shape[1], len(rows), 1)), covariance[:, 0, 0]
    if covariance.shape[1] > 1:
        slope_se = np.sqrt(covariance[:, 1, 1])
        along = np.where(slope_se > 0, covariance[:, 0, 1] / slope_se, 0)
        shared[:2, :, 0], variance = (along, slope_se), variance - along**2
    information = np.nan_to_num(fits.column("information")[rows])
    own, implied = intercept_errors(levels, information, normals[1:])
    if not np.allclose(implied[variance > 0], variance[variance > 0], rtol=1e-3, atol=0):
        warn(
            "part of a fit",
            f"fits lacks some rows of the model of {listed(fits.factors)}, so its levels are "
            "drawn as if independent; pass all of them, and give the table the level that it "
            "should take, as a column",
        )
        own = np.sqrt(variance.clip(0))[:, None] * normals[1:]
    errors = shared * normals[0]
    errors[0] += own
    return errors


def _share_a_slope(fits: Fits) -> bool:
    """Whether a table from before factors were recorded has several lines of one fit."""
    if "slope_p" not in fits.table.columns:
        return False
    alike = [key for key in STOCK_KEYS if key in fits.keys]
    return bool(fits.table.filter(fits.needed).select(*alike, "slope").is_duplicated().any())
