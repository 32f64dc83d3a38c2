"""Write a table as Lowestoft files or in FLR's long layout, for an assessment to read."""

import re
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl

from rpframe.io.flr.slots import DIMENSIONS, RANGE, SLOTS
from rpframe.io.folders.naming import OWN, recognised
from rpframe.io.lowestoft import KINDS
from rpframe.io.names import DESCRIPTIONS, KEYS, QUANTITIES
from rpframe.io.options import MAX_AGE, MAX_YEAR, MAX_YEARS, FilePath, within
from rpframe.io.replace import replacing, write_texts
from rpframe.io.tabular.cells import FORMULA
from rpframe.tables.columns import duplicate_error, floats, integers, listed, numbers, require
from rpframe.tables.errors import DataError, SchemaError, choice, collect_warnings, hinted, warn
from rpframe.tables.verb import Frame, eager
from rpframe.tables.vocabulary import ANALYSIS_KEYS, FBAR_COLUMNS

# Each column's file in the VPA suite and in SAM. Any other column gives its own name.
_FILES = {
    "weight": ("west", "sw"),
    "maturity": ("matprop", "mo"),
    "m": ("natmor", "nm"),
    "m_spwn": ("mprop", "pm"),
    "f_spwn": ("fprop", "pf"),
    "catch_weight": ("weca", "cw"),
    "catch_n": ("canum", "cn"),
    "landed": ("lf", "lf"),
    "landings_n": ("lanum", "ln"),
    "landings_weight": ("wela", "lw"),
    "discards_n": ("dinum", "dn"),
    "discards_weight": ("wedi", "dw"),
}
# The kinds by which FLR places the files of an index. It has no 12 and 13.
_KIND = {column: kind for kind, column in KINDS.items()} | {"landings_n": 2, "landings_weight": 3}
_PARTS = ("landings_n", "landings_weight", "discards_n", "discards_weight")


def write_lowestoft(
    table: Frame,
    path: FilePath,
    column: str | None = None,
    *,
    names: Literal["vpa", "sam"] = "vpa",
    overwrite: bool = False,
) -> list[Path]:
    """Write one stock as Lowestoft files, and return their paths.

    Numbers keep their full precision, and a missing value or row is written as `NA`. A table
    without `age` gives a value per year (flag 5). The title records the plus group and the
    Fbar range (`; plusgroup=10; fbar=2-6`), for which the format has no place, and the readers
    take them from there. Every year must have the same ages.

    Each file's kind is the one by which FLR's `readFLStock` places it: 2 and 3 for landings, 22
    and 23 for discards, 25 and 26 for the catch, 27 for F and 28 for numbers. A catch that the
    table does not split is written as landings. A column of your own has kind 0, and is read back
    through the index. In a title, a line break becomes a space.

    Parameters
    ----------
    path
        The folder for a file per numeric column and an index; or, with `column`, one file.
    column
        The one column to write.
    names
        Name the files as the VPA suite does (`matprop.txt`) or as SAM does (`mo.dat`), which
        has no index.
    overwrite
        Whether files that exist may be replaced.

    Examples
    --------
    >>> ogive = pl.DataFrame({"year": 2020, "age": [1, 2], "maturity": [0.1, 0.9]})
    >>> path = getfixture("tmp_path") / "mo.dat"
    >>> print(rp.write_lowestoft(ogive, path, "maturity")[0].read_text())
    maturity
    1 6
    2020 2020
    1 2
    1
    0.1 0.9
    """
    choice("names", names, ("vpa", "sam"))
    rows, target = eager(table, "write_lowestoft"), Path(path).expanduser()
    keys = [key for key in (*KEYS, *ANALYSIS_KEYS) if key in rows.columns]
    bounds = [name for name in FBAR_COLUMNS if name in rows.columns]
    if several := [key for key in (*keys, *bounds) if rows[key].n_unique() > 1]:
        fault = f"Lowestoft files hold one stock, but the table varies in {listed(several)}"
        raise DataError(hinted(fault, "filter it first, or use write_flr"))
    with collect_warnings():
        rows, columns = _checked(rows, keys, column, "write_lowestoft")
    if column is not None:
        texts = {target: _lowestoft(rows, column)}
    else:
        files = {name: _file_name(name, names == "sam") for name in columns}
        if len({file.lower() for file in (*files.values(), "index.txt")}) <= len(files):
            raise SchemaError(
                f"the columns {listed(files)} do not all get a file name of their own"
            )
        texts = {target / file: _lowestoft(rows, name) for name, file in files.items()}
        if names == "vpa":
            lines = [_title(rows, "index"), "1", *files.values()]
            texts[target / "index.txt"] = "".join(f"{line}\n" for line in lines)
    write_texts(texts, overwrite=overwrite)
    if column is None:
        ours = {_file_name(name, sam) for name in QUANTITIES for sam in (False, True)}
        if stale := sorted(f.name for f in target.iterdir() if f.name in ours and f not in texts):
            warn(
                "stale", f"{target} still has {listed(stale)}, which a reader of it would take too"
            )
    return list(texts)


