"""Fit models to every group of a year table, and gather what is reported of each fit."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from rpframe.numerics.core.ar1 import autocorrelation
from rpframe.numerics.core.arrays import (
    BOUNDARY,
    CHUNK,
    OK,
    TOO_FEW,
    Floats,
    Ints,
    total,
)
from rpframe.numerics.recruitment import cauchy, estimation
from rpframe.numerics.recruitment.curves import CURVES, Curve, Parameters, SteepCurve
from rpframe.numerics.recruitment.drift import path_in_all_years
from rpframe.numerics.recruitment.smoothers import SMOOTHERS, Smoother, fit_smoother
from rpframe.numerics.recruitment.steepness import Steepness
from rpframe.potential.series import Series
from rpframe.recruitment.models import FitOptions, refuse_long_series
from rpframe.recruitment.record import DRIFT, ROOT, STEEPNESS, reported
from rpframe.recruitment.sizes import refuse_long
from rpframe.recruitment.steepness import steepness_for
from rpframe.tables.arguments import By
from rpframe.tables.columns import floats, numbers
from rpframe.tables.errors import warn
from rpframe.tables.execution import side_by_side
from rpframe.tables.groups import Block

# A walk takes time in the cube of the series' length.
MOST_DRIFTING_PAIRS = 2000
# A changepoint so many times outside the observed potentials is taken for other units.
_OTHER_UNITS = 20


class ModelFit(NamedTuple):
    """One model's fit to every group."""

    # The fields of the struct `fit`, by group.
    fields: dict[str, Any]
    # The median of each row of the table.
    fitted: Floats
    # Further columns by row.
    columns: dict[str, Floats]


