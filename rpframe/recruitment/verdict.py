"""The verdict on each index: does it predict recruits better than the base does?"""

from collections import defaultdict
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from rpframe.numerics.core.arrays import Floats, Ints, slices
from rpframe.numerics.recruitment import index_test
from rpframe.numerics.recruitment.correlated_errors import (
    AR1Errors,
    CorrelatedErrors,
    RandomWalkErrors,
)
from rpframe.numerics.recruitment.curves import CURVES, Curve
from rpframe.numerics.recruitment.index_test import Evidence, Outcome
from rpframe.potential.definitions import MODELS_OWN, SAME_INDEX, available, default_index
from rpframe.potential.indices import chosen, yearly
from rpframe.potential.series import Series
from rpframe.recruitment.inputs import pairs_only
from rpframe.recruitment.models import FitOptions, model_names
from rpframe.recruitment.sizes import MOST_SIMULATIONS, flag, refuse_long, refuse_many
from rpframe.tables.arguments import By, names, whole
from rpframe.tables.classes import is_class_table
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.groups import Groups, entropy
from rpframe.tables.parallel import in_parallel
from rpframe.tables.results import Results
from rpframe.tables.verb import KNOWN, verb

_FEWEST_PAIRS, _MOST_PAIRS = 10, 1000
# A series whose logarithm varies by less than this is constant, even in single precision.
_CONSTANT = 1e-6
# A curve of the wrong shape favours one index a little in every stock, and a pool adds that up. So
# in a pool each stock takes the likeliest of these, which have two parameters each.
POOL_MODELS = ("ricker", "beverton_holt", "hockey_stick")
_COLUMNS = {
    "n": int,
    **dict.fromkeys(("rho", "gain", "gain_se", "p_value", "power"), float),
    "verdict": str,
}


