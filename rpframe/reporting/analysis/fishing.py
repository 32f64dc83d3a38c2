"""F30%, an Fmsy that the data support, and the F that the stock has had."""

import math
from typing import Any

import polars as pl

from rpframe import verbs
from rpframe.reporting.analysis.log import given
from rpframe.reporting.analysis.ranges import Measure, columns_in, measure, typical
from rpframe.reporting.analysis.recruitment import RecruitmentFits
from rpframe.reporting.analysis.stock import Stock
from rpframe.stock.fishery import Fbar
from rpframe.tables.errors import DataError, collect_warnings
from rpframe.tables.replicates import interval
from rpframe.tables.vocabulary import FBAR_COLUMNS

# F30% and Fmsy are repeated for the periods that end in so many of the last years.
PERIODS = 10
# An Fmsy this near to the crash is the crash, from which a depleted stock does not recover.
_MOST_OF_CRASH = 0.9
# The curve has no data at a potential this far above the largest observed, or below the smallest.
MOST_OVER_LARGEST, _LEAST_OF_SMALLEST = 2, 0.8
# A curve whose AICc is this far behind the best has next to no support.
_MOST_AICC_GAP = 10
# With fewer usable draws than this share, the rest are a biased sample.
LEAST_USABLE_DRAWS = 0.8
# An interval whose ends are this many times apart says nothing of use.
WIDEST_INTERVAL = 5
# An F above 1 and so many times the largest on record is an extrapolation too.
_UNTRIED = 1.5
_AT_CRASH = (pl.col("f_msy") >= _MOST_OF_CRASH * pl.col("f_crash")).fill_null(False)
_MSY = ("f_msy", "f_crash", "msy", "potential_msy", "extrapolation", "note")


class FishingPoints:
    """The reference points on F. Whatever could not be done is None.

    Attributes
    ----------
    fbar, ages
        The argument that the verbs get, and the range of ages that it stands for.
    points, curves
        A row for each index, and one for each index and curve. There `objection` says why an
        Fmsy is not used.
    usable, resampled
        The curves whose Fmsy is usable under the base index, the best first; and those whose
        bootstrap makes up its range.
    """

    def __init__(self, stock: Stock, recruitment: RecruitmentFits) -> None:
        self.stock, self.recruitment, self.settings = stock, recruitment, stock.settings
        self.fbar, attempt = self._fbar(), stock.log.attempt
        self.ages: tuple[float, float] | None = None
        self.usable: list[str] = []
        self.resampled: list[str] = []
        self.curves: pl.DataFrame | None = None
        self.f_30 = self.f_msy = self.history = self.per_recruit = None
        self.points = attempt("Reference points", self._points)
        if self.points is None:
            return
        self.f_30 = attempt("F30%", self._f_30, quiet=True)
        self.per_recruit = attempt("Per-recruit curves", self._per_recruit, quiet=True)
        if stock.years is not None:
            self.history = attempt("Past fishing mortality", self._history, quiet=True)
        if recruitment.summary is not None:
            self.f_msy = attempt("Fmsy", self._f_msy, quiet=True)

    @property
    def model(self) -> str | None:
        """The curve that gives Fmsy."""
        return self.usable[0] if self.usable else None

    @property
    def latest(self) -> tuple[int, float] | None:
        """The last year that has an F, and that F."""
        return None if self.history is None or self.history.is_empty() else self.history.row(-1)

    def is_untried(self, f: float) -> bool:
        """Whether an F is so high that it says nothing about the real fishery."""
        past = [] if self.history is None else self.history["f"].to_list()
        return bool(past) and f > max(_UNTRIED * max(past), 1)

    def _fbar(self) -> Fbar:
        """The user's range, or else the table's own."""
        if self.settings.fbar is None and set(FBAR_COLUMNS) <= set(self.stock.table.columns):
            return "table"
        return self.settings.fbar

    def _solve(
        self, table: pl.DataFrame, fits: pl.DataFrame | None = None, **options: Any
    ) -> pl.DataFrame:
        index = (self.stock.indices or None) if fits is None else None
        options = {"years": self.settings.years, "index": index} | options
        return verbs.reference_points(table, fits, fbar=self.fbar, lag=self.settings.lag, **options)

    def _points(self) -> pl.DataFrame:
        self.stock.require("m", "f")
        points = self._solve(self.stock.table)
        if not any(points[name].count() for name in points.columns if name.startswith("f_")):
            raise DataError(str(points["note"].drop_nulls().first()))
        ages = points.select(FBAR_COLUMNS).row(0)
        self.ages = None if None in ages else ages
        return points

    def _f_30(self) -> Measure:
        points = given(self.points, "reference points")
        if not points["f_spr30"].count():
            raise DataError("no F brings the potential per recruit down to 30%")
        variants, pair = self._other_periods(self.stock.table), [self.stock.base, "tep"]
        for table in self.stock.at_exponent_ends():
            variants += [self._solve(table, index=pair).with_columns(variant=0)]
            variants += self._other_periods(table, index=pair)
        return measure("f_spr30", self.stock.base, points, variants=variants)

    def _other_periods(
        self, table: pl.DataFrame, fits: pl.DataFrame | None = None, **options: Any
    ) -> list[pl.DataFrame]:
        """The points again, as they would have been in each of the last years."""
        if "year" not in table.columns:
            return []
        window = self.settings.years if isinstance(self.settings.years, int) else 3
        years = table["year"].unique().sort().tail(PERIODS + window - 1)
        # Earlier years only cost time, but for the constant ogive, which is a mean over them all.
        if "constant" not in options.get("index", self.stock.indices):
            table = table.filter(pl.col("year") >= years[0])
        with collect_warnings(silent=True):
            yearly = self._solve(table, fits, years=window, yearly=True, **options)
        whole = yearly.filter(pl.col("year") >= years[min(window, len(years)) - 1])
        return [whole.rename({"year": "variant"})]

    def _per_recruit(self) -> pl.DataFrame:
        """The share of the unfished potential per recruit, up to well past F30%."""
        points = given(self.points, "reference points")
        reach = points.select(pl.coalesce(pl.col("f_spr30").max(), 1.0)).item() * 2.5
        f = [reach * step / 50 for step in range(51)]
        curves = verbs.per_recruit(
            self.stock.table, f, self.stock.indices, self.settings.years, self.fbar
        )
        share = pl.col("spr") / pl.col("spr").max().over(columns_in(curves, "iter", "index"))
        return typical(curves.with_columns(share=share), ["index", "f"], "share")

    def _history(self) -> pl.DataFrame:
        # `status` is the verb that gives a year's F. The limits are of no account here.
        limit = pl.DataFrame({"index": [self.stock.base], "limit": 1.0})
        years = verbs.status(self.stock.table, limit, 1.0, fbar=self.fbar, lag=self.settings.lag)
        return typical(years, ["year"], "f").drop_nulls()

    def _f_msy(self) -> Measure | None:
        stock, recruitment = self.stock, self.recruitment
        points = self._solve(stock.table, recruitment.fits)
        summary = given(recruitment.summary, "a curve").select("index", "model", "status", "excess")
        curves = typical(points, ["index", "model"], *_MSY).join(summary, on=["index", "model"])
        rows = {(row["index"], row["model"]): row for row in curves.to_dicts()}
        for row in rows.values():
            row["objection"] = _objection(row, stock.observed(row["index"])[0])
            if not row["objection"] and self.is_untried(row["f_msy"]):
                row["objection"] = "it is far above any F that the stock has had"
            if row["model"] == "hockey_stick" and len(recruitment.ranked) > 1:
                row["objection"] = row["objection"] or "it is merely Fmax, whatever the index"
        draws = {}
        for model in recruitment.curves:
            if not rows[stock.base, model]["objection"]:
                draws[model] = self._draws(model)
                for index, objection in _unsteady(draws[model]).items():
                    rows[index, model]["objection"] = rows[index, model]["objection"] or objection
        self.curves = pl.DataFrame(list(rows.values()), curves.schema | {"objection": pl.String})
        self.usable = [k for k in recruitment.ranked if not rows[stock.base, k]["objection"]]
        if not self.usable:
            return None
        model, self.resampled = self.usable[0], [*draws]
        sound = self.curves.filter(pl.col("objection").is_null(), model=model)["index"].to_list()
        periods = self._other_periods(stock.table, recruitment.fit(model))
        # A curve that is too unsteady to give the value still widens the range. Passing over it
        # would make a stock look better known for having a vaguer curve.
        others = [_short_of_crash(points.filter(model=k)) for k in self.usable[1:]]
        return measure(
            "f_msy",
            stock.base,
            points.filter(pl.col("index").is_in(sound), model=model),
            draws=[*others, *draws.values()],
            variants=map(_short_of_crash, periods),
        )

    def _draws(self, model: str) -> pl.DataFrame:
        # Some draws always lie far out, and their warnings would say nothing of the fit.
        with collect_warnings(silent=True):
            return _short_of_crash(self._solve(self.stock.table, self.recruitment.draws(model)))


