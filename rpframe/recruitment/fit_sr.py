"""Fit stock-recruit curves to every group of a year table."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import polars as pl

from rpframe.numerics import cauchy, estimation
from rpframe.numerics.arrays import BOUNDARY, OK, TOO_FEW, Floats, Ints, total
from rpframe.numerics.curves import CURVES, HockeyStick, Parameters
from rpframe.numerics.smoothers import SMOOTHERS, Smoother, fit_smoother
from rpframe.potential.series import Series
from rpframe.recruitment.models import Options, model_names
from rpframe.recruitment.record import ROOT, fit_struct, reported
from rpframe.tables.arguments import By, Names, names
from rpframe.tables.columns import floats, keys_of, numbers
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.verb import verb


@verb
def fit_sr(
    table: pl.DataFrame,
    /,
    model: Names = "ricker",
    error: Literal["lognormal", "normal"] = "lognormal",
    *,
    changepoint: float | str | None = None,
    span: float | str | None = None,
    degree: int = 1,
    scale: float | str | None = None,
    below: Literal["origin", "hold"] = "origin",
    ar1: bool = False,
    covariates: Names | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Fit recruits to potential. The fit is the global optimum and needs no starting values.

    Parameters
    ----------
    model
        One model or a list, whose rows are stacked: `ricker`, `beverton_holt`,
        `saila_lorda`, `hockey_stick`, `shepherd`, `cushing`, `mean`, `loess`, `cauchy`.
    error
        `lognormal` fits ln R, leaving out pairs with a zero; `normal` fits R.
    changepoint
        Fixes the hockey stick's `b`: a number, or a column with a value for each group.
    span, degree
        Loess's share of the points and its polynomial. A span that is None, or null in
        the column named, is chosen by AICc.
    scale
        The Cauchy kernel's scale, likewise; by default chosen by leave-one-out.
    below
        A smoother below the observed potentials: a line to the `origin`, or `hold` the
        lowest observed recruitment, which makes collapse impossible.
    ar1
        Fit first-order autocorrelation of the residuals too, by exact likelihood.
    covariates
        Columns that act linearly on ln R. They are centred, so `a`, `b` and `c` describe
        the curve at their mean.
    by
        Extra key columns.

    Returns
    -------
    The year table with `model`, `fitted` (the median, also where `recruits` is null),
    `residual` (of ln R, or of R) and the struct `fit`, which `glance` spreads out.

    Examples
    --------
    >>> pairs = pl.DataFrame({"potential": [10, 20, 30, 40], "recruits": [20, 40, 50, 50]})
    >>> pairs.rp.fit_sr("hockey_stick")["fitted"].round(6).to_list()
    [20.0, 40.0, 50.0, 50.0]
    """
    options = Options(
        model_names(model), error, changepoint, span, degree, scale, below, ar1, names(covariates)
    )
    fitter = Fitter(without_fit(table, by), by, options)
    series = fitter.series
    stacks = []
    for name in options.models:
        values, fitted = fitter.fit(name)
        residual = series.recruits / fitted if options.lognormal else series.recruits - fitted
        if options.lognormal:
            np.log(residual, out=residual)
            residual[series.potential == 0] = np.nan
        stacks.append(
            series.table.with_columns(
                pl.lit(name).alias("model"),
                floats("fitted", fitted),
                floats("residual", residual),
                fit_struct(values, series.groups.ids),
            )
        )
    return pl.concat(stacks) if len(stacks) > 1 else stacks[0]


def without_fit(table: pl.DataFrame, by: By) -> pl.DataFrame:
    """A table without the columns and the stacked rows of an earlier fit."""
    if "model" not in table.columns:
        return table.drop("fit") if "fit" in table.columns else table
    if "fit" not in table.columns:
        fault = 'the table has a column "model", which names the stock-recruit model in results'
        raise SchemaError(hinted(fault, "drop it, or rename it and pass its new name as by="))
    pair = ["year"] if "year" in table.columns else ["potential", "recruits"]
    place = [key for key in (*keys_of(table, by), *pair) if key != "model" and key in table.columns]
    model = pl.col("model").cast(pl.String)
    kept = table.filter(model == model.min().over(place or pl.lit(0)))
    return kept.drop("model", "fit", "fitted", "residual", strict=False)