def write_flr(
    table: Frame, path: FilePath, *, overwrite: bool = False, exact: bool = False
) -> Path:
    """Write a class table as a CSV file in FLR's long layout, and return its path.

    The columns are `slot`, `age`, `year`, `unit` (the sex), `season`, `area`, `iter`, `data`
    and `units`; then any of `stock`, `scenario`, `plusgroup`, `minfbar` and `maxfbar` that the
    table can fill. A numeric column that FLR has no slot for keeps its name. A name that starts
    with `=`, `+`, `-` or `@` gets an apostrophe before it, so that a spreadsheet does not run it;
    the readers remove it.

    Parameters
    ----------
    overwrite
        Whether a file that exists may be replaced.
    exact
        Write only the nine columns and an FLStock's slots, which is what R's `as.FLStock`
        takes. The table must be one stock. The plus group and the Fbar range are left out,
        and an absent spawning time is written as 0.

    Examples
    --------
    >>> ogive = pl.DataFrame({"year": 2020, "age": [1], "maturity": [0.1]})
    >>> print(rp.write_flr(ogive, getfixture("tmp_path") / "mat.csv").read_text())
    "slot","age","year","unit","season","area","iter","data","units"
    "mat",1,2020,"unique","all","unique",1,0.1,""
    """
    rows, target = eager(table, "write_flr"), Path(path).expanduser()
    require(rows, ["year", "age"], "write_flr")
    keys = [key for key in KEYS if key in rows.columns]
    if {"sex", "unit"} <= set(keys):
        raise SchemaError('FLR keeps the sex in "unit", so a table cannot have both columns')
    if exact:
        rows = _only_flrs(rows)
        keys = [key for key in keys if key in rows.columns]
    with collect_warnings():
        rows, columns = _checked(rows, keys, None, "write_flr")
    labels = {name: pl.lit(1 if name == "iter" else one) for name, one in DIMENSIONS.items()}
    for key in keys:
        values = rows[key] if rows[key].dtype.is_integer() else _as_text(rows[key])
        if key == "sex":
            labels["unit"] = pl.lit(values.replace({"female": "F", "male": "M"})).fill_null(
                "unique"
            )
        else:
            labels[key] = pl.lit(values).fill_null(labels[key]) if key in labels else pl.lit(values)
    if "plus_group" in rows.columns:
        year = [*keys, "year"]
        said = pl.col("plus_group").cast(pl.Boolean).last().over(year)
        oldest = pl.col("age").last().over(year)
        # A bare 0 or 1 would read as false or true.
        age = pl.when(oldest > 1).then(oldest.cast(pl.String)).otherwise(pl.lit("true"))
        labels["plusgroup"] = pl.when(said).then(age).when(~said).then(pl.lit("none"))
    bounds = {"minfbar": "fbar_min", "maxfbar": "fbar_max"}
    labels |= {theirs: pl.col(ours) for theirs, ours in bounds.items() if ours in rows.columns}
    frame = rows.select("age", "year", **labels)
    first = ["slot", "age", "year", *DIMENSIONS, "data", "units"]
    slots = _as_text(pl.Series([SLOTS.get(name, name) for name in columns]))
    stacked = pl.concat(
        frame.with_columns(
            slot=pl.lit(slot), data=rows[name], units=pl.lit(name if name in ("f", "m") else "")
        )
        for name, slot in zip(columns, slots, strict=True)
    )
    stacked = stacked.select(*first, pl.exclude(first))
    with replacing([target], overwrite=overwrite) as (draft,):
        stacked.write_csv(draft, null_value="NA", quote_style="non_numeric")
    return target


def _only_flrs(table: pl.DataFrame) -> pl.DataFrame:
    """One stock's slots. FLR takes an absent spawning time as missing, where we take 0."""
    named = [key for key in ("stock", "scenario") if key in table.columns]
    if several := [key for key in named if table[key].n_unique() > 1]:
        fault = f"an FLStock is one stock, but the table varies in {listed(several)}"
        raise DataError(hinted(fault, "filter it first, or leave out exact=True"))
    if "total_catch_weight" in table.columns:
        table = table.with_columns(catch_weight=pl.coalesce("total_catch_weight", "^catch_weight$"))
    kept = [c for c in table.columns if c in (*KEYS, "year", "age", *SLOTS) and c not in named]
    absent = [name for name in ("m_spwn", "f_spwn") if name not in kept and "n" in kept]
    return table.select(*kept, **dict.fromkeys(absent, pl.lit(0.0)))


