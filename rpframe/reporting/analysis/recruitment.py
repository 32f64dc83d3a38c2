"""One stock's curves, their bootstrap, and whether its recruits can tell the indices apart."""

from functools import partial

import numpy as np
import polars as pl

from rpframe import verbs
from rpframe.numerics.recruitment.curves import CURVES
from rpframe.potential.definitions import MODELS_OWN
from rpframe.reporting.analysis.log import given
from rpframe.reporting.analysis.ranges import columns_in, typical
from rpframe.reporting.analysis.stock import Stock
from rpframe.tables.columns import require
from rpframe.tables.errors import DataError

FEWEST_PAIRS = 10
DRAWS = 200
RECENT = 10
_SIMULATIONS = 200
# Estimated recruits are rough. So many years running in which ln R bends by less than this were
# taken from the assessment model's own curve.
_SMOOTH_YEARS, _SMOOTH_BEND = 6, 0.03


class RecruitmentFits:
    """The stock-recruit analysis. Whatever could not be done is None.

    Attributes
    ----------
    smooth
        The year classes that the assessment did not estimate, which are left out of `pairs`.
    summary
        A row for each index and curve.
    ranked
        The curves from best to worst, judged on the base index alone, so as to favour no other.
    test_model
        The curve of `comparison` and `drift`.
    """

    def __init__(self, stock: Stock) -> None:
        self.stock, self.settings, attempt = stock, stock.settings, stock.log.attempt
        self.smooth: list[int] = []
        self.count = 0
        self._draws: dict[tuple[str, ...], pl.DataFrame] = {}
        self.curves = [model for model in self.settings.models if model in CURVES]
        shaped = [model for model in self.curves if CURVES[model].needs_spawners]
        self.test_model = "ricker" if "ricker" in shaped or not shaped else shaped[0]
        self.pairs = attempt("Stock-recruit curves", self._pairs)
        self.fits = self.summary = self.comparison = self.drift = None
        self.ranked: list[str] = []
        if self.pairs is None:
            return
        self.fits = attempt("Stock-recruit curves", self._fits)
        if self.fits is not None:
            self.summary = self._summary(self.fits)
            self.ranked = self._ranked(self.summary)
            self.drift = attempt("Drift in productivity", self._drift, quiet=True)
        if len(stock.indices) > 1:
            self.comparison = attempt("The test of the indices", self._comparison)

    @property
    def has_skill(self) -> bool:
        """False if cross-validation found no curve, under any index, better than the mean."""
        skill = [] if self.summary is None else self.summary["skill"].drop_nulls().to_list()
        return not skill or max(skill) > 0

    def fit(self, model: str) -> pl.DataFrame:
        """One model's fits to every index."""
        if self.fits is not None and model in self.settings.models:
            return self.fits.filter(model=model)
        return verbs.fit_sr(given(self.pairs, "recruits"), model, ar1=model in CURVES)

    def draws(self, *models: str) -> pl.DataFrame:
        """Bootstrap draws that keep the autocorrelation. Any iterations share the number."""
        if models not in self._draws:
            pairs, count = given(self.pairs, "recruits"), self._each(DRAWS)
            self._draws[models] = verbs.bootstrap(
                pairs, models, count, self.settings.seed, ar1=True
            )
        return self._draws[models]

    def residuals(self) -> pl.DataFrame:
        """The base index's residuals by year, under the curve of the tests."""
        fits = self.fit(self.test_model).filter(index=self.stock.base)
        return typical(fits, ["year"], "residual").drop_nulls()

    def recent_level(self) -> float:
        """The last year classes over what the curve expects, as a geometric mean."""
        return float(np.exp(self.residuals()["residual"].tail(RECENT).to_numpy().mean()))

    def _each(self, total: int) -> int:
        return max(total // self.stock.iterations, 10)

    def _pairs(self) -> pl.DataFrame:
        years = given(self.stock.years, "an index by year")
        require(years, ["recruits"], "a stock-recruit curve")
        own = self.stock.history().filter(index=self.stock.base)
        if MODELS_OWN in self.stock.table.columns:
            self.smooth = _smooth_years(own)
        estimated = ~pl.col("year").is_in(self.smooth)
        self.count = own.filter(estimated, pl.col("potential") > 0, pl.col("recruits") > 0).height
        if self.count < FEWEST_PAIRS:
            kind = "estimated recruits" if self.smooth else "recruits"
            few = {0: "no year has", 1: "only 1 year has"}.get(self.count)
            few = few or f"only {self.count} years have"
            raise DataError(f"{few} both spawners and {kind}, and it takes {FEWEST_PAIRS}")
        columns = columns_in(years, "iter", "index", "year", "potential")
        return years.select(*columns, recruits=pl.when(estimated).then("recruits"))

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
        keys = ["index", "model"]
        summary = typical(verbs.glance(fits), keys, "n", "sigma", "rho", "aicc", "status")
        validate = partial(
            verbs.cross_validate, given(self.pairs, "recruits"), self.settings.models
        )
        scores = self.stock.log.attempt("Cross-validation", validate, quiet=True)
        if scores is None:
            summary = summary.with_columns(skill=pl.lit(None, pl.Float64))
        else:
            summary = summary.join(typical(scores, keys, "skill"), on=keys, how="left")
        return summary.with_columns(excess=pl.col("aicc") - pl.col("aicc").min().over("index"))

    def _ranked(self, summary: pl.DataFrame) -> list[str]:
        own = summary.filter(index=self.stock.base)
        order = own.sort(pl.col("status") != "ok", "aicc", "model", nulls_last=True)
        return order["model"].to_list()

    def _drift(self) -> pl.DataFrame:
        """The base index's productivity by year class, over its mean, with the test of it."""
        pairs = given(self.pairs, "recruits").filter(index=self.stock.base)
        fits = verbs.fit_sr(pairs, self.test_model, drift=True)
        test = typical(verbs.glance(fits), ["index"], "drift_p", "status").drop("index")
        path = typical(fits.drop_nulls("residual"), ["year"], "drift", "drift_se").drop_nulls()
        if not path.height or test["drift_p"][0] is None:
            raise DataError("no drifting curve could be fitted")
        return path.with_columns(pl.col("drift") - pl.col("drift").mean()).join(test, how="cross")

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


def _smooth_years(history: pl.DataFrame) -> list[int]:
    """The year classes in long stretches with none of the roughness of estimates."""
    level = pl.when(pl.col("recruits") > 0).then(pl.col("recruits").log())
    calm = (level.diff().diff().shift(-1).abs() < _SMOOTH_BEND).fill_null(False)
    inside = calm & (pl.len().over(calm.rle_id()) >= _SMOOTH_YEARS)
    rows = history.sort("year").with_columns(inside=inside)
    near = pl.any_horizontal(pl.col("inside").shift(step, fill_value=False) for step in (-1, 0, 1))
    return rows.filter(near)["year"].to_list()
