"""How well each index and model predicts years that it has not seen."""

from typing import Any, Literal

import numpy as np
import polars as pl

from rpframe.numerics.arrays import Floats, Ints
from rpframe.numerics.curves import CURVES
from rpframe.numerics.estimation import fit_curve
from rpframe.numerics.smoothers import SMOOTHERS
from rpframe.recruitment.fit_sr import Fitter, without_fit
from rpframe.recruitment.folds import Cv, Plan
from rpframe.recruitment.models import Options, model_names
from rpframe.tables.arguments import By, Names, names, whole
from rpframe.tables.groups import Groups
from rpframe.tables.results import Results
from rpframe.tables.verb import verb


@verb
def cross_predict(
    table: pl.DataFrame,
    /,
    models: Names = "ricker",
    cv: Cv = "loo",
    *,
    error: Literal["lognormal", "normal"] = "lognormal",
    min_train: int = 10,
    span: float | str | None = None,
    degree: int = 1,
    scale: float | str | None = None,
    covariates: Names | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Give the held-out predictions that `cross_validate` scores. The arguments are the same.

    Returns
    -------
    A row per group, `model`, `fold` and held-out pair: `year`, `potential`, `recruits` and
    the median `predicted` by a fit to that fold's other pairs.
    """
    options = Options(
        model_names(models), error, None, span, degree, scale, covariates=names(covariates)
    )
    trial = _Trial(table, by, options, Plan(cv, whole("min_train", min_train, 1)))
    series = trial.fitter.series
    columns = dict.fromkeys(("potential", "recruits", "predicted"), float)
    results = Results(trial.pairs, {"model": str, "fold": int, "year": int, **columns})
    for model in sorted(options.models):
        rows, folds, logs = trial.predictions(model)
        values = {"model": model, "fold": folds, "predicted": np.exp(logs)}
        values |= {"potential": series.potential[rows], "recruits": series.recruits[rows]}
        year = np.nan if series.year is None else series.year[rows]
        results.add(series.groups.ids[rows], {**values, "year": year})
    return results.frame()


@verb
def cross_validate(
    table: pl.DataFrame,
    /,
    models: Names = "ricker",
    cv: Cv = "loo",
    *,
    error: Literal["lognormal", "normal"] = "lognormal",
    min_train: int = 10,
    span: float | str | None = None,
    degree: int = 1,
    scale: float | str | None = None,
    covariates: Names | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Score every index and model on years that were held out of the fit.

    A span or scale is chosen inside each fold. Errors are those of ln R, so pairs with a
    zero are left out.

    Parameters
    ----------
    models
        One model or several, as in `fit_sr`.
    cv
        `loo` leaves out one pair at a time. `forward` predicts each year from all earlier
        ones, once there are `min_train`. A scikit-learn splitter gets the pairs in order of
        year, or of potential if there is no `year`.
    error, span, degree, scale, covariates, by
        As in `fit_sr`.

    Returns
    -------
    A row per group and `model`:
    `n`, `rmse_log`
        The predictions made, and the root mean square of ln(observed/predicted).
    `skill`
        1 − MSE/(MSE of the model `mean` on the same folds). Above 0, potential helps.
    `rmse_diff`, `rmse_diff_se`, `n_common`
        How much worse the index is than the best index under that model, and the standard
        error of that, on the years that all indices share. A difference within two
        standard errors of 0 means that the data cannot tell the indices apart.
    `status`
        `too_few` or `failed` if some fold gave no prediction; `boundary` if recruits are constant.

    Examples
    --------
    >>> scores = rp.datasets.cod().rp.tep().rp.cross_validate(["ricker", "mean"])
    >>> scores.sort("rmse_log")["model"].to_list()
    ['ricker', 'mean']
    """
    options = Options(
        model_names(models), error, None, span, degree, scale, covariates=names(covariates)
    )
    trial = _Trial(table, by, options, Plan(cv, whole("min_train", min_train, 1)))
    series, count = trial.fitter.series, trial.pairs.count
    scores = dict.fromkeys(("rmse_log", "skill", "rmse_diff", "rmse_diff_se"), float)
    results = Results(
        trial.pairs, {"model": str, "n": int, **scores, "n_common": int, "status": str}
    )

    def score(model: str, covariates: bool = True) -> tuple[Ints, Floats, Ints, Floats]:
        rows, _, logs = trial.predictions(model, covariates)
        squares, ids = (np.log(series.recruits[rows]) - logs) ** 2, series.groups.ids[rows]
        made = np.bincount(ids, minlength=count)
        return rows, squares, made, np.bincount(ids, squares, count) / made

    # The baseline knows nothing of covariates, so skill credits them as well.
    baseline = score("mean", covariates=False)[3]
    constant = baseline < 1e-24
    for model in sorted(options.models):
        rows, squares, made, mse = score(model)
        status = np.select(
            [np.isnan(mse), np.isinf(mse), constant], ["too_few", "failed", "boundary"], "ok"
        )
        values = {"model": model, "n": made, "rmse_log": np.sqrt(mse), "status": status}
        values["skill"] = np.where(constant, np.nan, 1 - mse / baseline)
        scored = np.isfinite(mse)[series.groups.ids[rows]]
        results.add(np.arange(count), values | trial.behind_best(rows[scored], squares[scored]))
    return results.frame()


class _Trial:
    """The usable pairs of a year table, and their folds."""

    def __init__(self, table: pl.DataFrame, by: By, options: Options, plan: Plan) -> None:
        needs = ["year"] if plan.cv == "forward" else []
        self.fitter = Fitter(
            without_fit(table, by), by, options, "cross-validation", needs, logs=True
        )
        self.pairs, self.plan = self.fitter.pairs, plan

    def predictions(self, model: str, covariates: bool = True) -> tuple[Ints, Ints, Floats]:
        """The row, fold and predicted ln R of every held-out pair."""
        numbered, columns = np.arange(self.pairs.height), self.fitter.covariates * covariates
        found: list[tuple[Any, ...]] = [(numbered[:0], numbered[:0], np.empty(0))]
        for block in self.pairs.blocks():
            rows = block.take(numbered)
            for folds in self.plan.folds(block.size, len(rows)):
                train = rows[:, folds.train].reshape(-1, folds.train.shape[1])
                test = rows[:, folds.test].reshape(len(train), -1)
                numbers = np.tile(np.repeat(folds.numbers, test.shape[1]), len(rows))
                found.append(
                    (test.ravel(), numbers, self._predict(model, train, test, columns).ravel())
                )
        rows, numbers, logs = (np.concatenate(parts) for parts in zip(*found, strict=True))
        return rows, numbers, logs

    def _predict(self, model: str, train: Ints, test: Ints, covariates: list[Floats]) -> Floats:
        fitter, series = self.fitter, self.fitter.series
        s = series.potential
        if model in SMOOTHERS:
            logs = np.full(test.shape, np.nan)
            for fold, rows in enumerate(train):
                if smoother := fitter.smoother(model, int(series.groups.ids[rows[0]]), rows):
                    logs[fold] = np.log(np.maximum(smoother.median(s[test[fold]]), 0))
            return logs
        means = [column[train].mean(axis=1, keepdims=True) for column in covariates]
        fit = fit_curve(
            CURVES[model],
            s[train],
            series.recruits[train],
            lognormal=fitter.options.lognormal,
            covariates=[c[train] - mean for c, mean in zip(covariates, means, strict=True)],
        )
        logs = CURVES[model].log_median(s[test], fit.parameters.column)
        for place, (column, mean) in enumerate(zip(covariates, means, strict=True)):
            logs += fit.effects[:, place, None] * (column[test] - mean)
        return logs

    def behind_best(self, rows: Ints, squares: Floats) -> dict[str, Floats]:
        """Each index's paired difference from the best of its stock, from squared errors by row."""
        series, count = self.fitter.series, self.pairs.count
        others = [key for key in series.keys if key != "index"]
        stock = Groups(self.pairs.labels, others).ids if others else np.zeros(count, np.uint32)
        ids = series.groups.ids[rows]
        # Without years, a year is known by its recruits, which all indices share.
        year = series.recruits if series.year is None else series.year
        errors = pl.DataFrame({"stock": stock[ids], "group": ids, "year": year[rows], "e": squares})
        errors = (
            errors.group_by("stock", "group", "year").agg(pl.col("e").mean()).sort("group", "year")
        )
        shared = pl.len().over("stock", "year") == pl.col("group").n_unique().over("stock")
        errors = errors.filter(shared).with_columns(rmse=pl.col("e").mean().over("group").sqrt())
        best = pl.col("e", "rmse").sort_by("rmse", "group").first().over("stock", "year")
        paired = (
            errors.with_columns(best.name.suffix("_best"))
            .group_by("group")
            .agg(
                n_common=pl.len(),
                rmse_diff=(pl.col("rmse") - pl.col("rmse_best")).first(),
                spread=(pl.col("e") - pl.col("e_best")).std() / pl.len().sqrt(),
                both=(pl.col("rmse") + pl.col("rmse_best")).first(),
            )
        )
        # The difference of two mean squares is that of their roots times their sum.
        paired = paired.with_columns(rmse_diff_se=pl.col("spread") / pl.col("both"))
        values = {
            name: np.full(count, np.nan) for name in ("rmse_diff", "rmse_diff_se", "n_common")
        }
        for name, column in values.items():
            column[paired["group"].to_numpy()] = paired[name].to_numpy()
        return values
