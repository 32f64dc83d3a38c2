"""What each command does: read, call the public functions, and print."""

import shlex
import warnings
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

import rpframe as rp
from rpframe.command.console import show, tell, working
from rpframe.command.hints import as_options
from rpframe.command.options import READING
from rpframe.command.outputs import Outputs, write_table
from rpframe.potential.definitions import has_weights
from rpframe.reporting.plain_text import count
from rpframe.stock.fishery import defines_f
from rpframe.tables.columns import listed
from rpframe.tables.errors import hinted
from rpframe.tables.groups import Groups

EXAMPLE_POINTS = {"f_msy": 0.3, "limit": 300_000.0, "trigger": 420_000.0}
EXAMPLE_FBAR = (5, 10)

_TABLES = (".csv", ".parquet")
_STOCKS_NAMED = 100


def report(options: Namespace) -> int:
    """Write the page, and print its answer."""
    outputs = Outputs(options.file)
    page = outputs.file(options.output, (".html", ".htm", ".md"))
    if page.suffix.lower() == ".md":
        outputs.folder(page.with_name(f"{page.stem}-figures"), (".png",))
    files = options.files and outputs.folder(
        options.files, (".csv", ".svg", ".png", ".py", ".parquet")
    )
    table = _read(options)
    arguments = _points(table, options)
    if options.exponent or options.species:
        table = _with_eggs(table, options)
    if options.example:
        arguments["title"] = "Reproductive potential of a simulated stock"
    answer: list[str] = []
    with working("Writing the report"):
        rp.report(
            table,
            page,
            files=files or None,
            n_jobs=options.jobs,
            call=_call(options),
            echo=answer.append,
            **arguments,
        )
    show("\n".join(answer).rstrip())
    tell(f"\nWrote {page}" + (f", and its figures and tables in {files}" if files else ""))
    return 0


def benchmarks(options: Namespace) -> int:
    """Print the points, and write them if asked."""
    path = None if options.output is None else Outputs(options.file).file(options.output, _TABLES)
    table = _read(options)
    arguments = _points(table, options)
    with working("Computing the points"):
        points = rp.benchmarks(_with_eggs(table, options), **arguments)
    if path:
        write_table(points, path, overwrite=True, readable=False)
    show(text := rp.summary(points))
    if path:
        tell(f"\nWrote {path}")
    elif "\n... and " in text:
        tell("\nAdd -o points.csv to get every row.")
    return 0


def check(options: Namespace) -> int:
    """Print what was read and each kind of problem. An error among them fails the command."""
    with warnings.catch_warnings(record=True) as heard:
        table = _read(options)
        with working("Checking"):
            problems = rp.check(table)
            errors = problems.filter(severity="error")
            try:
                if not errors.height:
                    rp.benchmarks(table)
            except ValueError as error:
                warnings.warn(f"no reference points: {error}", rp.DataWarning, stacklevel=1)
    # The summary's own list of problems has no hints.
    parts = rp.summary(table).split("\n\n")
    lines = [part for part in parts if not part.startswith(".rp.check()")]
    others = [*_kinds(problems.filter(severity="warning")), *(str(w.message) for w in heard)]
    found = {"Error": list(_kinds(errors)), "Warning": list(dict.fromkeys(others))}
    lines += [f"{severity}: {each}" for severity, kinds in found.items() for each in kinds]
    counts = [count(len(kinds), name.lower()) for name, kinds in found.items() if kinds]
    show(as_options("\n\n".join([*lines, f"Found {' and '.join(counts) or 'no problems'}."])))
    return int(errors.height > 0)


def _kinds(problems: pl.DataFrame) -> Iterator[str]:
    """Each kind of problem once, with its first place."""
    places = [c for c in ("stock", "iter", "sex", "year", "age", "value") if c in problems.columns]
    for (problem,), rows in problems.group_by("problem", maintain_order=True):
        first = rows.row(0, named=True)
        where = ", ".join(f"{name} {first[name]}" for name in places if first[name] is not None)
        extent = f" ({count(rows.height, 'row')}; first: {where})" if where else ""
        yield hinted(f"{problem}{extent}", first["hint"])