def rounded_up(share: float) -> str:
    """A share that is over a threshold, in a percentage that is so too."""
    return f"{math.ceil(round(100 * share, 6))}%"


def _short_of_crash(points: pl.DataFrame) -> pl.DataFrame:
    return points.with_columns(f_msy=pl.when(~_AT_CRASH).then("f_msy"))


def _objection(row: dict[str, Any], lowest: float) -> str | None:
    """Why a curve's Fmsy should not be used, if there is a reason."""
    if row["status"] == "boundary":
        return "the data do not fix the curve's shape"
    if row["status"] != "ok":
        return "the curve could not be fitted"
    if row["f_msy"] is None:
        return str(row["note"] or "yield has no peak").split("; ")[0]
    if row["f_crash"] is not None and row["f_msy"] >= _MOST_OF_CRASH * row["f_crash"]:
        return "it is at or next to the F that crashes the stock"
    if (times := row["extrapolation"]) is not None and times > MOST_OVER_LARGEST:
        return f"the stock at MSY would be {times:,.1f} times the largest observed"
    if row["potential_msy"] < _LEAST_OF_SMALLEST * lowest:
        return "the stock at MSY would be well below the smallest observed"
    if (row["excess"] or 0) > _MOST_AICC_GAP:
        return "another curve fits far better"
    return None


def _unsteady(draws: pl.DataFrame) -> dict[str, str]:
    """The indices whose Fmsy does not stand up to resampling, and why."""
    f = pl.col("f_msy")
    spread = draws.group_by("index").agg(share=f.count() / pl.len(), **interval(f))
    found = {}
    for index, share, low, high in spread.rows():
        if share < LEAST_USABLE_DRAWS:
            found[index] = f"{rounded_up(1 - share)} of resamples give no Fmsy short of the crash"
        elif high > WIDEST_INTERVAL * low:
            found[index] = f"resampling puts it anywhere from {low:.2g} to {high:.2g}"
    return found
