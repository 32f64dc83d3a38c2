"""A short text about any of our tables, like R's `summary`."""

import numpy as np
import polars as pl
from polars import col, selectors

from rpframe.numerics.recruitment.curves import CURVES
from rpframe.reporting.plain_text import MOST_ROWS, PlainText, cell, count, grid, sentences
from rpframe.reporting.table_kinds import CLASSES, KINDS, Kind, of_classes
from rpframe.tables.arguments import By, names
from rpframe.tables.assumed import MARK
from rpframe.tables.columns import keys_of
from rpframe.tables.errors import DataError, SchemaError, collect_warnings
from rpframe.tables.patterns import respelled, safe_spellings
from rpframe.tables.replicates import REPLICATES, interval
from rpframe.tables.restoring import restored
from rpframe.tables.verb import Frame, eager

# A result's keys come before the first of these.
_AFTER_KEYS = ("index", "intercept", "proportion")
_MEANINGS = {
    "boundary": "the fit is at the edge of its domain: fitted values hold, parameters do not",
    "too_few": "there were too few data for a fit",
    "undecided": "the data do not tell the indices apart, which does not mean that they are "
    "alike; power is the chance that a real advantage would have shown",
    "identical": "the index is a multiple of the base, so the two cannot be compared",
}
_MOST_NOTES = 4


def summary(table: Frame, /, *, by: By = None) -> str:
    """Describe a table in a few lines: what it is, and the numbers that matter in it.

    It knows class tables, year tables, fits and the results of the verbs. Of any other table it
    describes each column. Draws and iterations are shown as a median and a 90% interval. The
    text is for reading and its layout may change, so take numbers from the table itself.

    Parameters
    ----------
    by
        Extra key columns.

    Returns
    -------
    Text that looks the same at the prompt as through `print`. A lazy table is collected.

    Examples
    --------
    >>> pairs = pl.DataFrame({"potential": [10, 20, 30, 40], "recruits": [20, 40, 50, 52]})
    >>> pairs.rp.fit_sr("hockey_stick").rp.summary()
    Stock-recruit fits: 4 rows; model hockey_stick
    <BLANKLINE>
    n  a     b    sigma  status      r2
    4  2  25.5  0.01387  ok      0.9987
    <BLANKLINE>
    hockey_stick: recruits = a min(S, b)
    """
    rows = eager(table, "summary")
    spellings = safe_spellings(rows.columns)
    rows, own = respelled(rows, spellings), respelled(names(by), spellings)
    keys = _keys(rows, own)
    rows = restored(rows, keys).with_columns(selectors.float().fill_nan(None))
    kind = next((k for k in KINDS if set(k.signs.split()) <= set(rows.columns)), None)
    lines = sentences([_heading(kind.title if kind else "Table", rows, keys)])
    if rows.height:
        with collect_warnings(silent=True), np.errstate(all="ignore"):
            lines += _body(kind, rows, keys)
    return PlainText("\n".join(lines))


def _keys(table: pl.DataFrame, by: list[str]) -> list[str]:
    """The standard keys, `by`, and the keys of the call that made the table."""
    columns = table.columns
    end = min((columns.index(name) for name in _AFTER_KEYS if name in columns), default=0)
    leading = [name for name in columns[:end] if not table[name].dtype.is_float()]
    if "index" in columns:
        leading = [name for name in leading if name not in ("year", "recruits", "potential")]
    if "fit_index" in columns:  # a projection as a class table
        leading += [name for name in ("fit_index", "fbar") if name in columns]
    return keys_of(table, [*by, *leading]) + ["rule"] * ("rule" in columns and "rule" not in by)


def _heading(title: str, table: pl.DataFrame, keys: list[str]) -> str:
    parts = [count(table.height, "row")]
    for key in keys if table.height else []:
        number = table[key].n_unique()
        if number == 1:
            parts.append(f"{key} {cell(table[key][0])}")
        elif key == "stock" or key in REPLICATES:
            parts.append(count(number, REPLICATES.get(key, key)))
    return f"{title}: {'; '.join(parts)}"


def _body(kind: Kind | None, table: pl.DataFrame, keys: list[str]) -> list[str]:
    if kind is None or kind.digest is None:
        short = kind is None and table.height <= MOST_ROWS
        shown = table.select(~selectors.nested())
        return _shown(shown, keys) if short and shown.width else _described(table, keys)
    try:
        shown, labels = kind.digest(table, keys)
        lines = _shown(shown, labels)
        for heading, part, part_labels in of_classes(table, keys) if kind in CLASSES else []:
            lines += ["", *sentences([heading]), *_shown(part, part_labels)[1:]]
    except (SchemaError, DataError, pl.exceptions.PolarsError) as error:
        # A summary is most wanted when something is wrong with the table.
        fault = f"It cannot be read as such: {' '.join(str(error).split())}"
        return [*sentences([fault]), *_described(table, keys)]
    notes = _notes(table, shown)
    return [*lines, "", *sentences(notes)] if notes else lines