def convert(options: Namespace) -> int:
    """Write the class table in the form that `--to` or the output's ending asks for."""
    outputs, ending = Outputs(options.file), Path(options.output).suffix.lower()
    is_folder = not ending or options.output.endswith(("/", "\\")) or Path(options.output).is_dir()
    form = options.to or (
        "lowestoft" if is_folder else "parquet" if ending == ".parquet" else "csv"
    )
    if form in ("lowestoft", "sam"):
        path = outputs.folder(options.output, (".txt", ".dat"), neighbours=True)
    else:
        endings = {"parquet": [".parquet"]}.get(form, [".csv"]) if options.to else _TABLES
        path = outputs.file(options.output, endings)
    table = _read(options)
    with working(f"Writing {path}"):
        if form in ("lowestoft", "sam"):
            _require_one_stock(table, options, "Lowestoft files hold one stock")
            if "sex" in table.columns and table["sex"].n_unique() > 1:
                fault = "Lowestoft files hold one sex, but the stock has two"
                raise ValueError(hinted(fault, "write a .csv file, with or without --to flr"))
            names: Any = "sam" if form == "sam" else "vpa"
            rp.write_lowestoft(table, path, names=names, overwrite=options.overwrite)
        elif form == "flr":
            rp.write_flr(table, path, overwrite=options.overwrite)
        else:
            write_table(table, path, overwrite=options.overwrite, readable=True)
    show(f"Wrote {count(table.height, 'row')} to {path}")
    return 0


def _read(options: Namespace) -> pl.DataFrame:
    if options.example:
        show("This example is simulated: it is no real stock, and its agreed points are made up.\n")
        first, last = EXAMPLE_FBAR
        cod = rp.datasets.cod().with_columns(fbar_min=float(first), fbar_max=float(last))
        assumed = getattr(options, "exponent", None) or getattr(options, "species", None)
        return cod.drop("fecundity") if assumed else cod
    given = {name: getattr(options, name) for name in READING}
    given["columns"] = dict(options.columns or ()) or None
    with working(f"Reading {options.file}"):
        table = rp.read_stock(options.file, **given)
    if options.youngest is not None:
        table = table.filter(pl.col("age") >= options.youngest)
        if not table.height:
            raise ValueError(f"{options.file} has no age of {options.youngest} or more")
    return table.with_columns(**dict(options.set or ()))


def _points(table: pl.DataFrame, options: Namespace) -> dict[str, Any]:
    """The arguments `agreed` and `fbar`, where they were given."""
    typed = {"f_msy": options.fmsy, "limit": options.blim, "trigger": options.btrigger}
    agreed = {point: value for point, value in typed.items() if value is not None}
    if agreed:
        _require_one_stock(table, options, "agreed points belong to one stock")
    if options.fmsy and not options.fbar and not defines_f(table, Groups(table, ["stock"])):
        fault = f"{options.file} does not say which ages its F is a mean of, so --fmsy has no scale"
        raise ValueError(hinted(fault, "add the ages of the agreed F, as in --fbar 4-7"))
    given = {"agreed": EXAMPLE_POINTS | agreed if options.example else agreed, "fbar": options.fbar}
    return {name: value for name, value in given.items() if value}


def _with_eggs(table: pl.DataFrame, options: Namespace) -> pl.DataFrame:
    """The table with eggs assumed where it has none. Without weights there is nothing to go by."""
    asked = options.exponent or options.species
    if not asked and not has_weights(table.columns):
        return table
    table = rp.assume_eggs(table, options.exponent, species=options.species)
    if asked and not table["fecundity_assumed"].any():
        unused = "--exponent" if options.exponent else "--species"
        tell(f"Warning: {unused} was not used, as the file has a fecundity of its own")
    return table


def _require_one_stock(table: pl.DataFrame, options: Namespace, reason: str) -> None:
    stocks = table["stock"].unique().sort().to_list()
    if len(stocks) > 1:
        more = ", ..." if len(stocks) > _STOCKS_NAMED else ""
        fault = f"{reason}, but {options.file} has {len(stocks)}"
        hint = f"choose one with --stock: {listed(stocks[:_STOCKS_NAMED])}{more}"
        raise ValueError(hinted(fault, hint))


def _call(options: Namespace) -> str:
    """The call as the page records it. A page is passed around, so it names no folders."""
    paths = {each for each in (options.file, options.output, options.files) if each}

    def bare(word: str) -> str:
        for flag in ("", "-o", "-o=", "--output=", "--files="):
            if word.startswith(flag) and (path := word.removeprefix(flag)) in paths:
                return flag + (Path(path).name or path)
        return word

    return shlex.join(["rpframe", *map(bare, options.words)])
