"""Give a user's table our column names and types."""

import polars as pl

from rpframe.tables.arguments import By
from rpframe.tables.columns import keys_of, listed, locate
from rpframe.tables.errors import DataError, SchemaError, hinted
from rpframe.tables.verb import verb
from rpframe.tables.vocabulary import COLUMNS, our_name, plain

MISSING_WORDS = ("", "na", "nan", "n/a", "null", "-", ".")
_FLAGS = {"true": True, "t": True, "yes": True, "1": True}
_FLAGS |= {"false": False, "f": False, "no": False, "0": False}
_AGE = r"^(?:age|x)?[\s_]*(\d+)(?:\.0*)?\s*(\+|plus|\+gp|\+ gp)?$"


@verb(marks=None, restores=False)
def prepare(
    table: pl.DataFrame, /, *, by: By = None, **columns: str | float | pl.Expr
) -> pl.DataFrame:
    """Rename a table's columns to rpframe's, and parse those that hold text.

    Usual aliases are recognised in any case (`Year`, `stock.n`, `mat`, `rec`). An age
    such as `10+` becomes 10 and sets `plus_group`. Other columns are left as they are.

    Parameters
    ----------
    by
        Extra key columns.
    **columns
        Our name for the user's column (`n="N"`), for an expression or for a number.

    Examples
    --------
    >>> raw = pl.DataFrame({"Year": 2020, "Age": ["9", "10+"], "count": [50, 20]})
    >>> raw.rp.prepare(n="count").rows(named=True)[1]
    {'year': 2020, 'age': 10, 'n': 20, 'plus_group': True}
    """
    if unknown := [name for name in columns if name not in (*COLUMNS, "index")]:
        raise SchemaError(f"prepare knows no column {listed(unknown)}; it knows {listed(COLUMNS)}")
    named = {ours: theirs for ours, theirs in columns.items() if isinstance(theirs, str)}
    if absent := [theirs for theirs in named.values() if theirs not in table.columns]:
        raise SchemaError(f"there is no column {listed(absent)}, only {listed(table.columns)}")
    if lost := [ours for ours in named if ours in table.columns and ours not in named.values()]:
        fault = f"the table already has {listed(lost)}, which would be overwritten"
        raise SchemaError(hinted(fault, "drop or rename it first"))
    computed = {ours: value for ours, value in columns.items() if not isinstance(value, str)}
    table = table.with_columns(**computed)
    free = [name for name in table.columns if name not in (*named.values(), *computed)]
    sources = named | _recognised(free, taken=set(columns))
    table = table.select(
        pl.nth(place).alias(name)
        for place, theirs in enumerate(table.columns)
        for name in [ours for ours, source in sources.items() if source == theirs] or [theirs]
    )
    return _parsed(table, keys_of(table, by))


def _recognised(names: list[str], taken: set[str]) -> dict[str, str]:
    """Our name for each of the user's that is an alias. The closest spelling wins."""
    sources = {}
    for ours in COLUMNS.keys() - taken:
        aliases = [name for name in names if our_name(name) == ours]
        same = [name for name in aliases if plain(name) == plain(ours)]
        candidates = [ours] if ours in names else same or aliases
        if len(candidates) > 1:
            fault = f'{listed(candidates)} could each be "{ours}"'
            raise SchemaError(hinted(fault, f'choose with .rp.prepare({ours}="{candidates[0]}")'))
        if candidates:
            sources[ours] = candidates[0]
    return sources


def _parsed(table: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    textual = [
        name
        for name, dtype in table.schema.items()
        if name in COLUMNS and COLUMNS[name].kind != "label" and not name.startswith("fbar")
        if dtype == pl.String or isinstance(dtype, pl.Categorical | pl.Enum)
    ]
    # Ages go last, as they add to `plus_group`.
    for name in sorted(textual, key=lambda name: name == "age"):
        text = table[name].cast(pl.String).str.strip_chars().str.to_lowercase()
        if name == "age":
            values = text.str.extract(_AGE, 1).cast(pl.Int64, strict=False)
        elif COLUMNS[name].kind == "flag":
            values = text.replace_strict(_FLAGS, default=None, return_dtype=pl.Boolean)
        else:
            values = text.cast(pl.Float64, strict=False)
        if name == "year":
            values = values.set(values != values.floor(), None).cast(pl.Int64, strict=False)
        unread = values.is_null() & ~text.is_in(MISSING_WORDS).fill_null(True)
        if unread.any():
            row = int(unread.arg_true()[0])
            fault = f'{name} "{table[name][row]}" cannot be read ({locate(table, row, keys)})'
            hint = "write numbers with a decimal point and no separators, and plus groups as 10+"
            raise DataError(hinted(fault, hint))
        table = table.with_columns(values.alias(name))
        if name == "age":
            table = _with_plus_group(table, text.str.extract(_AGE, 2).is_not_null(), keys)
    return table


def _with_plus_group(table: pl.DataFrame, marked: pl.Series, keys: list[str]) -> pl.DataFrame:
    """Record the ages that were marked `+`. A stock with none has said nothing either way."""
    plus = pl.col("rp:plus")
    said: pl.Expr = pl.when(plus.any().over(keys) if keys else plus.any()).then(plus)
    if "plus_group" in table.columns:
        said = pl.when(plus).then(True).otherwise(pl.col("plus_group").cast(pl.Boolean))
    return table.with_columns(marked.alias("rp:plus")).with_columns(plus_group=said).drop("rp:plus")