def _shown(table: pl.DataFrame, labels: list[str]) -> list[str]:
    """Rows as text, without keys that the heading names, or columns that say nothing."""
    if not table.height:
        return []
    if repeats := [name for name in labels if name in REPLICATES and table[name].n_unique() > 1]:
        labels = [name for name in labels if name not in repeats]
        table = _pooled(table.drop(repeats), labels)
    keys = keys_of(table) + ["rule"] * ("rule" in labels)
    same = [name for name in labels if name in keys and table[name].n_unique() == 1]
    always = (*labels, "a", "b", "sigma", "f_msy", MARK)
    empty = [c.name for c in table if c.null_count() == len(c) and c.name not in always]
    if "aicc_weight" in table.columns and table["aicc_weight"].eq(1).all():
        empty.append("aicc_weight")
    table = table.drop(*same, *empty)
    return grid(table, [name for name in labels if name not in same]) if table.width else []


def _pooled(table: pl.DataFrame, labels: list[str]) -> pl.DataFrame:
    """A row for each set of draws or iterations."""
    groups = table.partition_by(labels, maintain_order=True) if labels else [table]
    values = [name for name in table.columns if name not in labels]
    texts = {name: [_spread(rows[name]) for rows in groups[:MOST_ROWS]] for name in values}
    unshown = [None] * max(0, len(groups) - MOST_ROWS)
    return pl.DataFrame(
        [
            *(table.select(labels).unique(maintain_order=True) if labels else []),
            pl.Series("rows", [rows.height for rows in groups]),
            *(pl.Series(name, cells + unshown, pl.String) for name, cells in texts.items()),
        ]
    )


def _spread(column: pl.Series) -> str | None:
    """Many values in one cell: a median and a 90% interval, or the count of each word."""
    known = column.drop_nulls()
    if not len(known):
        return None
    if known.n_unique() == 1:
        text = cell(known[0])
    elif known.dtype.is_numeric():
        value = pl.first()
        middle, low, high = map(
            cell, known.to_frame().select(middle=value.median(), **interval(value)).row(0)
        )
        text = f"{middle} [{low}, {high}]"
    else:
        counts = known.alias("word").value_counts().sort("count", "word", descending=True)
        text = ", ".join(f"{number} {cell(word)}" for word, number in counts.head(3).rows())
    return text if len(known) == len(column) else f"{text} of {len(known)}"


def _described(table: pl.DataFrame, keys: list[str]) -> list[str]:
    """Each column's range, or its values."""
    found = []
    for column in table:
        if column.name in keys and column.n_unique() == 1:
            continue
        if column.dtype.is_nested() or column.dtype == pl.Object:
            values = type(column.dtype).__name__.lower()
        elif column.null_count() == len(column):
            values = "-"
        elif column.dtype.is_numeric():
            low, middle, high = map(cell, (column.min(), column.median(), column.max()))
            values = low if low == high else f"{low} to {high}, median {middle}"
        else:
            distinct = column.n_unique()
            values = str(_spread(column)) if distinct <= 3 else f"{distinct:,} values"
        found.append((column.name, values, column.null_count()))
    schema = {"column": pl.String, "values": pl.String, "missing": pl.Int64}
    return grid(pl.DataFrame(found, schema, orient="row"), ["column"])


def _notes(table: pl.DataFrame, shown: pl.DataFrame) -> list[str]:
    """What a reader needs in order to understand the rows."""

    def words(source: pl.DataFrame, name: str) -> list[str]:
        if name not in source.columns:
            return []
        return source[name].cast(pl.String).drop_nulls().unique(maintain_order=True).to_list()

    notes = []
    if "a" in shown.columns:
        models = [model for model in words(shown, "model") if model in CURVES]
        notes += [f"{model}: recruits = {CURVES[model].formula}" for model in models]
    if "drift_sd" in shown.columns:
        notes.append("With drift, a is that of the last fitted year.")
    if "true" in words(shown, "depensatory"):
        notes.append("depensatory is a rule, not a test: claim it only if c_low is above 1.")
    if any(name in shown.columns and shown[name].n_unique() > 1 for name in REPLICATES):
        notes.append("Values are the median [5%, 95%] of the draws or iterations that have one.")
    said = words(shown, "status") + words(shown, "verdict")
    notes += [f"{word}: {meaning}." for word, meaning in _MEANINGS.items() if word in said]
    own = words(table, "note") + words(table, "source_notes")
    own = [" ".join(note.splitlines()) for note in own]
    notes += [f"Note: {note}" for note in own[:_MOST_NOTES]]
    if len(own) > _MOST_NOTES:
        notes.append(f"... and {count(len(own) - _MOST_NOTES, 'more note')}")
    if table.schema.get(MARK) == pl.Boolean and table.select(col(MARK).any()).item():
        notes.append("Egg production rests on an assumed fecundity, so it is a what-if.")
    return notes
