"""Long class tables: a column per quantity, or FLR's row per slot."""

import polars as pl

from rpframe.io.flr.slots import unstacked
from rpframe.io.matrix import Matrix, refuse_harvest_rates
from rpframe.io.names import DESCRIPTIONS, KEYS, QUANTITIES, age_of, column_of
from rpframe.io.options import Options
from rpframe.io.tabular.cells import mapped
from rpframe.io.tabular.grid import NUMBER, Grid
from rpframe.io.tabular.long import LINE, PLUS, body_of, places_of, read_long
from rpframe.io.tabular.order import ordered, refuse_repeats
from rpframe.tables.assessment import FACTS
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, SchemaError, hinted, warn
from rpframe.tables.published import PUBLISHED
from rpframe.tables.vocabulary import FBAR_COLUMNS, plain

_FLR_NAMES = dict.fromkeys(("slot", "qname", "quantity", "variable"), "slot")
_FLR_NAMES |= {"data": "data", "value": "data", "cname": "stock", "quant": "age"}
_FLR_NAMES |= {name: name for name in ("unit", "season", "area", "units")}
_WANTED = (*KEYS, "year", "age", *QUANTITIES, "plus_group", *FBAR_COLUMNS)
# Booleans that a table may have been saved with.
_MARKS = ("recruits_estimated", "fecundity_assumed")
_SAVED = (*DESCRIPTIONS, *_MARKS, "spawning_output", PUBLISHED)
_TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True)
_TRUTH |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "none"), False)


def _ours(cell: str) -> str | None:
    name = column_of(cell)
    return name if name in _WANTED else None


def _ours_or_flrs(cell: str) -> str | None:
    return _FLR_NAMES.get(plain(cell)) or _ours(cell)


def is_long(grid: Grid, row: int, options: Options) -> bool:
    """Whether a row is the header of a long table with ages or lengths."""
    cells = [cell for cell in grid.rows[row] if cell]
    chosen = {plain(theirs): ours for ours, theirs in options.columns.items()}
    names = {chosen.get(plain(cell)) or _ours_or_flrs(cell) for cell in cells}
    if not names & {"age", "length"} or any(NUMBER.fullmatch(cell) for cell in cells):
        return False
    if "year" in names:
        return len(cells) > 2
    # Below the names of several quantities there may be a row of units.
    below = grid.rows[row + 1 : row + 2 + (len(names - {None, "year"}) > 2)]
    # "Age" above the ages of a wide table has a blank or a word beneath it.
    place = next((p for p, cell in enumerate(grid.rows[row]) if column_of(cell) == "age"), 0)
    aged = any(place < len(cells) and age_of(cells[place]) for cells in below)
    return "age" in names and aged and (len(cells) == 2 or len(names - {None}) > 1)


def is_stacked(header: list[str]) -> bool:
    """Whether a table has a row per quantity, as FLR's export has a row per slot."""
    return {"slot", "data"} <= {_FLR_NAMES.get(plain(cell)) for cell in header}


def read_classes(grid: Grid, row: int, options: Options, *, lone: bool = False) -> pl.DataFrame:
    """A class table from the long table whose header is `row`.

    If the table is to give a `lone` quantity, its column may have any name.
    """
    header, top = grid.header(row), grid.at(grid.lines[row])
    stacked = is_stacked(header)
    places = places_of(top, header, options, _ours_or_flrs if stacked else _ours)
    if "age" not in places and ("length" not in places or stacked):
        raise SchemaError(f"{top} has no column of ages, only {listed(header)}")
    if "f" in places:
        refuse_harvest_rates(top, header[places["f"]])
    if lone and not places.keys() & {"data", *QUANTITIES}:
        free = [p for p, cell in enumerate(header) if cell and p not in places.values()]
        free = [p for p in free if _FLR_NAMES.get(plain(header[p])) in (None, "data")]
        places |= {"value": free[0]} if len(free) == 1 else {}
    body = body_of(grid, row, places, options)
    table = read_long(body, places, options, others=() if stacked else None)
    table = _as_saved(table)
    table = table.with_columns(_flags(table[name]) for name in _MARKS if name in table.columns)
    axes: list[str] = [
        name for name in ("year", "age" if "age" in places else "length") if name in places
    ]
    keys = [name for name in KEYS if name in table.columns]
    if "age" in places:
        table = _with_ages(table, grid, [*keys, *axes[:-1], *["slot"] * stacked])
    if stacked:
        if "year" not in places or table["slot"].has_nulls():
            raise SchemaError(f"{top}: every row of a table of slots needs a slot and a year")
        refuse_repeats(table, grid, ["slot", *keys], axes)
        table = unstacked(grid.name, table, options)
        return _with_plus_group(table, grid, [name for name in KEYS if name in table.columns])
    if "iter" in keys and table["iter"].n_unique() == 1:
        table, keys = table.drop("iter"), [name for name in keys if name != "iter"]
    return _with_plus_group(ordered(table, grid, keys, axes), grid, keys).drop(LINE)