@verb(reads=KNOWN)
def compare_indices(
    table: pl.DataFrame,
    /,
    base: str = "ssb",
    model: str | None = None,
    *,
    pool: bool = False,
    simulations: int = 200,
    seed: int | None = None,
    drift: bool = False,
    n_jobs: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Test whether each index predicts recruits better than a base index does.

    Good and poor year classes come in runs, and a test that takes years as independent names
    false winners. So each index is fitted with AR(1) residuals, and is scored on what is new in
    each year, left out of the fit in turn. Only the years that both indices have are used. A
    class table gives every index that its columns allow.

    Parameters
    ----------
    base
        The index to beat.
    model
        One parametric curve, as in `fit_sr`. The error is lognormal. By default it is Ricker's for
        single stocks. In a pool, where the bias from a curve of the wrong shape adds up, each stock
        takes the likeliest of Ricker, Beverton-Holt and the hockey stick for its two indices.
    pool
        Judge each index over all values of `stock` together. Other keys stay apart.
    simulations, seed
        How many series are simulated for `power`, and what makes them repeatable. With 0,
        `power` is null. Nothing else depends on them.
    drift
        Let productivity walk at random about a steady trend, in place of AR(1) residuals, so
        that an index gets no credit for merely sharing a trend with recruitment.
    n_jobs
        Workers, as in joblib. The result does not depend on them.
    by
        Extra key columns.

    Returns
    -------
    A row per stock and index other than the base:
    `n`, `rho`
        The pairs compared, and the AR(1) coefficient of this index's fit. With `drift`, `rho` is
        the autocorrelation that the walk leaves.
    `gain`, `gain_se`, `p_value`
        The base's root mean square error in ln R less this index's, its standard error, and
        the two-sided test. They are null, with a warning, for fewer than 10 pairs.
    `power`
        How often the verdict would be `better` if this index were the truth: the share of
        series simulated from its own fit, at its own potentials, in which it beats the base.
    `verdict`
        `better` or `worse` if `p_value` is below 0.05; `identical` if the index is a multiple
        of the base, but for a file's rounding; otherwise `undecided`. That does not mean that
        there is no difference: where `power` is low, the data could not have shown one.
    `n_stocks`
        With `pool` only: the stocks that count, which leaves out those with too few pairs and
        those where the index is identical. `n` is their total, and `rho` and `gain` their means.

    Examples
    --------
    >>> cod = rp.datasets.cod().with_columns(sex_ratio=0.5, female_maturity="maturity")
    >>> cod.rp.compare_indices(seed=1).filter(index="fsb")["verdict"].item()
    'identical'
    """
    models = _models(model, flag("pool", pool))
    noise = RandomWalkErrors() if flag("drift", drift) else AR1Errors()
    simulations, seed = whole("simulations", simulations, 0, MOST_SIMULATIONS), entropy(seed)
    options = FitOptions(models, ar1=not drift, drift=drift)
    series = _series(pairs_only(table, by, "compare_indices", options), base, by)
    matches = _matches(series, base)
    if pool and "stock" not in series.keys and len(series.keys) > 1:
        fault = 'pool=True joins the values of "stock", and the table has no such column'
        raise SchemaError(hinted(fault, 'rename the key that tells stocks apart to "stock"'))
    refuse_many(f"simulations={simulations:,} for each index", simulations * matches.groups.count)
    curves = [CURVES[name] for name in models]
    found = _test_all(series, matches, curves, noise, simulations, seed, n_jobs)
    return _pooled(matches, found, model is None) if pool else _apart(matches, found)


def _models(model: str | None, pool: bool) -> list[str]:
    if model is None:
        return list(POOL_MODELS) if pool else ["ricker"]
    if len(names(model)) > 1:
        fault = "compare_indices takes one model, since trying several finds false winners"
        raise ValueError(hinted(fault, "choose it first, with the base index alone"))
    (name,) = model_names(model)
    if name not in CURVES:
        raise ValueError(f"correlated residuals need a parametric curve, and {name} is a smoother")
    if not CURVES[name].needs_spawners:
        raise ValueError(f"the model {name} ignores potential, so it cannot tell indices apart")
    return [name]


def _series(table: pl.DataFrame, base: str, by: By) -> Series:
    if not isinstance(base, str):
        raise TypeError(f"base must be the name of one index, not {base!r}")
    if is_class_table(table) and "potential" not in table.columns:
        if base == "ssb" and default_index(table) == MODELS_OWN:
            fault = f'the table cannot give the base "ssb", but only {listed(available(table, by))}'
            hint = f'add weight and maturity, or set a second index against base="{MODELS_OWN}"'
            raise SchemaError(hinted(fault, hint))
        table = yearly(table, names([*chosen(table, [], by), base]), None, by)
    return Series(table, by, "compare_indices", ["index", "year", "recruits"])


class _Matches(NamedTuple):
    """Each index beside its base, on the years that both can use."""

    # The groups, with the rows of those years. A base has none.
    groups: Groups
    # For each row of the table, the base's row of the same year.
    base_row: Ints
    # The groups that are not a base; and by group, which repeat their base and which can be tested.
    rivals: Ints
    identical: np.ndarray
    testable: np.ndarray


def _matches(series: Series, base: str) -> _Matches:
    groups = series.groups
    index = groups.labels["index"].cast(pl.String)
    is_base = index.eq_missing(base).to_numpy()
    if groups.count and not is_base.any():
        fault = f'there is no index "{base}", only {listed(index.unique().sort())}'
        raise DataError(hinted(fault, "compute it too, or choose another with base="))
    if groups.count and is_base.all():
        fault = f'the table has no index but "{base}", so there is nothing to compare'
        raise DataError(hinted(fault, "compute several with .rp.indices()"))
    others = [key for key in series.keys if key != "index"]
    stock = Groups(groups.labels, others).ids
    rows = pl.DataFrame({"stock": stock[groups.ids], "year": series.year}).with_row_index("row")
    usable = series.paired & ~series.zeros()
    bases = rows.filter(usable & is_base[groups.ids])
    beside = rows.join(bases, on=["stock", "year"], how="left", maintain_order="left")["row_right"]
    shared = groups.where(usable & ~is_base[groups.ids] & beside.is_not_null().to_numpy())
    base_row = beside.fill_null(0).to_numpy()
    refuse_long(shared, _MOST_PAIRS, "compare_indices")

    identical, testable, differ = np.zeros((3, groups.count), bool)
    for block in shared.blocks():
        s, r = (np.log(block.take(values)) for values in (series.potential, series.recruits))
        at = block.take(base_row)
        base_s, base_r = np.log(series.potential[at]), np.log(series.recruits[at])
        differ[block.ids] = np.ptp(r - base_r, axis=1) > _CONSTANT
        departures = np.abs(np.expm1(s - base_s - np.median(s - base_s, axis=1, keepdims=True)))
        identical[block.ids] = (departures.max(axis=1) <= SAME_INDEX) & (block.size > 2)
        varies = np.min([np.ptp(values, axis=1) for values in (s, base_s, r)], axis=0) > _CONSTANT
        testable[block.ids] = varies & (block.size >= _FEWEST_PAIRS)
    if differ.any():
        fault = f'the recruits of {groups.some(differ)} are not those of the base "{base}"'
        raise groups.refusal(
            differ, fault, "indices must predict the same recruits: use one lag for all"
        )
    if (untested := ~(is_base | identical | testable)).any():
        warn(
            "untested",
            f"{groups.some(untested)} could not be tested: that takes {_FEWEST_PAIRS} years "
            f'shared with "{base}", in which recruits and both indices vary',
        )
    return _Matches(shared, base_row, np.flatnonzero(~is_base), identical, testable & ~identical)


class _Found(NamedTuple):
    """By group: the evidence of the data and then of each simulation, and the autocorrelation."""

    evidence: Evidence
    rho: Floats


def _test_all(
    series: Series,
    matches: _Matches,
    curves: list[Curve],
    noise: CorrelatedErrors,
    simulations: int,
    seed: int,
    n_jobs: int | None,
) -> _Found:
    """Run the testable groups, stacking those whose years have the same gaps."""
    groups, alike = matches.groups, defaultdict(list)
    assert series.year is not None
    for group in np.flatnonzero(matches.testable).tolist():
        years = series.year[groups.rows(group)]
        alike[(years - years[0]).tobytes()].append(group)
    batches, tasks = [], []
    for same in alike.values():
        years = series.year[groups.rows(same[0])]
        for part in slices(
            len(same), index_test.cells(curves[0], len(years)) * (20 + simulations), 2**19
        ):
            rows = np.stack([groups.rows(group) for group in same[part]])
            potentials = series.potential[matches.base_row[rows]], series.potential[rows]
            seeds = [groups.seed(seed, group) for group in same[part]] if simulations else []
            batches.append(same[part])
            tasks.append(
                (curves, noise, years, potentials, series.recruits[rows], simulations, seeds)
            )
    evidence = np.full((len(Evidence._fields), groups.count, 1 + simulations), np.nan)
    rho = np.full(groups.count, np.nan)
    for ids, found in zip(batches, in_parallel(_test_batch, tasks, n_jobs), strict=True):
        evidence[:, ids], rho[ids] = found
    return _Found(Evidence(*evidence), rho)


def _test_batch(*task: Any) -> tuple[Any, Any]:
    """One batch. Its matrices are small, so BLAS's threads would mostly wait on each other."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        return index_test.evidence_for(*task)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _apart(matches: _Matches, found: _Found) -> pl.DataFrame:
    ids, counts = matches.rivals, matches.groups.sizes[matches.rivals]
    outcome = index_test.t_test(Evidence(*(values[ids] for values in found.evidence)), counts)
    results = Results(matches.groups, _COLUMNS)
    results.add(
        ids, {"n": counts, "rho": found.rho[ids], **_stated(outcome, matches.identical[ids])}
    )
    return results.frame()


def _pooled(matches: _Matches, found: _Found, any_shape: bool) -> pl.DataFrame:
    groups = matches.groups
    pools = Groups(groups.labels[matches.rivals], [key for key in groups.keys if key != "stock"])
    results = Results(pools, {**_COLUMNS, "n_stocks": int})
    for pool in range(pools.count):
        members = matches.rivals[pools.rows(pool)]
        ids = members[matches.testable[members]]
        identical = not ids.size and matches.identical[members].any()
        if identical:
            ids = members[matches.identical[members]]
        counts = groups.sizes[ids]
        outcome = index_test.pooled_t_test(
            Evidence(*(each[ids] for each in found.evidence)), counts, any_shape=any_shape
        )
        values = {"n": counts.sum(), "rho": found.rho[ids] @ counts / counts.sum()}
        results.add([pool], values | _stated(outcome, np.array(identical)) | {"n_stocks": len(ids)})
    return results.frame()


def _stated(outcome: Outcome, identical: np.ndarray) -> dict[str, Any]:
    """The result's columns, from the outcomes of the data and the simulations on the last axis."""
    gain, gain_se, p_value = (values[..., 0] for values in outcome)
    decided = outcome.p_value < index_test.SIGNIFICANCE
    better = decided & (outcome.gain > 0)
    power = better[..., 1:].sum(axis=-1) / (better.shape[-1] - 1)
    return {
        "gain": np.where(identical, 0, gain),
        "gain_se": np.where(identical, 0, np.where(np.isnan(gain), np.nan, gain_se)),
        "p_value": np.where(identical, 1, p_value),
        "power": np.where(np.isnan(gain) & ~identical, np.nan, power),
        "verdict": np.select(
            [identical, better[..., 0], decided[..., 0]],
            ["identical", "better", "worse"],
            "undecided",
        ),
    }
