"""Choose a limit that the data support, and judge the stock by it and by the other rules."""

import polars as pl

from rpframe import verbs
from rpframe.plots.words import value_words
from rpframe.reference.thresholds import LIMIT_SHARE
from rpframe.reporting.analysis.fishing import LEAST_USABLE_DRAWS, FishingPoints, rounded_up
from rpframe.reporting.analysis.log import given
from rpframe.reporting.analysis.ranges import Measure, columns_in, measure, typical
from rpframe.reporting.analysis.recruitment import RecruitmentFits
from rpframe.reporting.analysis.stock import Stock
from rpframe.tables.errors import DataError
from rpframe.tables.replicates import interval

# The rules that the report may choose, in order of preference.
_PREFERRED = ("changepoint", "large_year_class")
# Besides the default 0.75, the quantiles of recruitment that might be called large.
OTHER_LARGE = (0.6, 0.9)
# A changepoint needs so many pairs on each side, and an interval no wider than this factor.
_EACH_SIDE, _WIDEST = 5, 4
_OBJECTIONS = {
    "boundary": "the data show no such point",
    "no_limit": "the data show no such point",
    "too_few": "there are too few years",
    "failed": "the curve could not be fitted",
    "extrapolated": "it lies outside the observed stock sizes",
    "no_maximum": "recruitment never levels off",
}