class Fitter:
    """Fits models to the usable pairs of a year table. With `logs`, zeros are never usable."""

    def __init__(
        self,
        table: pl.DataFrame,
        by: By,
        options: FitOptions,
        purpose: str = "fit_sr",
        needs: Sequence[str] = (),
        *,
        logs: bool = False,
    ) -> None:
        needs = ["recruits", *needs, *options.covariates]
        if options.ar1 or options.drift:
            needs.append("year")
        self.series = series = Series(table, by, purpose, needs)
        self.options = options
        self.covariates = [
            numbers(series.table, c, series.keys, "real") for c in options.covariates
        ]
        usable = series.paired
        for column in self.covariates:
            usable = usable & ~np.isnan(column)
        complete = series.groups.where(usable)
        self._complete_pairs = complete.sizes
        self.pairs = complete
        if (logs or options.lognormal) and (zeros := series.zeros()).any():
            self.pairs = series.groups.where(usable & ~zeros)
        for model in set(options.models) & set(SMOOTHERS):
            refuse_long_series(self.pairs, model)
        if options.drift:
            refuse_long(self.pairs, MOST_DRIFTING_PAIRS, "drift")
        self.changepoint = series.setting("changepoint", options.changepoint)
        self.span = series.setting("span", options.span)
        self.scale = series.setting("scale", options.scale)
        if options.changepoint is not None:
            self._warn_of_changepoint()
        if isinstance(options.span, str) and (wrong := (self.span <= 0) | (self.span > 1)).any():
            raise series.groups.refusal(
                wrong, f"span must lie above 0 and at most 1, in {series.groups.some(wrong)}"
            )
        self.steepness: Steepness | None = None
        if options.steepness is not None:
            self.steepness = steepness_for(series, self.pairs, options.steepness, options.models)

    def _warn_of_changepoint(self) -> None:
        groups, given = self.series.groups, self.changepoint
        if (lacking := ~(given > 0)).any():
            warn("changepoint", f"the changepoint is null or 0 in {groups.some(lacking)}")
        low, high = groups.extent(self.series.potential)
        if (far := ~lacking & ((given < low / _OTHER_UNITS) | (given > high * _OTHER_UNITS))).any():
            warn(
                "changepoint's units",
                f"the changepoint {given[far][0]:.3g} lies far outside the potentials of "
                f"{groups.some(far)}, {low[far][0]:.3g} to {high[far][0]:.3g}; each index has its "
                "own units, so give changepoint= a column",
            )

    def fit(self, model: str) -> ModelFit:
        """Fit one model."""
        count, sizes = self.pairs.count, self.pairs.sizes
        fields: dict[str, Any] = defaultdict(np.full(count, np.nan).copy)
        fields.update(
            n=sizes, n_dropped=self._complete_pairs - sizes, status=np.full(count, TOO_FEW)
        )
        fields["lognormal"] = np.full(count, self.options.lognormal)
        # The type of `fit` must follow from the arguments alone.
        for asked, names in ((self.options.drift, DRIFT), (self.steepness is not None, STEEPNESS)):
            if asked:
                fields.update({name: np.full(count, np.nan) for name in names})
        found = self._smooth(model, fields) if model in SMOOTHERS else self._curve(model, fields)
        if not self.options.drift:
            fields["sigma"] = np.sqrt(fields["rss"] / sizes)
        loglik, terms = fields["loglik"], fields["terms"]
        if "held_out" in fields:
            # A small scale all but passes through the points, and AIC's penalty then fails.
            # What AIC estimates is the leave-one-out likelihood, so that is used instead.
            loglik, terms = estimation.log_likelihood(fields["held_out"], sizes), np.ones(count)
        fields["aic"], fields["aicc"] = estimation.information(loglik, terms, sizes)
        return found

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

    def _curve(self, model: str, fields: dict[str, Any]) -> ModelFit:
        series, options, curve = self.series, self.options, CURVES[model]
        count, k = self.pairs.count, len(self.covariates)
        steepness = self.steepness if isinstance(curve, SteepCurve) else None
        fixed_changepoint = curve.has_changepoint and options.changepoint is not None
        estimated = curve.with_changepoint(self.changepoint) if fixed_changepoint else curve
        estimates = np.full((len(Parameters._fields), count), np.nan)
        means, effects, errors = np.full((3, count, k), np.nan)
        # A walk's path, variance and covariance by row.
        walk = np.full((3, series.table.height if options.drift else 0), np.nan)

        def fit_block(block: Block) -> tuple[Ints, dict[str, Any]]:
            """Write a block's share of the arrays above, and return its ids and fields."""
            ids, s, r = block.ids, block.take(series.potential), block.take(series.recruits)
            years = None if series.year is None else block.take(series.year)
            covariates = [block.take(column) for column in self.covariates]
            for place, column in enumerate(covariates):
                means[ids, place] = total(column) / block.size
            fit = estimation.fit_curve(
                estimated.of(ids),
                s,
                r,
                lognormal=options.lognormal,
                covariates=[c - means[ids, place, None] for place, c in enumerate(covariates)],
                ar1_years=years if options.ar1 else None,
                drift_years=years if options.drift else None,
                steepness=steepness and steepness.take(ids),
                covariance=True,
            )
            estimates[:, ids] = fit.parameters
            if k and fit.root is not None:
                effects[ids], errors[ids] = fit.effects, np.linalg.norm(fit.root[:, :k], axis=2)
            if fit.drift is not None:
                parts = fit.drift.path, fit.drift.variance, fit.drift.covariance
                for whole, part in zip(walk, parts, strict=True):
                    block.put(whole, part)
            return ids, self._described(curve, fit, s, r, years)

        # Series with different gaps each need a square matrix for their walk.
        blocks = self.pairs.blocks(lambda n: max(n, n * n // 32) if options.drift else n)
        for ids, found in side_by_side(
            fit_block, blocks, lambda b: len(b.ids) * b.size > CHUNK // 8
        ):
            for name, value in found.items():
                fields[name][ids] = value

        parameters = Parameters(*estimates)
        fields.update(reported(parameters), ar1=np.full(count, options.ar1))
        fixed = fixed_changepoint or (steepness is not None and steepness.fixed)
        fields["fixed"] = np.full(count, fixed)
        fields["log_a"] = np.where(np.isnan(fields["a"]), parameters.log_a, np.nan)
        if k:
            fields["covariates"] = _effects(options.covariates, means, effects, errors)
        if steepness is not None:
            assert isinstance(curve, SteepCurve)
            fields.update(_steepness_fields(curve, parameters, steepness))

        fitted = np.empty(series.table.height)
        columns: dict[str, Floats] = {}
        if options.drift:
            columns = {name: np.empty(len(fitted)) for name in ("drift", "drift_se")}
        for block in series.groups.blocks():
            median = curve.median(block.take(series.potential), parameters.take(block.ids).column)
            for place, column in enumerate(self.covariates):
                departure = block.take(column) - means[block.ids, place, None]
                median *= np.exp(effects[block.ids, place, None] * departure)
            if options.drift:
                median *= np.exp(self._put_path(block, walk, fields["drift_sd"], columns))
            block.put(fitted, median)
        return ModelFit(fields, fitted, columns)

    def _described(
        self, curve: Curve, fit: estimation.Fit, s: Floats, r: Floats, years: Ints | None
    ) -> dict[str, Any]:
        """The fields of a block of fits."""
        options, k = self.options, len(self.covariates)
        typical = fit.parameters
        found = {"rss": fit.rss, "loglik": fit.loglik, "potential_min": s.min(axis=1)}
        found["terms"] = np.asarray(fit.terms + options.ar1 + options.drift)
        found["r2"] = estimation.explained(np.log(r) if options.lognormal else r, fit.residuals)
        if fit.drift is not None and years is not None:
            found |= {"sigma": fit.drift.residual_sd, "drift_sd": fit.drift.sd}
            found |= {"drift_lr": fit.drift.lr, "drift_year": years[:, -1]}
            typical = typical._replace(log_a=typical.log_a + fit.drift.path.mean(axis=1))
        elif fit.rho is not None:
            found["rho"] = fit.rho
        elif years is not None:
            found["rho"] = autocorrelation(fit.residuals, years)
        if fit.root is not None:
            for name, (row, column) in ROOT.items():
                if column < len(curve.terms):
                    found[name] = fit.root[:, k + row, k + column]
        wild = (fit.status == OK) & curve.overshoots(typical, s, r)
        return {**found, "status": np.where(wild, BOUNDARY, fit.status)}

    def _put_path(
        self, block: Block, walk: Floats, sd: Floats, columns: dict[str, Floats]
    ) -> Floats:
        """Write a block's `drift` and `drift_se`, and return the first."""
        assert self.series.year is not None
        path, variance, covariance = (block.take(values) for values in walk)
        years = block.take(self.series.year)
        path, error = path_in_all_years(years, path, variance, covariance, sd[block.ids])
        block.put(columns["drift"], path)
        block.put(columns["drift_se"], error)
        return path

    def _smooth(self, model: str, fields: dict[str, Any]) -> ModelFit:
        series, everything = self.series, self.series.groups
        fitted = np.full(series.table.height, np.nan)
        fields["hold"] = np.full(self.pairs.count, self.options.below == "hold")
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
            odd = at_limit or np.ptp(smoother.r) == 0 or smoother.overshoots()
            found = {"status": BOUNDARY if odd else OK, "rss": rss, "trace": trace, "terms": trace}
            found |= {"span": smoother.span, "scale": smoother.scale}
            found |= {"potential_min": smoother.s.min()}
            found["r2"] = estimation.explained(smoother.y, residuals)
            if len(rows) - trace > 1e-6:
                found["loglik"] = estimation.log_likelihood(rss, len(rows))
            if smoother.is_loess:
                found["degree"] = smoother.degree
            else:
                found["held_out"] = cauchy.squares_at(smoother.s, smoother.y, found["scale"])
            if series.year is not None:
                found["rho"] = autocorrelation(residuals, series.year[rows])
            for name, value in found.items():
                fields[name][group] = value
        return ModelFit(fields, fitted, {})


def _steepness_fields(
    curve: SteepCurve, parameters: Parameters, assumed: Steepness
) -> dict[str, Floats]:
    steepness = assumed.centre if assumed.fixed else curve.steepness(parameters, assumed.spr0)
    return {
        "steepness": np.where(np.isnan(parameters.log_a), np.nan, steepness),
        "r0": curve.unfished_recruits(parameters, assumed.spr0),
        "spr0": assumed.spr0,
    }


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
