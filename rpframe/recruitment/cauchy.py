"""Recruitment without a curve: the Cauchy kernel of Shelton and Morgan."""

from typing import Any

import numpy as np
import polars as pl

from rpframe.numerics.core.ar1 import autocorrelation
from rpframe.numerics.core.arrays import Floats, Ints, centred, slices, total
from rpframe.numerics.recruitment import cauchy
from rpframe.numerics.recruitment.curves import CURVES
from rpframe.numerics.recruitment.estimation import fit_curve
from rpframe.potential.series import Series
from rpframe.recruitment.fit_sr import without_fit
from rpframe.recruitment.inputs import warn_of_autocorrelation
from rpframe.recruitment.models import check_scale, refuse_long_series
from rpframe.recruitment.predict import At, targets
from rpframe.recruitment.sizes import MOST_PERMUTATIONS, flag, refuse_many
from rpframe.tables.arguments import By, Numbers, amounts, quantile_labels, whole
from rpframe.tables.columns import floats
from rpframe.tables.errors import warn
from rpframe.tables.groups import Groups, entropy
from rpframe.tables.results import Results
from rpframe.tables.verb import KNOWN, verb


def _square(size: int) -> int:
    return size * size


def _scales(series: Series, scale: float | str | None) -> tuple[Groups, Floats]:
    """The pairs, and each group's scale: as given, or the best. NaN where the pairs are too few."""
    check_scale(scale)
    pairs, scales = series.pairs(lognormal=False), series.setting("scale", scale)
    if np.isnan(scales).any():
        refuse_long_series(pairs, "choosing a Cauchy scale")
    for block in pairs.blocks(_square):
        if block.size > 2 and (free := np.isnan(scales[block.ids])).any():
            s, r = block.take(series.potential)[free], block.take(series.recruits)[free]
            scales[block.ids[free]] = cauchy.best_scale(s, r)[0]
    scales[pairs.sizes < 2] = np.nan
    if (few := np.isnan(scales)).any():
        warn("few pairs", f"too few pairs for a Cauchy prediction in {pairs.some(few)}")
    return pairs, scales


@verb
def cauchy_predict(
    table: pl.DataFrame,
    /,
    scale: float | str | None = None,
    *,
    quantiles: Numbers = (0.05, 0.5, 0.95),
    by: By = None,
) -> pl.DataFrame:
    """Predict each year's recruits from all other years, weighted by 1/(1 + (ΔS/scale)²).

    A year without recruits is predicted from all the pairs.

    Parameters
    ----------
    scale
        In units of potential: a number, or a column with a value for each group. By
        default it minimises the leave-one-out sum of squares. That minimum may be a limit:
        infinity (the plain mean) or 0 (weights of 1/ΔS²).
    quantiles
        Levels of the weighted distribution of the observed recruitments.
    by
        Extra key columns.

    Returns
    -------
    The year table with `cauchy_scale`, `cauchy_mean`, `cauchy_q05` and so on, and
    `p_below_replacement` if it has `replacement`.

    Examples
    --------
    >>> pairs = pl.DataFrame({"potential": [1, 2, 3], "recruits": [10, 99, 30]})
    >>> pairs.rp.cauchy_predict(scale=1)["cauchy_mean"].round(6)[1]
    20.0
    """
    levels = quantile_labels(quantiles)
    series = Series(table, by, "cauchy_predict")
    refuse_long_series(series.pairs(lognormal=False), "cauchy_predict")
    pairs, scales = _scales(series, scale)
    needed = series["replacement"] if "replacement" in series.table.columns else None
    found = np.full((2 + len(levels), series.table.height), np.nan)

    def describe(rows: Ints, shares: Floats, r: Floats) -> None:
        found[0, rows] = np.vecdot(shares, r[:, None, :])
        found[1:-1, rows] = cauchy.quantiles(shares, r, np.array(list(levels.values())))
        if needed is not None:
            short = np.minimum(np.vecdot(shares, r[:, None, :] < needed[rows, None]), 1)
            found[-1, rows] = np.where(np.isnan(needed[rows]), np.nan, short)

    numbered = np.arange(series.table.height)
    others = np.flatnonzero(~series.paired & ~np.isnan(series.potential))
    others = others[np.argsort(series.groups.ids[others], kind="stable")]
    counts = np.bincount(series.groups.ids[others], minlength=pairs.count)
    firsts = np.cumsum(counts) - counts
    for block in pairs.blocks(_square):
        s, r, scaled = block.take(series.potential), block.take(series.recruits), scales[block.ids]
        describe(block.take(numbered), cauchy.weights(s, scaled), r)
        for place in range(counts[block.ids].max()):
            has = counts[block.ids] > place
            rows = others[firsts[block.ids[has]] + place][:, None]
            describe(rows, cauchy.weights(s[has], scaled[has], series.potential[rows]), r[has])

    names = ["cauchy_mean", *(f"cauchy_{label}" for label in levels)]
    names += ["p_below_replacement"] * (needed is not None)
    return series.table.with_columns(
        floats("cauchy_scale", scales[series.groups.ids], infinite=True),
        *(floats(name, values) for name, values in zip(names, found, strict=False)),
    )


