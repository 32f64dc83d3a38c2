"""What the plots do to a table before drawing it."""

from collections.abc import Iterable

import polars as pl

from rpframe.plots.figure import Figure, keys_in
from rpframe.plots.style import PALETTE, has_units
from rpframe.plots.words import column_words
from rpframe.potential.definitions import available, default_index
from rpframe.potential.indices import indices
from rpframe.potential.series import year_table
from rpframe.recruitment.fit_sr import fit_sr, without_fit
from rpframe.tables.arguments import By, Names, names
from rpframe.tables.assumed import MARK
from rpframe.tables.classes import is_class_table
from rpframe.tables.columns import keys_of, require, unchecked
from rpframe.tables.groups import Groups
from rpframe.tables.replicates import has_replicates, over, replicate_keys
from rpframe.tables.verb import Frame, eager

_SUMMARY = {"median": "", "low": ":low", "high": ":high", "n_missing": ":missing"}
_STATUSES = {
    "boundary": "Fit on a boundary",
    "too_few": "Not fitted (too_few)",
    "failed": "Not fitted (failed)",
}


def rows_of(table: Frame, by: By, plot: str) -> pl.DataFrame:
    """A plot's table, collected, with `by` checked.

    The result of `summarise_draws` gets back a column for each quantity, which holds its median.
    Beside `f_msy` there are then `f_msy:low`, `f_msy:high` and `f_msy:missing`.
    """
    rows = eager(table, f"plot.{plot}")
    keys_of(rows, by)
    if not {"quantity", "median", "low", "high"} <= set(rows.columns):
        return rows
    parts = [name for name in _SUMMARY if name in rows.columns]
    keys = [name for name in rows.columns if name not in (*parts, "quantity", "n")]
    columns = [
        pl.col(part).filter(pl.col("quantity") == quantity).first().alias(f"{quantity}{end}")
        for quantity in rows["quantity"].unique(maintain_order=True)
        for part, end in _SUMMARY.items()
        if part in parts
    ]
    return rows.group_by(keys, maintain_order=True).agg(columns) if keys else rows.select(columns)


def with_range(
    table: pl.DataFrame, column: str, channel: str = "y", unit: pl.Expr | float = 1
) -> dict[str, pl.Expr]:
    """The channels for a column, in some unit, with the range of a summary if it has one."""
    ends = {channel: column, "low": f"{column}:low", "high": f"{column}:high"}
    return {end: number(name) / unit for end, name in ends.items() if name in table.columns}


def number(column: str) -> pl.Expr:
    """A column as floats, in which NaN is missing."""
    return pl.selectors.by_name(column).as_expr().cast(pl.Float64).fill_nan(None)


def every_index(table: pl.DataFrame, by: By) -> list[str]:
    """All the indices that a class table allows, or one whose error will name what it lacks."""
    return available(table, by) or [default_index(table)]


def years_of(table: pl.DataFrame, by: By) -> pl.DataFrame:
    """A year table without any fit. A class table gives every index that its columns allow."""
    if is_class_table(table) and "n" in table.columns:
        return indices(table, by=by)
    return without_fit(year_table(table, by), by)


def fitted(table: pl.DataFrame, model: Names | None, by: By) -> pl.DataFrame:
    """The table's own fits, unless it has none or another model is asked for."""
    if model is None and "fitted" in table.columns:
        return table
    return fit_sr(years_of(table, by), model or "ricker", by=by)


def stocks_together(table: pl.DataFrame, together: bool | None, columns: Iterable[str] = ()) -> int:
    """How many stocks share a panel, or 0. Unasked, many do if the columns have no units."""
    count = table["stock"].n_unique() if "stock" in table.columns else 0
    with_units = [column for column in columns if has_units(column)]
    if together is None:
        together = count > len(PALETTE) and not with_units
    elif together and with_units and count > 1:
        raise ValueError(
            f'together=True puts stocks on one scale, but "{with_units[0]}" is in each stock\'s '
            "own units: show a ratio or an F"
        )
    return count if together and count > 1 else 0


def part_for(column: str, table: pl.DataFrame) -> str:
    """The title of a column's panel. That of the potential has its index's name, and no more."""
    return "" if column == "potential" and "index" in table.columns else column_words(column)


def firsts(table: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """One row of each group."""
    return table[Groups(table, keys).firsts]


def without_idle(table: pl.DataFrame, key: str, column: str, place: list[str]) -> pl.DataFrame:
    """A table without a key that makes no difference to a column, which then is drawn once."""
    others = [name for name in place if name != key]
    value = number(column)
    same = (value.max() - value.min() <= 1e-9 * value.abs().max()) & ~value.has_nulls()
    if (
        key in table.columns
        and table.select(over(same | value.is_null().all(), others).all()).item()
    ):
        return firsts(table, others).drop(key, *([MARK] if key == "index" else []), strict=False)
    return table


def needs(table: pl.DataFrame, columns: Iterable[str], plot: str, verb: str) -> None:
    """Require numeric columns, and name the verb that makes them."""
    columns = list(columns)
    require(table, columns, f"plot.{plot}, which draws the result of .rp.{verb}(),")
    for name in columns:
        unchecked(table.head(0), name)


def shown(show: Names) -> list[str]:
    """The columns that the user asks to see."""
    if not names(show):
        raise ValueError("show is empty: name at least one column")
    return names(show)


def note_own_error(figure: Figure, fits: pl.DataFrame, by: By) -> None:
    """Say that a band over iterations is not the fit's confidence band, which may be far wider."""
    if has_replicates(fits, by) and "draw" not in fits.columns:
        figure.note("The band leaves out each fit's own error.")


def with_usual_status(table: pl.DataFrame, by: By) -> pl.DataFrame:
    """The rows whose status most of their group's replicates share: a few poor draws are normal."""
    kept = [key for key in keys_in(table, by) if key not in replicate_keys(table, by)]
    return table.filter(over(pl.len(), [*kept, "status"]) > over(pl.len(), kept) / 2)


def note_statuses(figure: Figure, table: pl.DataFrame) -> None:
    """Name the fits that are not `ok` under the title."""
    if "fit" in table.columns:
        status = table["fit"].struct.field("status")
    elif "status" in table.columns:
        status = table["status"].cast(pl.String)
    else:
        return
    for bad, words in _STATUSES.items():
        figure.note(words, table.filter(status == bad))