class Fitter:
    """Fits models to the usable pairs of a year table. With `logs`, zeros are never usable."""

    def __init__(
        self,
        table: pl.DataFrame,
        by: By,
        options: Options,
        purpose: str = "fit_sr",
        needs: Sequence[str] = (),
        *,
        logs: bool = False,
    ) -> None:
        needs = ["recruits", *needs, *options.covariates, *["year"] * options.ar1]
        self.series = series = Series(table, by, purpose, needs)
        self.options = options
        self.covariates = [
            numbers(series.table, c, series.keys, "real") for c in options.covariates
        ]
        usable = series.paired
        for column in self.covariates:
            usable = usable & ~np.isnan(column)
        self.complete = series.groups.where(usable).sizes
        logs = logs or options.lognormal
        self.pairs = series.groups.where(usable & ~series.zeros() if logs else usable)
        self.changepoint = series.setting("changepoint", options.changepoint)
        self.span = series.setting("span", options.span)
        self.scale = series.setting("scale", options.scale)
        if options.changepoint is not None and (lacking := ~(self.changepoint > 0)).any():
            warn("changepoint", f"the changepoint is null or 0 in {series.groups.some(lacking)}")
        if (wrong := (self.span <= 0) | (self.span > 1)).any():
            raise DataError(f"span must lie above 0 and at most 1, in {series.groups.some(wrong)}")

    def fit(self, model: str) -> tuple[dict[str, Any], Floats]:
        """The fields of `fit` by group, and the fitted value of each row."""
        count, sizes = self.pairs.count, self.pairs.sizes
        values: dict[str, Any] = defaultdict(lambda: np.full(count, np.nan))
        values.update(n=sizes, n_dropped=self.complete - sizes, status=np.full(count, TOO_FEW))
        values["lognormal"] = np.full(count, self.options.lognormal)
        fitted = self._smooth(model, values) if model in SMOOTHERS else self._curve(model, values)
        values["sigma"] = np.sqrt(values["rss"] / sizes)
        loglik, terms = values["loglik"], values["k"]
        if model == "cauchy":
            # A small scale all but passes through the points, and AIC's penalty then fails.
            # What AIC estimates is the leave-one-out likelihood, so that is used instead.
            loglik, terms = estimation.log_likelihood(values["held_out"], sizes), np.ones(count)
        values["aic"], values["aicc"] = estimation.information(loglik, terms, sizes)
        return values, fitted

    def smoother(self, model: str, group: int, rows: Ints) -> Smoother | None:
        """A smoother of some of a group's rows."""
        series, options = self.series, self.options
        return fit_smoother(
            model,
            series.potential[rows],
            series.recruits[rows],
            lognormal=options.lognormal,
            hold=options.below == "hold",
            span=self.span[group],
            degree=options.degree,
            scale=self.scale[group],
        )

    def _curve(self, model: str, values: dict[str, Any]) -> Floats:
        series, options, curve = self.series, self.options, CURVES[model]
        fixed = model == "hockey_stick" and options.changepoint is not None
        k = len(self.covariates)
        parameters = Parameters(*np.full((4, self.pairs.count), np.nan))
        means, effects, errors = np.full((3, self.pairs.count, k), np.nan)
        for block in self.pairs.blocks():
            ids, s, r = block.ids, block.take(series.potential), block.take(series.recruits)
            years = None if series.year is None else block.take(series.year)
            covariates = [block.take(column) for column in self.covariates]
            for place, column in enumerate(covariates):
                means[ids, place] = total(column) / block.size
            fit = estimation.fit_curve(
                HockeyStick(self.changepoint[ids]) if fixed else curve,
                s,
                r,
                lognormal=options.lognormal,
                covariates=[c - means[ids, place, None] for place, c in enumerate(covariates)],
                ar1_years=years if options.ar1 else None,
                covariance=True,
            )
            for whole, part in zip(parameters, fit.parameters, strict=True):
                whole[ids] = part
            found = {"status": fit.status, "rss": fit.rss, "loglik": fit.loglik}
            found |= {"potential_min": s.min(axis=1), "k": np.asarray(fit.terms + options.ar1)}
            found["r2"] = estimation.explained(np.log(r) if options.lognormal else r, fit.residuals)
            if fit.rho is not None:
                found["rho"] = fit.rho
            elif years is not None:
                found["rho"] = estimation.autocorrelation(fit.residuals, years)
            if fit.root is not None:
                effects[ids], errors[ids] = fit.effects, np.linalg.norm(fit.root[:, :k], axis=2)
                for name, (row, column_) in ROOT.items():
                    if column_ < len(curve.terms):
                        found[name] = fit.root[:, k + row, k + column_]
            for name, value in found.items():
                values[name][ids] = value

        values.update(reported(parameters), ar1=np.full(len(means), options.ar1))
        values["fixed"] = np.full(len(means), fixed)
        values["log_a"] = np.where(np.isnan(values["a"]), parameters.log_a, np.nan)
        if k:
            values["covariates"] = _effects(options.covariates, means, effects, errors)
        fitted = np.full(series.table.height, np.nan)
        for block in series.groups.blocks():
            median = curve.median(block.take(series.potential), parameters.take(block.ids).column)
            for place, column in enumerate(self.covariates):
                departure = block.take(column) - means[block.ids, place, None]
                median *= np.exp(effects[block.ids, place, None] * departure)
            block.put(fitted, median)
        return fitted

    def _smooth(self, model: str, values: dict[str, Any]) -> Floats:
        series, everything = self.series, self.series.groups
        fitted = np.full(series.table.height, np.nan)
        values["hold"] = np.full(self.pairs.count, self.options.below == "hold")
        for group in self.pairs.each():
            rows = self.pairs.rows(group)
            smoother = self.smoother(model, group, rows)
            if smoother is None:
                continue
            fitted[everything.rows(group)] = smoother.median(
                series.potential[everything.rows(group)]
            )
            residuals, trace = smoother.residuals, np.trace(smoother.hat)
            rss = residuals @ residuals
            at_limit = np.isnan(self.scale[group]) and smoother.scale in (0, np.inf)
            odd = at_limit or np.ptp(smoother.r) == 0 or fitted[rows].min() < 0
            found = {"status": BOUNDARY if odd else OK, "rss": rss, "trace": trace, "k": trace}
            found |= {"span": smoother.span, "scale": smoother.scale}
            found |= {"potential_min": smoother.s.min()}
            found["r2"] = estimation.explained(smoother.y, residuals)
            if len(rows) - trace > 1e-6:
                found["loglik"] = estimation.log_likelihood(rss, len(rows))
            if model == "loess":
                found["degree"] = smoother.degree
            else:
                found["held_out"] = cauchy.squares_at(smoother.s, smoother.y, found["scale"])
            if series.year is not None:
                found["rho"] = estimation.autocorrelation(residuals, series.year[rows])
            for name, value in found.items():
                values[name][group] = value
        return fitted


def _effects(terms: list[str], means: Floats, effects: Floats, errors: Floats) -> pl.Series:
    """Each group's list of covariates, as JSON."""
    columns = {"mean": means, "estimate": effects, "std_error": errors}
    flat = pl.DataFrame(
        [
            pl.Series("term", terms * len(means), pl.String),
            *(floats(name, values.ravel()) for name, values in columns.items()),
        ]
    )
    texts = flat.to_struct().struct.json_encode().reshape((len(means), len(terms)))
    return "[" + texts.arr.join(",") + "]"