@verb(reads=KNOWN)
def cauchy_cdf(
    table: pl.DataFrame, /, at: At, scale: float | str | None = None, *, by: By = None
) -> pl.DataFrame:
    """Give the distribution of recruitment at chosen potentials, over the observed recruitments.

    Parameters
    ----------
    at
        Potentials; or a table with `potential` and keys, so that each index has its own.
    scale, by
        As in `cauchy_predict`.

    Returns
    -------
    A row per group, `potential` and distinct value of `recruits`, in rising order: its
    `probability`, the `cdf` (the chance of that many recruits or fewer), and `cauchy_scale`.

    Examples
    --------
    >>> pairs = pl.DataFrame({"potential": [1, 3], "recruits": [10, 30]})
    >>> pairs.rp.cauchy_cdf(at=2, scale=1)["cdf"].to_list()
    [0.5, 1.0]
    """
    series = Series(table, by, "cauchy_cdf")
    pairs, scales = _scales(series, scale)
    ids, potentials = targets(pairs, at)
    refuse_many("a row for each potential and pair", int(pairs.sizes[ids].sum()))
    columns = dict.fromkeys(("potential", "recruits", "probability", "cdf", "cauchy_scale"), float)
    results = Results(pairs, columns, ["cauchy_scale"])
    bounds = np.searchsorted(ids, np.arange(pairs.count + 1))
    for group in pairs.each():
        rows, chosen = pairs.rows(group), potentials[bounds[group] : bounds[group + 1]]
        if np.isnan(scales[group]):
            results.add(group, {"potential": chosen})
            continue
        rows = rows[np.argsort(series.recruits[rows], kind="stable")]
        recruits, firsts = np.unique(series.recruits[rows], return_index=True)
        shares = cauchy.weights(series.potential[rows], scales[group], chosen)
        shares = np.add.reduceat(shares, firsts, axis=1)
        cdf = np.cumsum(shares, axis=1)
        values = {"potential": chosen[:, None], "recruits": recruits, "cdf": cdf / cdf[:, -1:]}
        results.add(group, values | {"probability": shares, "cauchy_scale": scales[group]})
    return results.frame()


@verb(reads=KNOWN)
def cauchy_curve(
    table: pl.DataFrame, /, scales: Numbers | None = None, *, by: By = None
) -> pl.DataFrame:
    """Give the leave-one-out sum of squares against the Cauchy scale.

    Parameters
    ----------
    scales
        By default, 81 from a thousandth to ten times each group's range of potential.
    by
        Extra key columns.

    Returns
    -------
    A row per group and `scale`: `ss_cauchy`, and `ss_mean` for comparison.

    Examples
    --------
    >>> pairs = pl.DataFrame({"potential": [1, 2, 3], "recruits": [10, 20, 30]})
    >>> pairs.rp.cauchy_curve(scales=0)["ss_cauchy"].round(6).item()
    288.0
    """
    given = None if scales is None else amounts("scales", scales)
    series = Series(table, by, "cauchy_curve")
    pairs = series.pairs(lognormal=False)
    refuse_long_series(pairs, "cauchy_curve")
    results = Results(pairs, dict.fromkeys(("scale", "ss_cauchy", "ss_mean"), float))
    for block in pairs.blocks(_square):
        s, r = block.take(series.potential), block.take(series.recruits)
        grid = np.ptp(s, axis=1) * np.geomspace(1e-3, 10, 81)[:, None]
        grid = grid if given is None else given[:, None] + np.zeros(len(s))
        parts = slices(len(grid), s.size * block.size)
        squares = np.concatenate([cauchy.squares_at(s, r, grid[part]) for part in parts])
        values = {"scale": grid, "ss_cauchy": squares, "ss_mean": total(_off_the_mean(r) ** 2)}
        results.add(block.ids, values)
    return results.frame()


_TEST_COLUMNS = {
    "n": int,
    **dict.fromkeys(("scale", "ss_cauchy", "ss_mean", "ss_geomean", "p_value"), float),
    "n_previous": int,
    **dict.fromkeys(("ss_previous", "ss_blend", "blend_weight", "blend_scale"), float),
    **dict.fromkeys(("p_value_blend", "ss_cauchy_subset", "ss_mean_subset"), float),
    "status": str,
}


