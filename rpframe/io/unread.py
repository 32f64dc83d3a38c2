"""Files and R objects that we can name but do not read, each with what to give instead."""

import re

from rpframe.io.source import Format

_TABLES = (
    "write numbers, weight, maturity, M and F by year and age as CSV files (n.csv, weight.csv, "
    "maturity.csv, m.csv, f.csv), and give their folder"
)
_NO_AGES = "it has no ages; write any SSB and recruits by year as a CSV file, for read_series"
_AS_FLSTOCK = "in R, save the FLStock that it belongs to"
_DOWNLOAD = "download the file itself (on GitHub, with the button for the raw file)"


def _starting(name: str, pattern: bytes, instead: str) -> Format:
    """A file that is told by its first bytes."""
    return Format(name, lambda source: re.match(pattern, source.data[: 2**12]), instead=instead)


def _of_class(name: str, classes: str, instead: str) -> Format:
    """An R object that is told by its class."""
    return Format(
        name, lambda source: set(classes.split()) & set(source.value.classes), instead=instead
    )


FILES = (
    _starting("a Parquet file", rb"PAR1[\x00-\x1f]", "use pl.read_parquet"),
    _starting("an Arrow file", rb"ARROW1\0", "use pl.read_ipc"),
    _starting("a PDF document", rb"%PDF-", "save its tables as CSV files"),
    _starting("a NetCDF or HDF5 file", rb"CDF[\x01\x02\x05]|\x89HDF", _TABLES),
    _starting("a web page", rb"(?i)\s*<(!doctype html|html)", _DOWNLOAD),
    _starting(
        "a pointer of Git LFS, which stands for a large file",
        rb"version https://git-lfs",
        "fetch the file with git lfs pull",
    ),
    _starting("a report of MULTIFAN-CL", rb"(?i)\s*# *MULTIFAN-CL", _TABLES),
    _starting("the output of CASAL", rb"(?i)\s*\*?CASAL(2\b| \(C\+\+)", _TABLES),
    _starting("the output of Gadget", rb"\s*; Gadget version", _TABLES),
    _starting(
        "ADMB's list of parameters",
        rb"\s*(# Number of parameters =|index +name +value +std|The logarithm of the determinant)",
        "give the run's .rdat file or Report.sso; for another model, " + _TABLES,
    ),
    _starting(
        "SAM's configuration",
        rb"\s*# Configuration saved:",
        "give the fit that sam.fit() returns, saved with save() or saveRDS()",
    ),
)
OBJECTS = (
    _of_class("a fit of a production model", "spictcls jabba biodyn", _NO_AGES),
    _of_class("an FLBiol", "FLBiol FLBiolcpp", 'in R, convert it with as(x, "FLStock")'),
    _of_class("an FLBRP, a stock at equilibrium", "FLBRP", _AS_FLSTOCK),
    _of_class("a survey index in FLR", "FLIndex FLIndexBiomass", _AS_FLSTOCK),
    _of_class("an operating model in FLR", "FLom FLmse", "in R, save stock(x)"),
    _of_class("a forecast of SAM", "samforecast", "give the fit that it was made from"),
    _of_class("an object of openMSE", "Assessment RCModel OM MOM Hist MSE", _TABLES),
    _of_class("a fit of Rceattle", "Rceattle", _TABLES),
    Format(
        "r4ss's summary of several runs, which has no ages",
        lambda source: source.value.has("quants", "SpawnBio", "n"),
        instead="give each run's Report.sso, or its list from SS_output()",
    ),
    _of_class("a fit of smsR", "sms", _TABLES),
)
