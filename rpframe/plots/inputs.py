"""What the plots do to a table before drawing it."""

from collections.abc import Iterable

import polars as pl

from rpframe.plots.figure import Figure, keys_in
from rpframe.potential.indices import indices
from rpframe.potential.series import year_table
from rpframe.recruitment.fit_sr import fit_sr, without_fit
from rpframe.tables.arguments import By, Names, names
from rpframe.tables.classes import is_class_table
from rpframe.tables.columns import keys_of, require, unchecked
from rpframe.tables.groups import Groups
from rpframe.tables.verb import Frame, eager


def rows_of(table: Frame, by: By, plot: str) -> pl.DataFrame:
    """A plot's table, collected, with `by` checked."""
    rows = eager(table, f"plot.{plot}")
    keys_of(rows, by)
    return rows


def years_of(table: pl.DataFrame, by: By) -> pl.DataFrame:
    """A year table. A class table gives every index that its columns allow."""
    if is_class_table(table) and "n" in table.columns:
        return indices(table, by=by)
    return year_table(table, by)


def fitted(table: pl.DataFrame, model: Names | None, by: By) -> pl.DataFrame:
    """The table's own fits, unless it has none or another model is asked for."""
    if model is None and "fitted" in table.columns:
        return table
    return fit_sr(without_fit(years_of(table, by), by), model or "ricker", by=by)


def firsts(table: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """One row of each group."""
    return table[Groups(table, keys).firsts]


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


def note_statuses(figure: Figure, table: pl.DataFrame, status: pl.Series, by: By) -> None:
    """Name the fits that are not `ok` under the title."""
    for bad in ("boundary", "too_few", "failed"):
        rows = table.filter(status.cast(pl.String) == bad)
        if rows.height:
            groups = Groups(rows, keys_in(rows, by))
            more = f" and {groups.count - 1} more" if groups.count > 1 else ""
            figure.note(f"Status {bad}: {groups.name(0)}{more}.")


# The name under which the report imports it.
first_model = without_fit