@verb(reads=KNOWN)
def cauchy_test(
    table: pl.DataFrame,
    /,
    permutations: int = 999,
    seed: int | None = None,
    *,
    ar1: bool = False,
    by: By = None,
) -> pl.DataFrame:
    """Test whether potential helps to predict recruits, by shuffling recruits among the years.

    Every shuffle chooses its scale afresh, and p = (1 + shuffles at least as good) /
    (1 + shuffles). The blend is w·Cauchy + (1 − w)·the previous year's recruits; its test
    asks whether potential and the order of the years together beat chance.

    Parameters
    ----------
    permutations
        The number of shuffles; with 0 there are no p-values.
    seed
        Makes the shuffles repeatable.
    ar1
        Shuffle so that recruits stay as autocorrelated as they are: into the rank order of an
        AR(1) series, whose rho is drawn from what the data leave plausible. Plain shuffles break up
        runs of good years, and so find a relationship between any two slow series; there is a
        warning if that is a risk. The blend's test then asks whether potential adds anything
        to the previous year. It needs `year`.
    by
        Extra key columns.

    Returns
    -------
    A row per group. For all `n` pairs: the best `scale`, the leave-one-out sums of squares
    `ss_cauchy`, `ss_mean` and `ss_geomean`, and `p_value`. For the `n_previous` pairs that
    follow another year's pair: `ss_previous`, `ss_blend`, `blend_weight` (w), `blend_scale`,
    `p_value_blend`, and to compare with them `ss_cauchy_subset` and `ss_mean_subset`. The
    `status` is `boundary` if the scale is 0 or infinite, or `too_few`.

    Examples
    --------
    >>> pairs = pl.DataFrame({"potential": range(1, 13), "recruits": range(10, 130, 10)})
    >>> pairs.rp.cauchy_test(99, seed=1)["p_value"].item()
    0.01
    """
    shuffles, seed = whole("permutations", permutations, 0, MOST_PERMUTATIONS), entropy(seed)
    needs = ["recruits", "year"] if flag("ar1", ar1) else ["recruits"]
    table = without_fit(table, by) if "fit" in table.columns else table
    series = Series(table, by, "cauchy_test", needs)
    pairs = series.pairs(lognormal=False)
    refuse_long_series(pairs, "cauchy_test")
    rho = np.full(pairs.count, np.nan)
    results = Results(pairs, _TEST_COLUMNS, ["scale", "blend_scale"])
    for group in pairs.each():
        rows = pairs.rows(group)
        s, r = series.potential[rows], series.recruits[rows]
        if len(rows) < 3 or not np.ptp(s):
            results.add([group], {"n": len(rows), "status": "too_few"})
            continue
        if not r.all():
            warn("zero recruits", f"no geometric mean in {pairs.name(group)}: some recruits are 0")
        previous, years = np.full(len(rows), -1), None if series.year is None else series.year[rows]
        if years is not None:
            previous[1:] = np.where(np.diff(years) == 1, np.arange(len(rows) - 1), -1)
        values = _predictors(s, r, previous)
        if shuffles:
            random = np.random.default_rng(pairs.seed(seed, group))
            p = cauchy.randomise(s, r, previous, shuffles, random, years if ar1 else None)
            if years is not None and not ar1:
                rho[group] = _autocorrelation(s, r, values["scale"], years)
            values["p_value"] = p.cauchy
            values["p_value_blend"] = p.blend if "ss_blend" in values else np.nan
        status = "ok" if 0 < values["scale"] < np.inf else "boundary"
        results.add([group], {**values, "status": status})
    warn_of_autocorrelation(pairs, rho, "the p-values are too small")
    return results.frame()


def _autocorrelation(s: Floats, r: Floats, scale: Floats, years: Ints) -> float:
    """That of the kernel's residuals, or of Ricker's if less: a smoother's bias leaves runs too."""
    logs = bool(s.all() and r.all())
    y = np.log(r) if logs else r
    residuals = [y - cauchy.weights(s, scale) @ y]
    if logs:
        residuals.append(fit_curve(CURVES["ricker"], s[None], r[None]).residuals[0])
    return float(np.fmin.reduce(autocorrelation(np.array(residuals), years)))


def _off_the_mean(values: Floats) -> Floats:
    """Each value less the mean of the others."""
    count = values.shape[-1]
    return centred(values) * np.divide(count, count - 1)


def _predictors(s: Floats, r: Floats, previous: Ints) -> dict[str, Any]:
    """The sums of squares of every predictor of one series."""
    (scale,), (squares,) = cauchy.best_scale(s[None], r[None])
    geomean = r / np.exp(_off_the_mean(np.log(r)))
    scored = previous >= 0
    values = {"n": len(s), "scale": scale, "ss_cauchy": squares, "n_previous": scored.sum()}
    values |= {"ss_mean": total(_off_the_mean(r) ** 2), "ss_geomean": total((r - geomean) ** 2)}
    if scored.sum() < 2:
        return values
    (mixed_scale,), (mixed,) = cauchy.best_scale(s[None], r[None], previous)
    weight, _ = cauchy.blend(r - cauchy.weights(s, mixed_scale) @ r, r, previous)
    return values | {
        "ss_previous": total((r - r[previous])[scored] ** 2),
        "ss_blend": mixed,
        "blend_weight": weight,
        "blend_scale": mixed_scale if weight > 0 else np.nan,
        "ss_cauchy_subset": total((r - cauchy.weights(s, scale) @ r)[scored] ** 2),
        "ss_mean_subset": total(_off_the_mean(r)[scored] ** 2),
    }
