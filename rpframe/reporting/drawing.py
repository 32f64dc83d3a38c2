"""Figures of one stock, with its indices named as the page names them."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from rpframe.plots.figure import Figure, Value
from rpframe.plots.sheet import Mark
from rpframe.plots.style import YEAR, Axis
from rpframe.reporting.page import Picture
from rpframe.reporting.wording import Words, with_unit


class Drawing(Figure):
    """A figure whose rows name an index by the stock's own column for it."""

    def __init__(self, words: Words, x: Axis, y: Axis, **layout: Any) -> None:
        super().__init__(x, y, None, **layout)
        self.words, stock = words, words.stock
        self._kinds = {index: stock.kind(index) for index in stock.indices}
        self.index_words = {kind: words.label(index) for index, kind in self._kinds.items()}

    def add(
        self,
        layer: str,
        mark: Mark,
        table: pl.DataFrame,
        given: Mapping[str, Value] | None = None,
        **options: Any,
    ) -> None:
        """Add rows to a layer, in the usual colour of each one's kind of index."""
        if "index" in table.columns:
            table = table.with_columns(pl.col("index").replace(self._kinds))
        super().add(layer, mark, table, given, **options)

    def scaled(self, rows: pl.DataFrame, *columns: str) -> pl.DataFrame:
        """Rows with an assumed index over its mean: it has no unit, so its size is not shown."""
        history, scale = self.words.stock.history, pl.lit(1.0)
        for index in filter(self.words.is_assumed, self._kinds):
            mean = history.filter(index=index)["potential"].mean()
            scale = pl.when(index=index).then(mean).otherwise(scale)
        return rows.with_columns(pl.col(columns or "potential") / scale)

    def picture(self, name: str, caption: str) -> Picture:
        """The finished figure."""
        return Picture(name, self.sheet(), caption)


def index_figure(name: str, words: Words, indices: Sequence[str]) -> Picture:
    """Each index over its mean, and over the base."""
    base, potential = words.stock.base, pl.col("potential")
    history = words.stock.history.filter(pl.col("index").is_in(indices))
    if len(indices) == 1:
        figure = Drawing(words, YEAR, Axis(with_unit(words.label(base), words.unit(base))))
        figure.add("line", "curve", figure.scaled(history), x="year", y="potential")
        return figure.picture(name, f"{words.label(base)} by year.")
    own = potential.filter(pl.col("index") == base).first().over("year")
    shared = potential.count().over("year") == len(indices)
    rows = history.with_columns(ratio=pl.when(own > 0).then(potential / own), shared=shared)
    rows = rows.with_columns(
        (pl.col(column) / pl.col(column).filter("shared").mean()).over("index")
        for column in ("potential", "ratio")
    )
    figure = Drawing(words, YEAR, Axis("Relative to its mean", "number"))
    for column, part in (("potential", "Each index"), ("ratio", f"Each over {words(base)}")):
        figure.add("line", "curve", rows, part=part, x="year", y=column)
    caption = f"Where the right-hand line is below 1, {words(base)} makes that year look better."
    return figure.picture(name, caption)
