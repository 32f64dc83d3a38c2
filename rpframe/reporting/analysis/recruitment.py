"""Our own curves for one stock, and whether its recruits can tell the indices apart."""

from functools import partial

import numpy as np
import polars as pl

from rpframe import verbs
from rpframe.numerics.recruitment.curves import CURVES
from rpframe.potential.estimated import is_estimated
from rpframe.reporting.analysis.log import given
from rpframe.reporting.analysis.stock import Stock
from rpframe.reporting.analysis.typical import columns_in, typical
from rpframe.tables.columns import require
from rpframe.tables.errors import DataError

# As many as `compare_indices` asks for.
FEWEST_PAIRS = 10
RECENT = 10
_DRAWS = _SIMULATIONS = 200


class RecruitmentFits:
    """The stock-recruit analysis. Whatever could not be done is None.

    Attributes
    ----------
    pairs, count
        The year table without the recruits that were not estimated, and the base's whole pairs.
    summary
        A row for each index and curve.
    best, test_model
        The curve that fits the base best, and that of `comparison` and `drift`.
    draws
        One bootstrap of all the curves, which serves both Fmsy and the projection.
    """

    def __init__(self, stock: Stock) -> None:
        self.stock, self.settings, attempt = stock, stock.settings, stock.log.attempt
        self.count, self.best = 0, ""
        self.curves = [model for model in self.settings.models if model in CURVES]
        shaped = [model for model in self.curves if CURVES[model].needs_spawners]
        self.test_model = "ricker" if "ricker" in shaped or not shaped else shaped[0]
        self.fits = self.summary = self.comparison = self.drift = self.draws = None
        self.pairs = attempt("Stock-recruit curves", self._pairs)
        if self.pairs is None:
            return
        if len(stock.indices) > 1:
            self.comparison = attempt("The test of the indices", self._comparison)
        self.fits = attempt("Stock-recruit curves", self._fits)
        if self.fits is None:
            return
        self.summary = self._summary(self.fits)
        own = self.summary.filter(index=stock.base)
        self.best = own.sort(pl.col("status") != "ok", "aicc", "model", nulls_last=True)["model"][0]
        self.drift = attempt("Drift in productivity", self._drift, quiet=True)
        if self.curves and not self.settings.brief:
            self.draws = attempt("The bootstrap", self._draws, quiet=True)

    def residuals(self) -> pl.DataFrame:
        """The base index's residuals by year, under the best curve."""
        fits = given(self.fits, "a curve").filter(index=self.stock.base, model=self.best)
        return typical(fits, ["year"], "residual").drop_nulls()

    def recent_level(self) -> float:
        """The last year classes over what the curve expects, as a geometric mean."""
        return float(np.exp(self.residuals()["residual"].tail(RECENT).to_numpy().mean()))

    def _each(self, total: int) -> int:
        return max(total // self.stock.iterations, 10)

    def _pairs(self) -> pl.DataFrame:
        years = given(self.stock.years, "an index by year")
        require(years, ["recruits"], "a stock-recruit curve")
        columns = columns_in(years, "iter", "index", "year", "potential")
        pairs = years.select(*columns, recruits=pl.when(is_estimated(years)).then("recruits"))
        whole = pl.col("potential") > 0, pl.col("recruits") > 0
        self.count = pairs.filter(*whole, index=self.stock.base)["year"].n_unique()
        if self.count < FEWEST_PAIRS:
            few = {0: "no year has", 1: "only 1 year has"}.get(self.count)
            few = few or f"only {self.count} years have"
            fault = f"{few} both spawners and estimated recruits, and it takes {FEWEST_PAIRS}"
            raise DataError(fault)
        return pairs

    def _fits(self) -> pl.DataFrame:
        pairs = given(self.pairs, "recruits")
        smoothers = [model for model in self.settings.models if model not in self.curves]
        parts = [verbs.fit_sr(pairs, self.curves, ar1=True)] if self.curves else []
        parts += [verbs.fit_sr(pairs, smoothers)] if smoothers else []
        fits = pl.concat(parts)
        if not fits.filter(index=self.stock.base)["fitted"].count():
            raise DataError("no curve could be fitted")
        return fits

    def _summary(self, fits: pl.DataFrame) -> pl.DataFrame:
        keys, pairs = ["index", "model"], given(self.pairs, "recruits")
        summary = typical(verbs.glance(fits), keys, "n", "sigma", "rho", "aicc", "status")
        validate = partial(verbs.cross_validate, pairs, self.settings.models)
        attempt = self.stock.log.attempt
        scores = None if self.settings.brief else attempt("Cross-validation", validate, quiet=True)
        if scores is None:
            summary = summary.with_columns(skill=pl.lit(None, pl.Float64))
        else:
            summary = summary.join(typical(scores, keys, "skill"), on=keys, how="left")
        return summary.with_columns(excess=pl.col("aicc") - pl.col("aicc").min().over("index"))

    def _draws(self) -> pl.DataFrame:
        pairs = given(self.pairs, "recruits").filter(pl.col("index").is_in(self.stock.leading))
        return verbs.bootstrap(pairs, self.curves, self._each(_DRAWS), self.settings.seed, ar1=True)

    def _drift(self) -> float:
        """The p-value of a drift in the base index's productivity."""
        pairs = given(self.pairs, "recruits").filter(index=self.stock.base)
        p = verbs.glance(verbs.fit_sr(pairs, self.test_model, drift=True))["drift_p"].median()
        if not isinstance(p, float):
            raise DataError("no drifting curve could be fitted")
        return p

    def _comparison(self) -> pl.DataFrame:
        """A row for each index but the base. `despite_drift` repeats the test under drift."""
        compare = partial(
            verbs.compare_indices, given(self.pairs, "recruits"), self.stock.base, self.test_model
        )
        found = _verdicts(compare(simulations=self._each(_SIMULATIONS), seed=self.settings.seed))
        if not found["verdict"].is_in(["better", "worse"]).any():
            return found.with_columns(despite_drift="verdict")
        again = _verdicts(compare(simulations=0, drift=True))
        return found.join(again.select("index", despite_drift="verdict"), on="index", how="left")


def _verdicts(compared: pl.DataFrame) -> pl.DataFrame:
    """One verdict for each index, which more than half of any iterations must share."""
    verdict = pl.col("verdict").cast(pl.String)
    usual = verdict.mode().sort().first()
    return compared.group_by("index").agg(
        pl.col("n", "gain", "gain_se", "p_value").median(),
        pl.col("power").mean(),
        verdict=pl.when((verdict == usual).mean() > 0.5).then(usual).otherwise(pl.lit("undecided")),
    )