def _as_saved(table: pl.DataFrame) -> pl.DataFrame:
    """A table that was saved from a model, with the names that a spreadsheet respelt put back.

    In any other table, such a name as `Spawning output` is the user's own.
    """
    found = {plain(name): name for name in table.columns}
    if plain(FACTS) not in found:
        return table
    absent = [name for name in _SAVED if name not in table.columns]
    return table.rename({found[plain(name)]: name for name in absent if plain(name) in found})


def _flags(column: pl.Series) -> pl.Series:
    """True and false, written in any usual way, as Booleans. Any other column stays as it is."""
    flags = mapped(column.cast(pl.String), lambda cell: _TRUTH.get(cell.lower()), pl.Boolean)
    return flags.alias(column.name) if flags.null_count() == column.null_count() else column


def _with_ages(table: pl.DataFrame, grid: Grid, group: list[str]) -> pl.DataFrame:
    """Give `+gp` the age after the oldest, and refuse a plus group that is not the oldest."""
    if not table[PLUS].any():
        table.drop_in_place(PLUS)
        return table
    age = table["age"]
    if not age.has_nulls() and age.filter(table[PLUS]).min() == age.max():
        return table
    oldest = pl.col("age").max().over(group or pl.lit(0))
    table = table.with_columns(pl.col("age").fill_null(oldest + 1))
    wrong = table.filter(PLUS, (pl.col("age") < oldest).fill_null(True))
    if wrong.height:
        fault = f"{grid.at(wrong[LINE][0])}: the plus group does not follow the other ages"
        raise DataError(hinted(fault, 'if the row is a sum over ages, call its age "Total"'))
    return table


def _with_plus_group(table: pl.DataFrame, grid: Grid, keys: list[str]) -> pl.DataFrame:
    """Make a sorted table's `plus_group` true on the oldest age alone, from flags or `10+`."""
    columns = table.columns
    if PLUS not in columns and "plus_group" not in columns:
        return table
    said: pl.Expr = pl.lit(None, pl.Boolean)
    if "plus_group" in columns:
        text = table["plus_group"]
        flags = mapped(text, lambda cell: _TRUTH.get(cell.lower()), pl.Boolean)
        # FLR names the age of the plus group, where we have a flag.
        ages = text.cast(pl.Float64, strict=False)
        unread = flags.is_null() & ages.is_null() & ~text.str.to_lowercase().is_in(["na", "-"])
        if unread.any():
            place = grid.at(table[LINE].filter(unread)[0]) if LINE in columns else grid.name
            raise DataError(f'{place}: plus_group "{text.filter(unread)[0]}" is not true or false')
        if "age" in columns and (ages > 1).any():
            flags = flags.zip_with(ages.is_null(), ages == table["age"])
        table, said = table.with_columns(plus_group=flags), pl.col("plus_group")
    if PLUS in columns:
        marked = pl.col(PLUS).any().over(_ends(keys).shift(fill_value=True).cum_sum())
        said = pl.when(PLUS).then(True).otherwise(said.fill_null(pl.when(marked).then(False)))
    size = pl.col("age" if "age" in columns else "length")
    ends = _ends([*keys, *["year"] * ("year" in columns)])
    oldest = size == pl.when(ends).then(size).backward_fill()
    plus = pl.when(said.is_not_null()).then(said & oldest)
    return table.with_columns(plus_group=plus).drop(PLUS, strict=False)


def _ends(group: list[str]) -> pl.Expr:
    """The last row of each group of a sorted table."""
    last = pl.int_range(pl.len()) == pl.len() - 1
    return pl.any_horizontal(last, *(pl.col(c).ne_missing(pl.col(c).shift(-1)) for c in group))


def as_matrix(name: str, table: pl.DataFrame, column: str | None) -> Matrix:
    """The one quantity of a long table, or the one called `column`."""
    axes: list[str] = [axis for axis in ("year", "age") if axis in table.columns]
    if column and "sex" in table.columns and table["sex"].n_unique() > 1:
        axes.insert(0, "sex")
    values = [c for c, t in table.schema.items() if t == pl.Float64 and not c.startswith("fbar_")]
    values = [c for c in values if c == column] or values
    if "age" not in axes or len(values) != 1:
        fault = f"{name} should hold one quantity at age, but has {listed(table.columns)}"
        raise SchemaError(hinted(fault, "read_stock reads a long table of several"))
    if column in QUANTITIES and values[0] in QUANTITIES and values[0] != column:
        warn(f"other {column}", f'{name} holds "{values[0]}", but is read as "{column}"')
    if table.select(axes).is_duplicated().any():
        fault = f"{name} has several rows for one year and age, in {listed(table.columns)}"
        hint = (
            "a file for one quantity may be split by sex alone; keep one of the rest, or join the "
            "files into one long table"
            if column
            else "read_stock keeps stocks, iterations and sexes apart"
        )
        raise DataError(hinted(fault, hint))
    plus = table["plus_group"] if "plus_group" in table.columns else pl.Series(dtype=pl.Boolean)
    if plus.any() and table.filter(plus)["age"].n_unique() > 1:
        fault = f"the age of the plus group in {name} changes between years"
        raise DataError(hinted(fault, "pass the file itself to read_stock"))
    return Matrix(name, table.select(*axes, value=values[0]), plus.any() if plus.count() else None)
