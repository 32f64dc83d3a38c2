"""Stock Synthesis's Report.sso, versions 3.24 to 3.30, and the list that r4ss makes of one."""

import re

import polars as pl

from rpframe.io.models.stock_synthesis import r4ss
from rpframe.io.models.stock_synthesis.reduce import reduced
from rpframe.io.models.stock_synthesis.report import Report
from rpframe.io.source import Format, Source, folder_name

_VERSION = rb"\s*(?:#|SS-)V3\.\d"


def _is_report(source: Source) -> bool:
    """The run's other files start with the version too."""
    if not source.text or not re.match(_VERSION, source.head):
        return False
    headed = b"Data_File" in source.head and b"Convergence_Level" in source.head
    return headed or bool(re.search(rb"\n ?NUMBERS_AT_AGE\b", source.text.data))


def _read(source: Source) -> pl.DataFrame:
    assert source.text
    assert source.path
    table = reduced(Report(source.text.name, source.text.data.decode(errors="replace"))).table(
        source
    )
    # Every report has the same name.
    generic = source.label.lower() == "report"
    return table.with_columns(stock=pl.lit(folder_name(source.path))) if generic else table


FORMAT = Format("a Stock Synthesis report", _is_report, stock=_read, model=True)
R4SS = Format(
    "a Stock Synthesis run from r4ss",
    r4ss.is_list,
    stock=lambda source: reduced(r4ss.report_of(source)).table(source),
    model=True,
)
OTHER_FILE = Format(
    "a Stock Synthesis file other than a whole Report.sso",
    lambda source: (
        re.match(_VERSION, source.head)
        or (source.path and re.search(r"(?i)\.(ss|ss_new|sso)(\.gz)?$", source.path.name))
    ),
    instead="give the Report.sso of a run that has finished, or its folder",
)
