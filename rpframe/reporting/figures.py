"""The figures of one stock's part, each with a caption that says what to see."""

from itertools import chain, cycle

import polars as pl

from rpframe import verbs
from rpframe.numerics.recruitment.index_test import SIGNIFICANCE
from rpframe.plots.style import index_colours
from rpframe.reporting.analysis import Analysis
from rpframe.reporting.analysis.log import given
from rpframe.reporting.analysis.ranges import typical
from rpframe.reporting.drawing import INK, STROKES, YEAR, Axis, Panel, Pen, figure
from rpframe.reporting.markup import Html, Renderer
from rpframe.reporting.wording import QUANTITIES, Words, capital, curve, f_format, number, with_unit

_GUIDE, _LIMIT = Pen("", "#999999"), Pen("Limit", "#D55E00", "dashed")
# For series that are not indices: curves, and levels of F.
_OTHERS = ("#332288", "#44AA99", "#882255", "#999933", "#56B4E9", "#AA4499")
_HISTORY_YEARS, _CEILING = 20, 3


class Figures:
    """Draws one stock's figures, with the same pen for an index in all of them."""

    def __init__(self, analysis: Analysis, words: Words, draw: Renderer) -> None:
        self.analysis, self.stock, self.words, self.draw = analysis, analysis.stock, words, draw
        inks = index_colours(self.stock.indices)
        strokes = chain(STROKES[:1], cycle(STROKES[1:]))
        self.pens = {
            index: Pen(words.label(index), inks[index], stroke)
            for index, stroke in zip(self.stock.indices, strokes, strict=False)
        }

    def indices(self) -> Html:
        """Each index over its mean, and over the base."""
        history, base, words = self.stock.history(), self.stock.base, self.words
        if len(self.pens) == 1:
            panel = Panel(YEAR, self._amount(base))
            panel.line(self._own(history, base).select("year", "potential"), self.pens[base])
            return figure(self.draw, [panel], [], f"{words.start(base)} by year.")
        potential = pl.col("potential")
        own = potential.filter(pl.col("index") == base).first().over("year")
        rows = history.with_columns(ratio=pl.when(own > 0).then(potential / own))
        shared = (potential.count().over("year") == len(self.pens)).alias("shared")
        rows = rows.with_columns(shared).with_columns(
            (pl.col(name) / pl.col(name).filter("shared").mean()).over("index")
            for name in ("potential", "ratio")
        )
        levels = self._lines(rows, "potential", Axis("Index / its mean"))
        ratios = self._lines(rows, "ratio", Axis("Ratio / its mean", "number"))
        # Unseen lines hold the scale open, so that a trifling difference is drawn as one.
        for end in (0.95, 1.05):
            ratios.level("y", end, Pen("", "transparent"))
        levels.title, ratios.title = "Each index", f"Each index over {words(base)}"
        caption = (
            "On the left, the stock's history by each index. On the right, what an index adds: "
            f"where its line is below 1, {words(base)} makes that year look better "
            "than the index does."
        )
        return figure(self.draw, [levels, ratios], self.pens.values(), caption)

    def residuals(self) -> Html:
        """Recruitment about the curve, with any drift."""
        recruitment, base = self.analysis.recruitment, self.stock.base
        panel, pens = Panel(YEAR, Axis("ln(observed / expected)", "number"), height=140), []
        panel.level("y", 0, _GUIDE)
        residuals = recruitment.residuals()
        panel.points(residuals.with_columns(tip=_tips(residuals, "residual")), self.pens[base])
        caption = (
            f"Each year class against the {curve(recruitment.test_model)} curve for "
            f"{self.words(base)}. Look for runs on one side of 0, above all in the last years."
        )
        drift = recruitment.drift
        if drift is not None and drift["drift_p"][0] < SIGNIFICANCE and drift["status"][0] == "ok":
            pens = [Pen("Productivity if it drifts, about its mean, with a 90% band")]
            path, error = pl.col("drift"), 1.645 * pl.col("drift_se")
            panel.band(drift.select("year", low=path - error, high=path + error), pens[0])
            panel.line(drift.select("year", "drift"), pens[0])
        return figure(self.draw, [panel], pens, caption)

    def curves(self) -> Html:
        """The pairs, the curves and the limit, in a panel for each index."""
        recruitment, limit = self.analysis.recruitment, self.analysis.limit
        fits = given(recruitment.fits, "a curve")
        pairs = typical(fits, ["index", "year"], "potential", "recruits").drop_nulls()
        pens = {
            model: Pen(capital(curve(model)), ink, stroke)
            for model, ink, stroke in zip(recruitment.ranked, cycle(_OTHERS), cycle(STROKES))
        }
        top, panels = 1.05 * float(pairs["recruits"].to_numpy().max()), list[Panel]()
        for index in self.stock.indices:
            own = pairs.filter(index=index)
            if not own.height:
                continue
            largest = float(own["potential"].to_numpy().max())
            at = [largest * step / 60 for step in range(61)]
            predicted = verbs.predict(fits.filter(index=index), at)
            lines = self._own(typical(predicted, ["index", "model", "potential"], "fitted"), index)
            y = None if panels else with_unit("Recruits", self.stock.stated("n_unit"))
            panel = Panel(self._amount(index), Axis(y, top=top))
            own = self._own(own, index).with_columns(tip=_tips(own, "recruits"))
            panel.points(own.select("potential", "recruits", "tip"), self.pens[index])
            for model, pen in pens.items():
                panel.line(lines.filter(model=model).select("potential", "fitted"), pen)
            if limit.status is not None and index in limit.status.level:
                panel.level("x", limit.values(limit.rule)[index] / self._scale(index), _LIMIT)
            panels.append(panel)
        caption = (
            "Each dot is a year class. See how far the dots scatter about the curves, and whether "
            "any lie where the curves part. The curves allow for runs of good and poor years, so "
            "they need not pass through the middle of the dots."
        )
        legend = [*pens.values(), *[_LIMIT] * (limit.status is not None)]
        return figure(self.draw, panels, legend, caption)

    def status(self) -> Html:
        """Each index over its limit."""
        judged = given(self.analysis.limit.judged, "a limit")
        rows = typical(judged, ["index", "year"], "relative_potential")
        panel = self._lines(rows, "relative_potential", Axis("Stock / limit"))
        panel.level("y", 1, _LIMIT)
        pens = [pen for index, pen in self.pens.items() if index in rows["index"]]
        caption = "The stock is below its limit wherever its line is under 1."
        if len(pens) > 1:
            caption += " Each index has its own limit."
        return figure(self.draw, [panel], [*pens, _LIMIT], caption)

    def fishing(self) -> Html:
        """Potential per recruit against F, and past F against the reference points."""
        fishing, base = self.analysis.fishing, self.stock.base
        share = Panel(Axis("F"), Axis("Share of unfished", "share"), "Spawning per recruit")
        share.level("y", 0.3, _GUIDE)
        for index, pen in self.pens.items():
            own = given(fishing.per_recruit, "per-recruit curves").filter(index=index)
            share.line(own.select("f", "share"), pen)
        panels, pens = [share], [*self.pens.values()]
        caption = "F30% is where a line crosses 30%."
        if fishing.history is not None and fishing.history.height:
            past = Panel(YEAR, Axis("F"), "Past fishing mortality")
            past.line(fishing.history, Pen("F"))
            points = {"f_30": fishing.f_30, "f_msy": fishing.f_msy}
            for (key, point), ink, stroke in zip(
                points.items(), _OTHERS, STROKES[1:], strict=False
            ):
                if point is not None and base in point.level and key in self.analysis.findings:
                    pens.append(Pen(f"{QUANTITIES[key]} for {self.words(base)}", ink, stroke))
                    past.level("y", point.level[base].value, pens[-1])
            panels.append(past)
            caption = (
                f"On the left, {caption} On the right, the reference points are for recent growth "
                "and selection, and may not suit the early years."
            )
        return figure(self.draw, panels, pens, caption)

    def depletion(self) -> Html:
        """Each index over its value without fishing."""
        rows = typical(given(self.analysis.unfished, "depletion"), ["index", "year"], "depletion")
        panel = self._lines(rows, "depletion", Axis("Share of the unfished stock", "share"))
        caption = (
            "The lower a line, the more of that index fishing has removed. The run without fishing "
            "starts from the first year's numbers, so if the stock was already fished then, the "
            "first generation reads too high."
        )
        return figure(self.draw, [panel], self.pens.values(), caption)

    def replacement(self) -> Html:
        """Year classes against the recruits that would replace their parents."""
        rows = given(self.analysis.replacement, "replacement")
        seen = typical(rows, ["year"], "recruits")
        ceiling = _CEILING * float(seen["recruits"].to_numpy().max())
        cut = bool((rows["replacement"] > ceiling).any())
        y = Axis(with_unit("Recruits", self.stock.stated("n_unit")), top=ceiling if cut else None)
        panel = self._lines(rows, "replacement", y)
        panel.points(seen.with_columns(tip=_tips(seen, "recruits")), Pen("", INK))
        caption = (
            "Dots are the year classes, and lines the recruits needed to replace their parents. "
            "A run of dots under the lines means a stock that will shrink at that F."
        )
        caption += f" The scale stops at {_CEILING} times the largest year class." * cut
        return figure(self.draw, [panel], self.pens.values(), caption)

    def projection(self) -> Html:
        """Recent years and the projected ones, in a panel for each index."""
        outlook, history = given(self.analysis.outlook, "a projection"), self.stock.history()
        rates = outlook["f"].unique().sort().to_list()
        pens = {
            f: Pen(f"F = {f_format(rates)(f)}" if f else "No fishing", ink, stroke)
            for f, ink, stroke in zip(rates, cycle(_OTHERS), cycle(STROKES))
        }
        recent, panels = history.filter(pl.col("year") > pl.col("year").max() - _HISTORY_YEARS), []
        cut = False
        for index in self.stock.indices:
            own, scale = outlook.filter(index=index), self._scale(index)
            if not own.height:
                continue
            past = recent.filter(index=index).select("year", "potential")
            most = max(
                own["high"].to_numpy().max(), past["potential"].fill_null(0).to_numpy().max()
            )
            most = max(most, own["limit"].fill_null(0).to_numpy().max())
            ceiling = _CEILING * self.stock.observed(index)[1]
            top, cut = min(1.05 * most, ceiling) / scale, cut or bool(most > ceiling)
            unit = (
                "relative to its mean" if self.words.is_assumed(index) else self.words.unit(index)
            )
            panel = Panel(YEAR, Axis(unit and capital(unit), top=top), self.words.label(index))
            own = own.with_columns(pl.col("potential", "low", "high", "limit") / scale)
            for f, pen in pens.items():
                panel.band(own.filter(f=f).select("year", "low", "high"), pen)
                panel.line(own.filter(f=f).select("year", "potential"), pen)
            panel.line(past.with_columns(pl.col("potential") / scale), Pen(""))
            if own["limit"][0] is not None:
                panel.level("y", own["limit"][0], _LIMIT)
            panels.append(panel)
        legend = [Pen("Assessed"), *pens.values(), *[_LIMIT] * bool(outlook["limit"].count())]
        caption = "Lines are medians, and each band holds 90% of the runs."
        if outlook["limit"].count():
            caption += " See whether a band reaches below the limit."
        caption += f" The scale stops at {_CEILING} times the largest stock observed." * cut
        return figure(self.draw, panels, legend, caption)

    def _lines(self, rows: pl.DataFrame, column: str, y: Axis) -> Panel:
        panel = Panel(YEAR, y)
        for index, pen in self.pens.items():
            panel.line(rows.filter(index=index).select("year", column), pen)
        return panel

    def _scale(self, index: str) -> float:
        """What an index is divided by. Assumed eggs have no unit, so their size is not shown."""
        if not self.words.is_assumed(index):
            return 1.0
        return float(
            self.stock.history().filter(index=index)["potential"].drop_nulls().to_numpy().mean()
        )

    def _own(self, rows: pl.DataFrame, index: str) -> pl.DataFrame:
        return rows.filter(index=index).with_columns(pl.col("potential") / self._scale(index))

    def _amount(self, index: str) -> Axis:
        label = self.words.label(index)
        if self.words.is_assumed(index):
            return Axis(f"{label} / mean")
        return Axis(with_unit(label, self.words.unit(index)))


def _tips(rows: pl.DataFrame, column: str) -> pl.Series:
    pairs = rows.select("year", column).rows()
    return pl.Series(
        [None if v is None else f"Year class {year}: {number(v)}" for year, v in pairs],
        dtype=pl.String,
    )
