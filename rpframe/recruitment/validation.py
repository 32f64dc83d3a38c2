"""How well each index and model predicts years that it has not seen."""

from typing import Any, Literal

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats, Ints
from rpframe.numerics.recruitment.smoothers import SMOOTHERS
from rpframe.recruitment.fit_sr import Fitter
from rpframe.recruitment.folds import Cv, FoldPlan, Stack, held_out
from rpframe.recruitment.inputs import pairs_only
from rpframe.recruitment.models import FitOptions, model_names
from rpframe.recruitment.sizes import refuse_long
from rpframe.tables.arguments import By, Names, names, whole
from rpframe.tables.errors import warn
from rpframe.tables.groups import Groups
from rpframe.tables.parallel import in_parallel
from rpframe.tables.results import Results
from rpframe.tables.verb import KNOWN, verb

_MIN_TRAIN = 10
# The longest series that is refitted once for each of its pairs, by a curve and by a smoother.
_MOST_PAIRS, _MOST_SMOOTHED = 20_000, 1000


@verb(reads=KNOWN)
def cross_predict(
    table: pl.DataFrame,
    /,
    models: Names = "ricker",
    cv: Cv = "loo",
    *,
    error: Literal["lognormal", "normal"] = "lognormal",
    min_train: int = _MIN_TRAIN,
    span: float | str | None = None,
    degree: int = 1,
    scale: float | str | None = None,
    covariates: Names | None = None,
    n_jobs: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Give the held-out predictions that `cross_validate` scores. The arguments are the same.

    Returns
    -------
    A row per group, `model`, `fold` and held-out pair: `year`, `potential`, `recruits` and
    the median `predicted` by a fit to that fold's other pairs.

    Examples
    --------
    >>> pairs = pl.DataFrame({"potential": [1, 2, 3], "recruits": [1, 4, 16]})
    >>> pairs.rp.cross_predict("mean")["predicted"].round(6).to_list()
    [8.0, 4.0, 2.0]
    """
    options = FitOptions(
        model_names(models), error, None, span, degree, scale, covariates=names(covariates)
    )
    trial = _Trial(table, by, options, FoldPlan(cv, whole("min_train", min_train, 1)), n_jobs)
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


@verb(reads=KNOWN)
def cross_validate(
    table: pl.DataFrame,
    /,
    models: Names = "ricker",
    cv: Cv = "loo",
    *,
    error: Literal["lognormal", "normal"] = "lognormal",
    min_train: int = _MIN_TRAIN,
    span: float | str | None = None,
    degree: int = 1,
    scale: float | str | None = None,
    covariates: Names | None = None,
    n_jobs: int | None = None,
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
    n_jobs
        Workers, as in joblib. The result does not depend on them.

    Returns
    -------
    A row per group and `model`:
    `n`, `rmse_log`
        The predictions made, and the root mean square of ln(observed/predicted).
    `skill`
        1 − MSE/(MSE of the model `mean` on the same folds). Above 0, potential helps.
    `rmse_diff`, `rmse_diff_se`, `n_common`
        How much worse the index is than the best index under that model, and the standard
        error of that, on the years that all indices share. Given `year`, the standard error
        allows for autocorrelation. It describes the scores; for a verdict on the indices, use
        `compare_indices`, which names fewer false winners.
    `status`
        `too_few` or `failed` if some fold gave no prediction; `boundary` if recruits are constant.

    Examples
    --------
    >>> scores = rp.datasets.cod().rp.tep().rp.cross_validate(["ricker", "mean"])
    >>> scores.sort("rmse_log")["model"].to_list()
    ['ricker', 'mean']
    """
    options = FitOptions(
        model_names(models), error, None, span, degree, scale, covariates=names(covariates)
    )
    trial = _Trial(table, by, options, FoldPlan(cv, whole("min_train", min_train, 1)), n_jobs)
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

    def __init__(
        self, table: pl.DataFrame, by: By, options: FitOptions, plan: FoldPlan, n_jobs: int | None
    ) -> None:
        needs = ["year"] if plan.cv == "forward" else []
        table = pairs_only(table, by, "cross-validation", options)
        self.fitter = Fitter(table, by, options, "cross-validation", needs, logs=True)
        self.pairs, self.plan, self.n_jobs = self.fitter.pairs, plan, n_jobs
        if plan.cv != "forward" and plan.min_train != _MIN_TRAIN:
            warn("min_train", 'min_train has no effect unless cv="forward"')
        if isinstance(plan.cv, str):
            smooths = any(model in SMOOTHERS for model in options.models)
            purpose = f'cv="{plan.cv}"' + " with a smoother" * smooths
            refuse_long(self.pairs, _MOST_SMOOTHED if smooths else _MOST_PAIRS, purpose)

    def predictions(self, model: str, covariates: bool = True) -> tuple[Ints, Ints, Floats]:
        """The row, fold and predicted ln R of every held-out pair."""
        fitter, series, plan = self.fitter, self.fitter.series, self.plan

        def cells(size: int) -> int:
            """A series' share of a task. Folds that differ in shape need many series to stack."""
            work = size * plan.count(size)
            return 8 * work if model in SMOOTHERS else work // 4 if plan.cv == "loo" else 2 * size

        blocks, tasks = list(self.pairs.blocks(cells)), []
        for block in blocks:
            stack = Stack(
                block.take(series.potential),
                block.take(series.recruits),
                [block.take(column) for column in fitter.covariates if covariates],
                fitter.span[block.ids],
                fitter.scale[block.ids],
            )
            tasks.append((model, stack, fitter.options, plan))
        numbered = np.arange(self.pairs.height)
        found: list[tuple[Any, ...]] = [(numbered[:0], numbered[:0], np.empty(0))]
        results = in_parallel(held_out, tasks, self.n_jobs)
        for block, (places, numbers, logs) in zip(blocks, results, strict=True):
            rows = block.take(numbered)[:, places]
            found.append((rows.ravel(), np.tile(numbers, len(rows)), logs.ravel()))
        rows, numbers, logs = (np.concatenate(parts) for parts in zip(*found, strict=True))
        return rows, numbers, logs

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
        excess = pl.col("excess")
        follows = (pl.col("year").diff().over("group") == 1) & (series.year is not None)
        paired = (
            errors.with_columns(best.name.suffix("_best"))
            .with_columns(excess=pl.col("e") - pl.col("e_best"))
            .with_columns(before=pl.when(follows).then(excess.shift()))
            .group_by("group")
            .agg(
                n_common=pl.len(),
                rmse_diff=(pl.col("rmse") - pl.col("rmse_best")).first(),
                spread=excess.std(),
                alike=pl.when(pl.col("before").count() > 2).then(pl.corr(excess, "before")),
                both=(pl.col("rmse") + pl.col("rmse_best")).first(),
            )
        )
        # Correlated years are worth fewer independent ones, though never less than one.
        alike = pl.col("alike").fill_nan(0).fill_null(0).clip(0, 1)
        worth = (pl.col("n_common") * (1 - alike) / (1 + alike)).clip(1)
        # The difference of two mean squares is that of their roots times their sum.
        paired = paired.with_columns(rmse_diff_se=pl.col("spread") / worth.sqrt() / pl.col("both"))
        values = {
            name: np.full(count, np.nan) for name in ("rmse_diff", "rmse_diff_se", "n_common")
        }
        for name, column in values.items():
            column[paired["group"].to_numpy()] = paired[name].to_numpy()
        return values
