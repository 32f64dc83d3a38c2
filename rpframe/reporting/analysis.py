"""Run the verbs on one stock, and record what could not be done and why."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from rpframe import verbs
from rpframe.plots.figure import keys_in
from rpframe.plots.inputs import first_model
from rpframe.potential.averaging import Years
from rpframe.potential.definitions import available, needed
from rpframe.potential.series import Series
from rpframe.reference.fishery import Fbar
from rpframe.tables.classes import is_class_table
from rpframe.tables.columns import listed, require
from rpframe.tables.errors import DataError, SchemaError, doubts
from rpframe.tables.groups import Groups
from rpframe.tables.vocabulary import INDICES

_RUNS = 1000


@dataclass(frozen=True)
class Settings:
    """The arguments of `report` that shape the analysis."""

    fbar: Fbar
    years: Years
    index: list[str]
    models: list[str]
    limit: float | str | pl.DataFrame | None
    horizon: int
    f: list[float] | None
    lag: int | None
    iterations: int
    seed: int


class Analysis:
    """One stock's results. Each is None if it was left out, and `left_out` then says why.

    Attributes
    ----------
    model
        The one curve under which the indices are compared.
    """

    def __init__(self, table: pl.DataFrame, settings: Settings) -> None:
        self.settings = settings
        self.left_out: dict[str, str] = {}
        self.warnings: list[str] = []
        self.model = self.limit_rule = self.sampling = ""
        self.problems = verbs.check(table)
        self.table = self._sampled(table)
        self.classes = is_class_table(table)
        self.names = self._names()
        self.years = self._years()
        self.ratios = self._attempt("Ratios between indices", self._ratios)
        self.fits = self._attempt("Stock-recruit fits", self._fits)
        self.scores = self._attempt("Cross-validation", self._scores)
        self.chosen = None if self.fits is None else self._chosen(self.fits)
        self.replacement = self._attempt("Replacement", self._replacement)
        self.points = self._attempt("Reference points", self._points)
        self.per_recruit = self.equilibrium = None
        if self.points is not None:
            self.per_recruit = self._attempt("Per-recruit curves", self._per_recruit)
            self.equilibrium = self._attempt("MSY and equilibrium yield", self._equilibrium)
        self.status = self._attempt("Status", self._status)
        self.paths = self._attempt("Projection", self._paths)

    @property
    def base(self) -> str:
        """The index that the others are set against."""
        present = [] if self.years is None else self.years["index"].unique().sort().to_list()
        return "ssb" if "ssb" in present or not present else present[0]

    def _attempt(self, what: str, step: Callable[[], pl.DataFrame]) -> pl.DataFrame | None:
        result = None
        with doubts(silent=True) as found:
            try:
                result = step()
            except (SchemaError, DataError) as error:
                self.left_out[what] = str(error)
        self.warnings += [text for text in found.values() if text not in self.warnings]
        return result

    def _sampled(self, table: pl.DataFrame) -> pl.DataFrame:
        if "iter" not in table.columns:
            return table
        groups = Groups(table, ["iter"])
        if groups.count <= 1:
            return table.drop("iter")
        kept = np.linspace(0, groups.count - 1, min(groups.count, self.settings.iterations))
        self.sampling = (
            f"Results are medians over {len(kept)} of the {groups.count} iterations, "
            "each analysed alone. All were checked for problems."
        )
        return table.filter(np.isin(groups.ids, kept.round()))

    def _names(self) -> list[str]:
        """The indices to compute from a class table."""
        columns = self.table.columns
        if self.settings.index or not self.classes:
            return self.settings.index
        for name in INDICES:
            if lacking := [column for column in needed(name, columns) if column not in columns]:
                self.left_out[f"Index {name}"] = f"the table lacks {listed(lacking)}"
        return available(self.table)

    def _years(self) -> pl.DataFrame | None:
        """The year table. An impossible value costs only the indices that use it."""
        if not self.classes:
            return self._attempt("Indices", self._given_years)
        each = [self._attempt(f"Index {name}", partial(self._index, name)) for name in self.names]
        found = [years for years in each if years is not None]
        if found:
            self.names = [str(years["index"][0]) for years in found]
        return pl.concat(found, how="diagonal") if found else None

    def _index(self, name: str) -> pl.DataFrame:
        require(self.table, ["year", "n"], "an index by year")
        years = verbs.indices(self.table, name, lag=self.settings.lag)
        if not years["potential"].count():
            raise DataError("missing values leave no year with a potential")
        return years

    def _given_years(self) -> pl.DataFrame:
        years = Series(first_model(self.table, None), None, "a report", ["year"]).table
        label = pl.col("index").cast(pl.String) if "index" in years.columns else pl.lit("potential")
        years = years.with_columns(index=label.fill_null("potential"))
        if self.names:
            years = years.filter(pl.col("index").is_in(self.names))
        if not years.height:
            raise DataError("the table has no rows for the indices asked for")
        return years

    def _ratios(self) -> pl.DataFrame:
        years = _given(self.years, "an index by year")
        if years["index"].n_unique() < 2:
            raise DataError("there is only one index")
        return verbs.index_ratios(years, self.base)

    def _fits(self) -> pl.DataFrame:
        fits = verbs.fit_sr(_given(self.years, "an index by year"), self.settings.models)
        if not fits["fitted"].count():
            summary = verbs.glance(fits)
            statuses = listed(summary["status"].unique().sort())
            pairs = f"{summary['n'].max()!s} pairs of potential and recruits"
            raise DataError(f"no curve could be fitted to {pairs} (status {statuses})")
        return fits

    def _scores(self) -> pl.DataFrame:
        _given(self.fits, "a stock-recruit fit")
        scores = verbs.cross_validate(_given(self.years, "an index"), self.settings.models)
        if not scores["rmse_log"].count():
            raise DataError("there are too few pairs to hold any out")
        return scores

    def _chosen(self, fits: pl.DataFrame) -> pl.DataFrame:
        """The fits of the model that is most often `ok`, and among those predicts best."""
        ranks = verbs.glance(fits).group_by("model")
        ranked = ranks.agg(ok=(pl.col("status") == "ok").sum(), error=pl.col("aic").mean())
        if self.scores is not None:
            errors = self.scores.group_by("model").agg(error=pl.col("rmse_log").mean())
            ranked = ranked.drop("error").join(errors, on="model")
        ranked = ranked.sort(
            "ok", "error", "model", descending=[True, False, False], nulls_last=True
        )
        self.model = ranked["model"][0]
        return fits.filter(model=self.model)

    def _replacement(self) -> pl.DataFrame:
        years = _given(self.years, "an index by year")
        if self.classes:
            require(self.table, ["age", "m", "f"], "replacement")
        require(years, ["recruits"], "replacement")
        years = verbs.replacement(years)
        if not years["replacement"].count():
            raise DataError("missing values leave no year with a potential per recruit")
        return years

    def _points(self) -> pl.DataFrame:
        if not self.classes:
            raise SchemaError("it needs a table by age or length")
        settings = self.settings
        points = verbs.reference_points(
            self.table,
            self.fits,
            settings.years,
            settings.fbar,
            index=(self.names or None) if self.fits is None else None,
            lag=settings.lag,
        )
        if not any(points[name].count() for name in points.columns if name.startswith("f_")):
            raise DataError(f"none exists: {points['note'].drop_nulls().first()!s}")
        return points

    def _per_recruit(self) -> pl.DataFrame:
        settings = self.settings
        return verbs.per_recruit(
            self.table, index=self.names or "ssb", years=settings.years, fbar=settings.fbar
        )

    def _equilibrium(self) -> pl.DataFrame:
        fits, settings = _given(self.chosen, "a stock-recruit fit"), self.settings
        return verbs.equilibrium(
            self.table, fits, years=settings.years, fbar=settings.fbar, lag=settings.lag
        )

    def _against_msy(self) -> pl.DataFrame | None:
        if self.points is None or self.chosen is None:
            return None
        points = self.points.filter(model=self.model)
        return verbs.status(self.table, points, lag=self.settings.lag).drop("model")

    def _status(self) -> pl.DataFrame:
        years, limit = _given(self.years, "an index by year"), self.settings.limit
        if limit is None:
            judged = self._against_msy()
            if judged is not None and judged["limit"].count():
                self.limit_rule = f"30% of the potential at MSY under {self.model}"
                return judged
            limit = "changepoint"
        self.limit_rule = f"the rule {limit}" if isinstance(limit, str) else "the one given"
        judged = verbs.status(years, limit)
        if not judged["limit"].count():
            raise DataError(f"there is no limit by {self.limit_rule}; choose one with limit=")
        keys = [key for key in ("iter", "index", "year") if key in judged.columns]
        if judged.select(keys).is_duplicated().any():
            raise DataError("the report takes one limit for each index, but was given several")
        return judged.drop("model", "rule", "draw", strict=False)

    def _paths(self) -> pl.DataFrame:
        fits, settings = _given(self.chosen, "a stock-recruit fit"), self.settings
        _given(self.points, "the same data as reference points")
        f = settings.f
        if f is None:
            fished = _given(self._against_msy(), "reference points").drop_nulls("f")
            latest = fished.filter(pl.col("year") == pl.col("year").max())["f"].to_numpy()
            f = [0.0, float(f"{np.median(latest):.3g}")] if latest.size else [0.0]
        iterations = fits["iter"].n_unique() if "iter" in fits.columns else 1
        paths = verbs.forecast_paths(
            self.table,
            fits,
            settings.horizon,
            f,
            settings.years,
            settings.fbar,
            seed=settings.seed,
            runs=max(_RUNS // iterations, 20),
            lag=settings.lag,
        )
        if not paths["potential"].count():
            raise DataError(
                "missing values or the lack of fishing leave it empty; see the warnings"
            )
        if self.status is None:
            return paths
        keys = keys_in(self.status, None)
        limits = self.status.select(*keys, "limit").unique()
        return paths.join(limits, on=keys, how="left", nulls_equal=True)


def _given(result: pl.DataFrame | None, what: str) -> pl.DataFrame:
    if result is None:
        raise SchemaError(f"it needs {what}")
    return result


def typical(table: pl.DataFrame, keys: list[str], *columns: str) -> pl.DataFrame:
    """A row for each key: over the iterations, the median of numbers and every distinct word."""
    keys = [key for key in keys if key in table.columns]
    summary = [
        pl.col(name).median()
        if table.schema[name].is_numeric()
        else pl.col(name).drop_nulls().cast(pl.String).unique().sort().str.join("; ")
        for name in columns
        if name in table.columns
    ]
    place = pl.col("index").replace_strict(INDICES, range(len(INDICES)), default=len(INDICES))
    return table.group_by(keys).agg(summary).sort(place, *keys)
