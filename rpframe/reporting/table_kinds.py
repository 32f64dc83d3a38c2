"""The kinds of table that `summary` knows: how to tell each, and what to show of it."""

from collections.abc import Callable
from typing import NamedTuple

import polars as pl
from polars import col

from rpframe.potential.indices import indices
from rpframe.potential.series import year_table
from rpframe.recruitment.views import glance
from rpframe.tables.assumed import MARK
from rpframe.tables.check import check
from rpframe.tables.errors import DataError, SchemaError
from rpframe.tables.vocabulary import FBAR_COLUMNS

# A table and its keys give the rows to show, and their labels.
Digest = Callable[[pl.DataFrame, list[str]], tuple[pl.DataFrame, list[str]]]


class Kind(NamedTuple):
    """A kind of table.

    Attributes
    ----------
    signs
        The columns that tell it from the kinds after it in `KINDS`.
    digest
        What to show; None to describe each column.
    """

    title: str
    signs: str
    digest: Digest | None = None


def _grouped(table: pl.DataFrame, keys: list[str], *values: pl.Expr) -> pl.DataFrame:
    values += (col(MARK).max(),) if MARK in table.columns else ()
    return table.group_by(keys, maintain_order=True).agg(values) if keys else table.select(values)


def _span(name: str) -> pl.Expr:
    low, high = (
        end.cast(pl.String).str.strip_suffix(".0") for end in (col(name).min(), col(name).max())
    )
    return pl.when(low == high).then(low).otherwise(low + " to " + high).alias(f"{name}s")


def _last(name: str) -> pl.Expr:
    """A column's value in the last year that has one."""
    return col(name).sort_by("year").drop_nulls().last().alias(f"last_{name}")


def rows(shown: str, labels: str = "") -> Digest:
    """Show some columns of every row."""

    def digest(table: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, list[str]]:
        values = [name for name in (*shown.split(), MARK) if name in table.columns]
        own = [name for name in dict.fromkeys((*keys, *labels.split())) if name in table.columns]
        return table.select(*own, *(name for name in values if name not in own)), own

    return digest


def _end_years(shown: str) -> Digest:
    """Show some columns in the first and last years."""

    def digest(table: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, list[str]]:
        ends = (col("year") == col("year").min()) | (col("year") == col("year").max())
        stocks = [key for key in keys if key == "stock"]
        # Under a plan, F changes from year to year and between draws, so it labels nothing.
        levels = table.select(*keys, "year").is_duplicated().any()
        digest = rows(shown, "f year") if levels else rows(f"f {shown}", "year")
        return digest(table.filter(ends.over(stocks) if stocks else ends), keys)

    return digest


def _best_f(of: str, shown: str) -> Digest:
    """Show some columns at the level of F, of those tried, that gives the most of one."""

    def digest(table: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, list[str]]:
        best = col(of).arg_max()
        names = [name for name in ("f", *shown.split()) if name in table.columns]
        values = [col(name).get(best) for name in names]
        return _grouped(table, keys, _span("f").alias("f_tried"), *values), keys

    return digest


def _classes(table: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, list[str]]:
    size = "age" if "age" in table.columns else "length"
    values = [_span(name) for name in ("year", size) if name in table.columns]
    if table.schema.get("plus_group") == pl.Boolean:
        values.append(col("plus_group").max())
    if "sex" in table.columns and "sex" not in keys:
        values.append(col("sex").n_unique().alias("sexes"))
    own = (*FBAR_COLUMNS, "n_unit", "weight_unit", "potential_unit")
    values += [col(name).drop_nulls().first() for name in own if name in table.columns]
    return _grouped(table, keys, *values), keys


def _years(table: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, list[str]]:
    table = year_table(table, keys)
    keys = list(dict.fromkeys([*keys, *["index"] * ("index" in table.columns)]))
    potential, columns = col("potential"), table.columns
    values = [_span("year")] if "year" in columns else []
    values += [potential.min().alias("lowest"), potential.max().alias("highest")]
    if "year" in columns:
        latest = ("potential", "depletion", "relative_potential")
        values += [_last(name) for name in latest if name in columns]
    if "recruits" in columns:
        values.append(
            (potential.is_not_null() & col("recruits").is_not_null()).sum().alias("pairs")
        )
        values.append(col("recruits").median().alias("median_recruits"))
    values += [col(name).median() for name in ("limit", "f_limit", "ratio_cv") if name in columns]
    flags = ("below_replacement", "below_limit", "above_f_limit")
    values += [col(name).mean().alias(f"share_{name}") for name in flags if name in columns]
    return _grouped(table, keys, *values), keys


def _problems(table: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, list[str]]:
    labels = ["severity", "problem"]
    values = [pl.len().alias("rows"), *([_span("year")] if "year" in table.columns else [])]
    return table.group_by(labels).agg(values).sort(labels), labels


_parameters = rows(
    "n a b c sigma status rho r2 aicc_weight span scale steepness r0 drift_sd drift_p"
)


def _fits(table: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, list[str]]:
    return _parameters(glance(table, by=keys), keys)


def _powers(table: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, list[str]]:
    exponents = [name for name in table.columns if name.endswith(("_exponent", "_exponent_se"))]
    shown = [*keys, "intercept", *exponents, "n", "status"]
    return table.select(name for name in shown if name in table.columns), keys


