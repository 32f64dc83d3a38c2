"""The first page's table and figure, which show what its sentences say."""

from collections.abc import Callable, Iterator, Sequence

import polars as pl

from rpframe.plots.style import YEAR, Axis
from rpframe.reference.benchmarks.rows import TOLERANCE
from rpframe.reporting.analysis.points import Point
from rpframe.reporting.drawing import Drawing, index_figure
from rpframe.reporting.first_page.choice import Choice
from rpframe.reporting.first_page.reading import Reading
from rpframe.reporting.numbers import Format, cell, fixed, number, ratio, signed
from rpframe.reporting.page import Cell, Picture, Table, table
from rpframe.reporting.wording import Words, with_unit

_Row = tuple[str, list[Cell | None], Cell | None, Cell | None]


def points_table(choice: Choice, reading: Reading, words: Words) -> Iterator[Table]:
    """Each point in each index, with the latest year against it."""
    if not (rows := list(_rows(choice, reading, words))):
        return
    names, values, changes, checks = zip(*rows, strict=True)
    columns: dict[str, Sequence[Cell | str | None]] = {"Quantity": names}
    for place, index in enumerate(choice.indices):
        columns[words.label(index)] = [each[place] for each in values]
    several = f" in {words(choice.rival)}" if choice.rival and len(choice.indices) > 2 else ""
    columns[f"Change{several}"] = changes
    columns["Our check"] = checks
    caption = [*_about_f(choice), *_about_b0(choice)]
    caption += ["“Our check” is how far our own calculation of a point is from the file's."] * any(
        checks
    )
    yield table("points", columns, " ".join(caption))


def _about_f(choice: Choice) -> Iterator[str]:
    stock = choice.stock
    if not choice.fs:
        return
    meaning = stock.scale.words(0).replace("F at age", "that at age").replace(" F over", " over")
    if stock.scale.stated.all():
        yield f"F is {meaning}."
    elif choice.points.is_ours(choice.fs[0]):
        yield f"F is {meaning}, as we found no definition of it."
    # Assessments with this program judge a mean of the last three years.
    if stock.record.program == "BAM" and choice.base(choice.fs[0]).latest:
        yield "The last F is one year's, not a mean of several."


def _about_b0(choice: Choice) -> Iterator[str]:
    """Where biology changes, a model has two unfished levels, and may quote the other."""
    curve, b0 = choice.stock.record.curve, choice.base("potential_virgin").value
    if "potential_virgin" in choice.sizes and b0 and curve and curve.spr0 and curve.r0:
        virgin = curve.spr0 * curve.r0
        if abs(virgin / b0 - 1) > TOLERANCE:
            yield f"B0 is for the benchmark years' biology; the virgin stock is {number(virgin)}."


def _rows(choice: Choice, reading: Reading, words: Words) -> Iterator[_Row]:
    def row(point: str, name: str, field: str, form: Format) -> _Row:
        each = [choice.points.get(point, index) or Point(point, index) for index in choice.indices]
        values = [cell(getattr(one, field), form, one.range(field)) for one in each]
        change = None
        if choice.rival and values[0] and values[-1] and values[0].value:
            change = cell((values[-1].value or 0) / values[0].value - 1, signed)
        if field == ("latest" if each[0].is_amount else "value"):
            if choice.rival and each[-1].change is not None:
                change = cell(each[-1].change, signed, each[-1].range("change"))
            return name, values, change, cell(reading.miss(point), _tenths)
        return name, values, change, None

    for point in choice.fs:
        own, name = choice.base(point), words.point(point)
        yield row(point, name + " (our yardstick)" * choice.points.is_ours(point), "value", number)
        # Where the point is our own, no status follows from it.
        judged = point in (choice.fs[0], "f_msy") and not choice.points.is_ours(point)
        if judged and own.latest is not None:
            yield row(point, f"F in {own.year} / {name}", "latest", ratio)
    for point in choice.msy:
        yield row(point, with_unit("MSY", words.biomass_unit), "value", number)
    for point in choice.sizes:
        own = choice.base(point)
        size, unit = number(own.value or 0), words.unit(own.index)
        size = f"{size} t" if unit == "t" else with_unit(size, unit)
        size += ", from Fmsy" * (point == "limit" and choice.is_of_idle_msy(point))
        yield row(point, f"Stock in {own.year} / {words.point(point)} of {size}", "latest", ratio)
    # The assessment's own status stands, even against a point that we cannot carry.
    for own in map(choice.base, choice.left_out):
        if own.latest is not None:
            name = f"{'Stock' if own.is_amount else 'F'} in {own.year} / {words.point(own.point)}"
            yield name, [cell(own.latest, ratio), *[None] * len(choice.indices[1:])], None, None


def _tenths(miss: float) -> str:
    return "+" * (round(100 * miss, 1) > 0) + fixed(1)(100 * miss) + "%"


def figure(choice: Choice, words: Words) -> Iterator[Picture]:
    """The stock and its F over the years, each against its leading point."""
    stock = choice.stock
    if stock.year is None:
        return
    if not choice.sizes:
        yield index_figure("answer", words, choice.indices)
        return
    drawing = Drawing(words, YEAR, Axis(None))

    def panel(point: str, series: Callable[[str], pl.DataFrame], what: str) -> None:
        for index in choice.indices:
            if (own := choice.points.get(point, index)) and own.value and own.year is not None:
                rows = series(index).filter(pl.col("year") <= own.year)
                rows = rows.select("year", index=pl.lit(index), ratio=pl.col("y") / own.value)
                part = f"{what} / {words.point(point)}"
                drawing.add("line", "curve", rows, part=part, x="year", y="ratio")

    history = stock.history.rename({"potential": "y"})
    panel(choice.sizes[0], lambda index: history.filter(index=index), "Stock")
    if choice.fs and not choice.points.is_ours(choice.fs[0]) and choice.base(choice.fs[0]).latest:
        f = stock.f_history(stock.fbar).rename({"f": "y"})
        panel(choice.fs[0], lambda _: f, "F")
    drawing.guide(y=1)
    yield drawing.picture("answer", "")