class Limit:
    """The stock against its limit. Whatever could not be done is None.

    Attributes
    ----------
    limits, objections
        By rule: its limit for each index and iteration, and why it should not be used.
    rule
        The rule that judges the stock; `given` for the user's own values.
    judged
        The year table with `limit` and `relative_potential`.
    year, status
        The last year that all judged indices have, and the potential over the limit then.
    """

    def __init__(self, stock: Stock, recruitment: RecruitmentFits, fishing: FishingPoints) -> None:
        self.stock, self.recruitment, self.fishing = stock, recruitment, fishing
        self.limits: dict[str, pl.DataFrame] = {}
        self.objections: dict[str, str] = {}
        self.rule, self.year = "", 0
        self.judged = self.status = None
        if stock.years is None:
            return
        self._keys = columns_in(stock.years, "iter", "index")
        attempt = stock.log.attempt
        attempt("Rules for a limit", self._apply_rules, quiet=True)
        self.judged = attempt("Status", self._judged)
        if self.judged is not None:
            self.status = attempt("Status", self._status, quiet=True)

    def values(self, rule: str) -> dict[str, float]:
        """A rule's limit, for each index that has one."""
        return dict(typical(self.limits[rule], ["index"], "limit").drop_nulls().rows())

    def ratios(self, rule: str) -> dict[str, float]:
        """The potential in `year` over a rule's limit, by index."""
        ratios = typical(self._against(self.limits[rule]), ["index"], "relative_potential")
        return dict(ratios.drop_nulls().rows())

    def _apply_rules(self) -> None:
        pairs, years = self.recruitment.pairs, given(self.stock.years, "an index by year")
        if pairs is not None:
            sticks = self.recruitment.fit("hockey_stick")
            self._add(verbs.limits(sticks, "changepoint"))
            if objection := self._objection_to_changepoint(pairs, sticks):
                self.objections["changepoint"] = objection
            self._add(verbs.limits(pairs, "large_year_class"))
            self._add(verbs.limits(pairs, "half_max"))
        self._add_share_of_msy()
        self._add(verbs.limits(years, "lowest"))
        self.objections["lowest"] = "by definition no year is below it"

    def _add(self, limits: pl.DataFrame) -> None:
        """Keep a rule's sound limits. It is usable if the base and the next index have one."""
        rule, (base, *rival) = limits["rule"][0], self.stock.indices[:2]
        statuses = dict(typical(limits, ["index"], "status").rows())
        if statuses[base] != "ok":
            self.objections[rule] = _OBJECTIONS[statuses[base]]
        elif rival and statuses[rival[0]] != "ok":
            self.objections[rule] = (
                f"{_OBJECTIONS[statuses[rival[0]]]} for {value_words('index', rival[0])}"
            )
        if rule not in self.objections:
            limits = limits.with_columns(pl.when(pl.col("status") == "ok").then("limit"))
        self.limits[rule] = limits.select(*self._keys, "limit")

    def _add_share_of_msy(self) -> None:
        curves, base = self.fishing.curves, self.stock.base
        if curves is None:
            return
        own = curves.filter(model=self.fishing.model or self.recruitment.ranked[0])
        shown = pl.col("objection").is_null() if self.fishing.model else pl.col("status") == "ok"
        limits = own.select(
            "index", limit=pl.when(shown).then(LIMIT_SHARE * pl.col("potential_msy"))
        )
        self.limits["share_of_msy"] = limits
        if self.fishing.model is None:
            self.objections["share_of_msy"] = "no curve gives a usable MSY"
        elif self.values("share_of_msy")[base] < self.stock.observed(base)[0]:
            self.objections["share_of_msy"] = "it is below the smallest stock ever observed"

    def _objection_to_changepoint(self, pairs: pl.DataFrame, sticks: pl.DataFrame) -> str | None:
        base = self.stock.base
        known = typical(pairs.filter(index=base), ["year"], "potential", "recruits").drop_nulls()
        point, status = typical(
            verbs.glance(sticks.filter(index=base)), ["index"], "b", "status"
        ).row(0)[1:]
        if point is None:
            return None
        below = known["potential"] < point
        if status == "boundary":
            if 2 * below.sum() > len(below):
                return "recruitment rises up to the largest stock observed"
            return "no fall at small stocks is left once runs of poor years are allowed for"
        if (fewest := min(int(below.sum()), int((~below).sum()))) < _EACH_SIDE:
            lie = "only 1 year lies" if fewest == 1 else f"only {fewest} years lie"
            return f"{lie} {'below' if fewest == below.sum() else 'above'} it"
        draws = self.recruitment.draws("hockey_stick").filter(index=base)
        if (lost := int((draws["status"] != "ok").sum()) / draws.height) > 1 - LEAST_USABLE_DRAWS:
            return f"{rounded_up(lost)} of resamples show no such point"
        low, high = (end or 0 for end in draws.select(**interval(pl.col("b"))).row(0))
        return (
            f"resampling moves it by a factor of {high / low:.1f}" if high > _WIDEST * low else None
        )

    def _judged(self) -> pl.DataFrame:
        years, limit = given(self.stock.years, "an index by year"), self.stock.settings.limit
        years = years.select(*self._keys, "year", "potential")
        if limit is None or isinstance(limit, str):
            self.rule = limit or self._choose()
            limit = given(self.limits.get(self.rule), "recruits to set the limit by")
        else:
            self.rule = "given"
            limit = limit if isinstance(limit, pl.DataFrame) else pl.DataFrame({"limit": [limit]})
            # A limit that names no index is in the units of the base.
            named = limit["index"] if "index" in limit.columns else [self.stock.base]
            years = years.filter(pl.col("index").is_in([str(index) for index in named]))
        judged = verbs.status(years, limit) if years.height else years
        if not judged.height or not judged["relative_potential"].count():
            raise DataError(self.objections.get(self.rule, "no limit was given for these indices"))
        if judged.select(*self._keys, "year").is_duplicated().any():
            raise DataError("the report takes one limit for each index, but was given several")
        return judged.select(*self._keys, "year", "potential", "limit", "relative_potential")

    def _choose(self) -> str:
        for rule in _PREFERRED:
            if rule in self.limits and rule not in self.objections:
                return rule
        raise DataError("the recruits support no limit; give the stock's agreed one with limit=")

    def _status(self) -> Measure:
        judged = given(self.judged, "a limit")
        known = typical(judged, ["index", "year"], "relative_potential").drop_nulls()
        self.year = self.stock.last_year(known)
        central, base = judged.filter(year=self.year), self.stock.base
        draws, variants = [], []
        if self.rule == "given":
            self.limits = {"given": central.select(*self._keys, "limit")} | self.limits
        elif self.rule == "changepoint":
            draws = [self._against(self.recruitment.draws("hockey_stick").rename({"b": "limit"}))]
        elif self.rule == "large_year_class":
            variants = [self._against(each).with_columns(variant=0) for each in self._other_large()]
        return measure("relative_potential", base, central, draws=draws, variants=variants)

    def _other_large(self) -> list[pl.DataFrame]:
        """The limit for other meanings of large, and without the year class that sets it."""
        pairs = given(self.recruitment.pairs, "recruits")
        others = pairs.join(self.limits["large_year_class"], on=self._keys, nulls_equal=True)
        others = others.filter(pl.col("potential") != pl.col("limit")).drop("limit")
        found = [verbs.limits(pairs, "large_year_class", large=large) for large in OTHER_LARGE]
        return [*found, verbs.limits(others, "large_year_class")]

    def _against(self, limits: pl.DataFrame) -> pl.DataFrame:
        years = given(self.stock.years, "an index by year")
        last = years.filter(year=self.year).select(*self._keys, "potential")
        rows = limits.join(last, on=columns_in(limits, *self._keys), nulls_equal=True)
        ratio = pl.when(pl.col("limit") > 0).then(pl.col("potential") / pl.col("limit"))
        return rows.with_columns(relative_potential=ratio)