def _benchmarks(table: pl.DataFrame, keys: list[str]) -> tuple[pl.DataFrame, list[str]]:
    """Each point's rows together, and the base's first."""
    outer = [key for key in keys if key not in ("index", "point")]
    place = col("rp:row").min().over(*outer, "point")
    if {"index", "base"} <= set(table.columns):
        table = table.with_row_index("rp:row").sort(place, col("index") != col("base"), "rp:row")
    labels = " ".join(name for name in ("point", "index") if name not in outer)
    digest = rows("value rebuilt year latest catch change status", labels)
    return digest(table.drop(MARK, strict=False), outer)


def of_classes(table: pl.DataFrame, keys: list[str]) -> list[tuple[str, pl.DataFrame, list[str]]]:
    """What follows from a class table: its indices and its problems, each with a heading."""
    parts = []
    try:
        parts.append(("Its indices:", *_years(indices(table, by=keys), keys)))
    except (SchemaError, DataError) as error:
        parts.append((f"No indices: {str(error).splitlines()[0]}", pl.DataFrame(), []))
    problems = check(table, by=keys)
    heading = ".rp.check() lists:" if problems.height else ".rp.check() finds no problems."
    return [*parts, (heading, *_problems(problems, keys))]


_POINTS = "f_msy msy potential_msy f_msy_lower f_msy_upper"
_EQUILIBRIUM = (
    "f_msy msy potential_msy extrapolation f_crash f_max f_01 f_spr30 f_spr40 fbar_min fbar_max "
    "status"
)
_SPREAD = "potential_q05 potential_q50 potential_q95 catch_q50 risk"
CLASSES = [
    Kind("Class table", f"{size} {value}", _classes)
    for size in ("age", "length")
    for value in ("maturity", "m", "spawning_output")
]
YEARS = [
    Kind("Year table", name, _years) for name in ("potential", "ssb", "fsb", "tep", "constant")
]
KINDS = [
    Kind("The assessment's points, in each index", "point value rebuilt", _benchmarks),
    Kind("Problems", "severity problem", _problems),
    Kind("Stock-recruit fits", "model fit", _fits),
    Kind("Draws of stock-recruit parameters", "model draw a", _parameters),
    Kind("Stock-recruit parameters", "model a", _parameters),
    Kind("Stock-recruit parameters", "model log_a", _parameters),
    Kind(
        "Estimates",
        "term estimate",
        rows("estimate std_error conf_low conf_high status", "term"),
    ),
    Kind(
        "Verdicts on the indices, against the base",
        "gain verdict",
        rows("verdict gain gain_se p_value power n n_stocks rho"),
    ),
    Kind("Cross-validation", "rmse_log", rows("n rmse_log skill rmse_diff rmse_diff_se status")),
    Kind("Held-out predictions", "fold predicted"),
    Kind("Predicted recruits", "fitted pred_low"),
    Kind("Distributions of recruitment", "cdf"),
    Kind("Cauchy tests", "ss_cauchy p_value", rows("n scale ss_cauchy ss_mean p_value status")),
    Kind(
        "Landmarks of the curve",
        "potential_peak",
        rows(
            "potential_peak recruits_peak potential_half_max slope_origin depensatory c_low c_high "
            "status"
        ),
    ),
    Kind(
        "Advice points",
        "f_msy_uncapped",
        rows(f"limit limit_pa trigger f_lim f_p05 f_msy_uncapped {_POINTS} n_excluded status"),
    ),
    Kind(
        "Stochastic reference points",
        "f_msy f_p05",
        rows(f"{_POINTS} f_p05 f_p50 limit limit_pa n_excluded status"),
    ),
    Kind("Reference points, first and last years", "f_spr30 year", _end_years(_EQUILIBRIUM)),
    Kind("Reference points", "f_spr30", rows(_EQUILIBRIUM)),
    Kind(
        "Medians and intervals",
        "quantity median",
        rows("median low high n n_missing", "f year potential quantity"),
    ),
    Kind(
        "Management by each index",
        "managed_by",
        rows("f catch risk lost_yield added_risk status", "managed_by"),
    ),
    Kind("Forecast, first and last years", "year potential_q50", _end_years(_SPREAD)),
    Kind(
        "Forecast, first and last years",
        "year potential_mean",
        _end_years("potential_mean catch_mean risk"),
    ),
    Kind(
        "Long-term simulation, at the F with the highest mean catch",
        "f catch_mean",
        _best_f("catch_mean", f"catch_mean {_SPREAD} n_draws n_excluded settled"),
    ),
    Kind(
        "Projection, first and last years",
        "year f potential catch model",
        _end_years("potential recruits catch relative_potential"),
    ),
    Kind(
        "Equilibria, at the F with the highest catch",
        "f catch potential biomass model",
        _best_f("catch", "catch potential recruits status"),
    ),
    Kind("Per recruit, at the F with the highest yield", "f ypr", _best_f("ypr", "ypr spr bpr")),
    Kind("Status against limits", "potential below_limit", _years),
    Kind("Depletion", "potential depletion", _years),
    Kind("Limits", "rule limit", rows("limit status")),
    Kind("Ogives", "response x50", rows("x50 x50_se slope slope_se n lack_of_fit_p status")),
    Kind("Proportions by level", "response proportion", rows("proportion n status")),
    Kind("Power laws", "response intercept", _powers),
    Kind("Age-length key", "p_length"),
    Kind("Mean biology", "mean_maturity"),
    Kind("Shares of the potential by class", "f share"),
    *YEARS[:1],
    *CLASSES,
    *YEARS[1:],
]
