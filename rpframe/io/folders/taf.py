"""The root of a repository in ICES's Transparent Assessment Framework."""

from pathlib import Path

import polars as pl

from rpframe.io.conclusions import folder_checksum
from rpframe.io.folders.assemble import from_files
from rpframe.io.folders.folder import outputs_in, quantities_in
from rpframe.io.folders.naming import files_of, recognised
from rpframe.io.folders.summary import checked, reported_f, summaries_in
from rpframe.io.names import UNUSED
from rpframe.io.source import Format, Source, stem_of
from rpframe.tables.assessment import Assessment
from rpframe.tables.columns import listed
from rpframe.tables.errors import DataError, SchemaError, collect_warnings, hinted, warn

# stockassessment.org keeps its fit in run/.
_FOLDERS = ("output", "model", "run", "data", "report")
_SCRIPTS = ("model.R", "output.R")


def _is_root(source: Source) -> bool:
    if not source.folder:
        return False
    folders = [name for name in _FOLDERS if (source.folder / name).is_dir()]
    scripted = all((source.folder / name).is_file() for name in _SCRIPTS)
    if not scripted and len(folders) < 2 and folders != ["output"]:
        return False
    # A folder with tables of its own is read as it stands.
    tables = [stem_of(path) for path in files_of(source.folder) if stem_of(path) != path.name]
    lone = len([name for name in tables if name.lower() not in ("readme", "license")]) == 1
    return scripted or not (lone or recognised(tables) or outputs_in(source))


def _read(source: Source) -> pl.DataFrame:
    assert source.folder
    folders = {
        name: source.at(source.folder / name)
        for name in _FOLDERS
        if (source.folder / name).is_dir() and name not in source.options.ignore
    }
    # Where a quantity is in both, output/ has the model's estimate and data/ its input.
    files: dict[str, Path] = {}
    for name in ("data", "output"):
        files |= quantities_in(folders[name], files) if name in folders else {}
    # A saved model has all the biology, which the tables often lack.
    complete = {"n", "weight", "maturity", "m"} <= files.keys()
    if (source.options.draws or not complete) and (table := _model(source, folders)) is not None:
        return table
    places = [source.folder / name for name in ("output", "data", "report") if name in folders]
    if (
        "n" not in files
        and "report" in folders
        and "n" in (shown := quantities_in(folders["report"]))
    ):
        warn("report", f"{source.name} has numbers only in report/, whose tables are rounded")
        files, places = files | shown, places[::-1]
    if not files:
        fault = f"{source.name} is a TAF repository with no tables by age in output/ or data/"
        raise SchemaError(hinted(fault, "run it first, with sourceAll() in R"))
    if "n" not in files:
        warn("no n", f"{source.name} has no numbers at age (natage.csv); has the model been run?")
    summaries = summaries_in(source, places)
    table = checked(from_files(source, files, UNUSED), source.name, summaries)
    checksum = folder_checksum(source.folder, files.values())
    record = Assessment(
        program="TAF",
        file=source.folder.resolve().name,
        checksum=checksum,
        f=reported_f(table, summaries),
    )
    return table.with_columns(record.column())


def _model(source: Source, folders: dict[str, Source]) -> pl.DataFrame | None:
    """The one stock that is saved in output/, model/ or run/, if there is just one."""
    for name in ("output", "model", "run"):
        found = []
        for path in outputs_in(folders[name]) if name in folders else []:
            try:
                with collect_warnings(silent=True) as pending:
                    table = source.at(path).stock()
            except SchemaError:
                # A repository saves much besides its fit.
                continue
            except DataError as error:
                warn(f"damaged {path}", f"{name}/{path.name} was passed over: {error}")
                continue
            # Retrospective runs come as many stocks.
            if table["stock"].n_unique() == 1 and "n" in table.columns and table["n"].count():
                found.append((table, pending, path.name))
        if len(found) == 1:
            for cause, message in found[0][1].items():
                warn(cause, message)
            return found[0][0].drop("stock")
        if found:
            fault = f"{folders[name].name} has several fits, {listed(x[2] for x in found)}"
            warn("several fits", hinted(f"{fault}, so none was read", "pass the one that you want"))
    return None


FORMAT = Format("a TAF repository", _is_root, stock=_read, drawn=True)
