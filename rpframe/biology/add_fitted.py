"""Put the predictions of ogives and power laws into a class table."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from rpframe.biology import lookup, samples, units
from rpframe.biology.iterations import Iterations
from rpframe.biology.ogives import (
    FACTOR_TEST,
    INFLATION,
    LEVEL,
    LINE,
    MISFIT,
    PLATEAU,
    SLOPE_EXTRAS,
)
from rpframe.biology.parameter_draws import Fits, drawn
from rpframe.biology.powers import PREDICTOR_TEST, covariance_columns
from rpframe.biology.sexes import sex_of
from rpframe.numerics.biology import relations
from rpframe.numerics.core.arrays import Bools, Floats, Ints
from rpframe.tables.arguments import By, fraction, names, whole
from rpframe.tables.columns import floats, keys_of, listed, locate, numbers, require
from rpframe.tables.errors import SchemaError, choice, hinted, warn
from rpframe.tables.groups import Groups, entropy
from rpframe.tables.matching import refuse_lost_keys
from rpframe.tables.verb import Frame, eager, verb
from rpframe.tables.vocabulary import STOCK_KEYS

_RULES = ("extrapolate", "hold", "null")
_ESTIMATES = {*LINE, *LEVEL, "x_min", "x_max", "threshold", "held", *MISFIT, *SLOPE_EXTRAS}
_ESTIMATES |= {INFLATION, *PLATEAU}
_NOTES = {"n", "n_dropped", "status", "response", "on", "weights", "information"}
_OF_FEMALES = ("fecundity", "female_maturity", "female_weight")


@verb
def add_fitted(
    table: pl.DataFrame,
    /,
    fits: Frame,
    name: str,
    *,
    on: By = None,
    beyond: str | tuple[str, str] | None = None,
    nearest: int | None = None,
    significance: float | None = None,
    draws: int | None = None,
    seed: int | None = None,
    by: By = None,
) -> pl.DataFrame:
    """Add the predictions of `fit_ogive` or `fit_power` as a column, or replace that column.

    Rows are matched on every key or factor of `fits` that the table has. `cohort` is
    year − age unless it is a column. A row with no usable fit is null, with a warning.
    Several fits for one row are an error, so choose a season by giving the table that column.
    Sizes that seem to be in another unit than the sample's are warned of.

    Parameters
    ----------
    fits
        A table of fits, or one typed from a paper: `on`, `slope` and `intercept` or `x50`
        for an ogive, with `plateau` if it levels off below 1; `intercept` and
        `<predictor>_exponent` in natural logs for a power law. To hold a value beyond a range,
        add its end: `x_max`, or `<predictor>_max`.
    name
        The column to write, such as `maturity` or `fecundity`.
    on
        The table's columns for the predictors, in order, if the fits name them otherwise.
    beyond
        Outside the sampled range, `"extrapolate"`, `"hold"` the value at its end, or give
        `"null"`. A pair sets the rules below and above. If none is chosen the curve is
        extrapolated, and a power law warns of it.
    nearest
        A cohort or year without a usable fit takes the mean prediction of so many of the
        nearest that have one, or of all if there are fewer. Two that tie for the last place
        share it. `<name>_filled` marks those rows.
    significance
        An ogive is usable only if its intercept and slope are significant at this level.
    draws, seed
        Repeat the table so many times, under the key `iter`, each time with parameters drawn
        from their sampling distribution. A table that has `iter` gets one draw for each, so
        calls can be chained; with one seed, each `name` still gets its own random numbers.
        An ogive's variances are multiplied by its `variance_inflation`. Separate
        fits are drawn independently and the rows of one fit with `factors` together, so pass
        all of them. A typed ogive needs `x50_se` and `slope_se`, and may have `plateau_se`:
        they are taken as independent. A typed power law needs its covariances. The limits are
        100,000 draws and 50 million rows.
    by
        Extra key columns.

    Examples
    --------
    >>> ogive = pl.DataFrame({"on": "age", "x50": 4.0, "slope": 1.2})
    >>> pl.DataFrame({"age": [4]}).rp.add_fitted(ogive, "maturity")["maturity"].item()
    0.5
    """
    samples.column_names(name=name)
    fits = eager(fits, "fits")
    curves = FittedCurves(fits, beyond)
    runs = None if draws is None else Iterations(table, draws)
    table = table if runs is None else runs.table
    rows = samples.with_cohort(table, fits.columns)
    keys = keys_of(rows, by)
    shared = [key for key in curves.keys if key in rows.columns]
    refuse_lost_keys(fits, shared, "fits", (*STOCK_KEYS, "year"))
    lookup.refuse_repeats(fits, shared, "fits")
    count = 0 if nearest is None else whole("nearest", nearest, 1)
    usable = curves.usable(significance)
    links, borrowed = lookup.serving(rows, fits, shared, usable, count)
    xs = curves.predictors(rows, names(on), keys)
    estimates = np.array([curves[each] for each in curves.parameters])
    if runs is None:
        parameters = estimates[:, links.donor]
    else:
        needed = np.bincount(links.donor, minlength=fits.height) > 0
        uncertain = Fits(fits, curves.keys, curves.factors, curves.parameters, needed)
        errors = drawn(uncertain, runs.count, entropy(seed), name)
        parameters = (estimates[..., None] + errors)[:, links.donor, runs.draw[links.target]]
    at = [x[links.target] for x in xs]
    predictions, outside = curves.at(links.donor, at, parameters)
    stocks = Groups(fits, [key for key in shared if key == "stock"])
    for predictor, x, (low, high) in zip(curves.named(names(on)), at, curves.ranges, strict=True):
        units.warn_of_predictor(predictor, x, links.donor, stocks, curves[low], curves[high])
    values = links.mean(predictions, table.height)
    units.warn_of_weights(table, name, values)
    unserved = np.bincount(links.target, minlength=table.height) == 0
    if "threshold" in fits.columns and xs:
        # The held value needs no fit, so it stands even where the fit above it failed.
        own = lookup.places_in(rows, fits, shared)
        threshold, held = (np.append(curves[each], np.nan)[own] for each in ("threshold", "held"))
        below = xs[0] < threshold
        values, unserved, borrowed = (
            np.where(below, held, values),
            unserved & ~below,
            borrowed & ~below,
        )

    if name in _OF_FEMALES and "sex" in table.columns:
        unserved &= sex_of(table).fill_null(True).to_numpy()
    if unserved.any():
        warn(
            "no fit",
            f"{name} is null in {unserved.sum()} rows that have no usable fit (first: "
            f"{locate(rows, int(unserved.argmax()), [*keys, *shared])}); see the fits' keys and "
            "status" + ("" if count else ", or borrow from other cohorts or years with nearest="),
        )
    if beyond is None and curves.powers and outside.any():
        first = locate(rows, int(links.target[outside].min()), keys)
        warn(
            "extrapolated",
            f"{name} is extrapolated beyond the sampled range (first: {first}); "
            'choose beyond="extrapolate" or beyond="hold"',
        )
    marked = count or f"{name}_filled" in table.columns
    marks = [pl.Series(f"{name}_filled", borrowed & ~np.isnan(values))] if marked else []
    if name == "fecundity" and "fecundity_assumed" in table.columns:
        marks.append(pl.Series("fecundity_assumed", np.zeros(table.height, bool)))
    return table.with_columns(floats(name, values), *marks)


class FittedCurves:
    """A table of fits as functions. Its columns say whether they are ogives or power laws."""

    def __init__(self, fits: pl.DataFrame, beyond: str | tuple[str, str] | None) -> None:
        self.fits, columns = fits, fits.columns
        self.powers = [c.removesuffix("_exponent") for c in columns if c.endswith("_exponent")]
        self.flat = not self.powers and "slope" not in columns
        if self.flat and "proportion" not in columns:
            fault = f"fits is neither ogives nor power laws: it has {listed(columns)}"
            hint = 'it needs "slope", "<predictor>_exponent" or "proportion"; see fit_ogive'
            raise SchemaError(hinted(fault, hint))
        if self.powers:
            self.parameters = ["intercept", *(f"{name}_exponent" for name in self.powers)]
        else:
            anchor = "x50" if "x50" in columns and "intercept" not in columns else "intercept"
            self.parameters = ["proportion"] if self.flat else [anchor, "slope"]
            self.parameters += ["plateau"] if "plateau" in columns and not self.flat else []
        self.ranges = [
            (f"{x}_min", f"{x}_max") for x in self.powers or ([] if self.flat else ["x"])
        ]
        tested = [name.removesuffix("_df") for name in columns if name.endswith("_df")]
        self.factors = [name for name in tested if name in columns]
        ends = ("exponent", "exponent_se", "min", "max", *PREDICTOR_TEST)
        own = {f"{x}_{end}" for x in self.powers for end in ends}
        own |= {f"{x}_{end}" for x in tested for end in FACTOR_TEST}
        own |= covariance_columns(self.powers).keys()
        self.keys = [name for name in columns if name not in _ESTIMATES | _NOTES | own]
        rule = "extrapolate" if beyond is None else beyond
        self.rules = (rule, rule) if isinstance(rule, str) else tuple(rule)
        if len(self.rules) != 2:
            raise ValueError(f"beyond must be one rule, or one below and one above, not {beyond!r}")
        for each in self.rules:
            choice("beyond", each, _RULES)
        self.ends = [
            pair[side] for pair in self.ranges for side in (0, 1) if self.rules[side] != _RULES[0]
        ]
        held = ["held"] if "threshold" in columns else []
        require(fits, [*self.parameters, *self.ends, *held], "fits")
        if self.parameters[:2] == ["intercept", "slope"]:
            self._warn_of_x50()

    def _warn_of_x50(self) -> None:
        # Both are often printed to two or three digits.
        logit = self["intercept"] + self["slope"] * self["x50"]
        if (differ := np.abs(logit) > 0.05 * np.maximum(np.abs(self["intercept"]), 1)).any():
            where = locate(self.fits, int(differ.argmax()), self.keys)
            warn(
                "two anchors",
                f"x50 is not −intercept/slope (first: {where}), and goes unused; "
                'to predict from x50, use .drop("intercept")',
            )

    def __getitem__(self, name: str) -> Floats:
        if name not in self.fits.columns:
            return np.full(self.fits.height, np.nan)
        share = name in ("proportion", "held", "plateau")
        values = numbers(self.fits, name, kind="proportion" if share else "real")
        # A plain ogive may have been stacked under some with a plateau.
        return np.nan_to_num(values, nan=1) if name == "plateau" else values

    def usable(self, significance: float | None) -> Bools:
        """The fits that can predict."""
        usable: Bools = ~np.isnan(np.sum([self[name] for name in self.parameters + self.ends], 0))
        if "status" in self.fits.columns and not self.flat:
            # A typed row that was stacked under fitted ones has no status.
            usable &= (self.fits["status"].cast(pl.String).fill_null("ok") == "ok").to_numpy()
        if significance is not None:
            level = fraction("significance", significance)
            require(self.fits, ["intercept_p", "slope_p"], "significance=")
            usable &= (self["intercept_p"] < level) & (self["slope_p"] < level)
        return usable

    def named(self, on: list[str]) -> list[str]:
        """The table's column for each predictor: `on`, or else the fits' own names."""
        if on and len(on) != len(self.ranges):
            raise ValueError(f"the fits have {len(self.ranges)} predictors, but on is {on!r}")
        if on or self.flat or self.powers:
            return on or self.powers
        found = self.fits["on"].drop_nulls().unique() if "on" in self.fits.columns else None
        if found is not None and not self.fits.height:
            return ["x"]
        if found is None or len(found) != 1:
            fault = 'the column "on" of the ogives must name their one predictor'
            raise SchemaError(hinted(fault, 'pass on="age" or on="length"'))
        return found.to_list()

    def predictors(self, table: pl.DataFrame, on: list[str], keys: Sequence[str]) -> list[Floats]:
        """The table's values of each predictor."""
        columns = self.named(on)
        if not (on or self.flat or self.powers or self.fits.height):
            return [np.full(table.height, np.nan)]
        require(table, columns, "add_fitted")
        if self.flat or self.powers:
            return [numbers(table, name, keys, "amount") for name in columns]
        return [samples.predictor(table, columns[0], keys)]

    def at(self, fit: Ints, xs: list[Floats], parameters: Floats) -> tuple[Floats, Bools]:
        """Predictions from some fits' parameters, and which lie outside the sampled range."""
        outside, bounded = np.zeros(len(fit), bool), []
        for x, pair in zip(xs, self.ranges, strict=True):
            for rule, name, past in zip(self.rules, pair, (np.less, np.greater), strict=True):
                end = self[name][fit]
                outside |= past(x, end)
                if rule != "extrapolate":
                    x = np.where(past(x, end), end if rule == "hold" else np.nan, x)
            bounded.append(x)
        first, *rest = parameters
        if self.flat:
            return first, outside
        if self.powers:
            return relations.power_law(first, *zip(bounded, rest, strict=True)), outside
        if self.parameters[0] == "x50":
            values = relations.logistic(bounded[0], first, rest[0])
        else:
            values = relations.expit(first + rest[0] * bounded[0])
        if "plateau" in self.parameters:
            values = values * rest[1].clip(0, 1)  # a draw may pass the bounds
        return np.where(xs[0] < self["threshold"][fit], self["held"][fit], values), outside