def _checked(
    table: pl.DataFrame, keys: list[str], column: str | None, purpose: str
) -> tuple[pl.DataFrame, list[str]]:
    """The table sorted, with Int64 labels and Float64 values; and the columns to write."""
    require(table, ["year", *([column] if column else [])], purpose)
    axes = ["year", "age"] if "age" in table.columns else ["year"]
    if "age" in axes and table["age"].null_count() == table.height:
        table, axes = table.drop("age"), ["year"]
    others = [name for name in table.columns if name not in (*keys, *axes, *RANGE, *DESCRIPTIONS)]
    columns = [column] if column else [name for name in others if table[name].dtype.is_numeric()]
    if not table.height or not columns:
        raise DataError(f"{purpose} was given no rows or no numeric column")
    if column is None and (left := [name for name in others if name not in columns]):
        warn("not numeric", f"{listed(left)} hold no numbers and were not written")
    table = table.with_columns(pl.Series(axis, integers(table, axis, keys)) for axis in axes)
    for axis, limit in zip(axes, (MAX_YEAR, MAX_AGE), strict=False):
        if not table[axis].is_between(0, limit).all():
            raise DataError(f"every {axis} must lie between 0 and {limit} to be written")
    if table.select(*keys, *axes).is_duplicated().any():
        raise duplicate_error(table, keys, axes)
    values = (
        floats(name, numbers(table, name, keys, None if name in QUANTITIES else "real"))
        for name in columns
    )
    return table.with_columns(values).sort(*keys, *axes), columns


def _as_text(values: pl.Series) -> pl.Series:
    """An apostrophe keeps a spreadsheet from running text as a formula. Readers remove it."""
    return values.cast(pl.String).str.replace(f"^({FORMULA})", "'${1}")


def _file_name(column: str, sam: bool) -> str:
    stem = _FILES[column][sam] if column in _FILES else re.sub(r"\W", "_", column)
    if column not in QUANTITIES and recognised([stem]):
        stem += OWN
    return f"{stem}.{'dat' if sam else 'txt'}"


def _title(table: pl.DataFrame, what: str) -> str:
    """One line that starts with a letter, and has no separator for a formula to follow."""
    stock = table["stock"][0] if "stock" in table.columns else None
    title = what if stock is None else f"{what} of {stock}"
    title = "".join(letter if letter.isprintable() else " " for letter in title[:500])
    title = re.sub(r"([,;])(?=[\s\"]*[=+\-@]| ?(plusgroup|fbar)=)", r"\1'", title)
    return title if title[:1].isalpha() else f"column {title}"


def _kind(table: pl.DataFrame, column: str) -> int:
    """A catch that is not split into landings and discards is written as landed."""
    if not set(_PARTS) & set(table.columns):
        column = {"catch_n": "landings_n", "catch_weight": "landings_weight"}.get(column, column)
    return _KIND.get(column, 0)


def _lowestoft(table: pl.DataFrame, column: str) -> str:
    year, aged = table["year"].to_numpy(), "age" in table.columns
    age = table["age"].to_numpy() if aged else np.ones(table.height, int)
    within("the table", "years", np.ptp(year) + 1, MAX_YEARS)
    values = np.full((np.ptp(year) + 1, np.ptp(age) + 1), np.nan)
    values[year - year.min(), age - age.min()] = table[column].to_numpy()
    title = _title(table, column)
    if aged and "plus_group" in table.columns:
        oldest = table.filter(pl.col("age") == pl.col("age").max().over("year"))
        said = oldest["plus_group"].cast(pl.Boolean)
        if said.any() and not (said.all() and (oldest["age"] == age.max()).all()):
            fault = "the plus group changes between years, which a Lowestoft file cannot hold"
            raise DataError(hinted(fault, "give every year the same ages, or use write_flr"))
        if said.count():
            title += f"; plusgroup={age.max() if said.any() else 'none'}"
    bounds = [table[name][0] for name in FBAR_COLUMNS if name in table.columns]
    if len(bounds) == 2 and None not in bounds:
        title += f"; fbar={bounds[0]:g}-{bounds[1]:g}"
    lines = [
        title,
        f"1 {_kind(table, column)}",
        f"{year.min()} {year.max()}",
        f"{age.min()} {age.max()}",
        "1" if aged else "5",
        *(" ".join(map(repr, row)).replace("nan", "NA") for row in values.tolist()),
    ]
    return "".join(f"{line}\n" for line in lines)
