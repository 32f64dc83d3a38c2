"""Read a year table: stock and recruitment by year."""

from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from rpframe.io.formats import FORMATS
from rpframe.io.options import FilePath, Mark, Missing, Options
from rpframe.io.several import read_all
from rpframe.io.source import Source
from rpframe.io.yearly.table import KEYS, KNOWN
from rpframe.tables.arguments import By, names, whole
from rpframe.tables.columns import listed
from rpframe.tables.errors import SchemaError


def read_series(
    path: FilePath | Sequence[FilePath],
    *,
    stock: str | None = None,
    lag: int | None = None,
    assessment: int | Iterable[int] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: Mark | None = None,
    missing: Missing = None,
    encoding: str | None = None,
    ignore: By = None,
) -> pl.DataFrame:
    """Read stock and recruitment by year into a year table.

    A file with a column `RecruitmentAge`, such as a download of ICES stock assessment graphs,
    has its recruits moved to the year in which they were spawned. In any other file they are
    taken to be there already, unless `lag` is given.

    A plain table has `year` (or `yearclass`), `ssb` and `recruits` under their usual aliases,
    also with units after them (`SSB (t)`, `R-E03`). `constant`, `ssb`, `fsb` and `tep` are stacked
    into `index` and `potential`. An FLSR is paired already, and is listed by the year of its SSB.

    Parameters
    ----------
    path
        A table as text or in a workbook, a table from ICES or NOAA's Stock SMART, an R file of
        FLSR objects; or a list or a glob pattern of these.
    stock
        The stock's name; by default the file's. If it holds several, the one to read.
    lag
        The age at recruitment, where the file gives none and lists recruits by calendar year.
    assessment
        The `AssessmentKey` of each ICES assessment to read. By default each stock's latest
        that was the basis for advice. For Stock SMART, the assessment's year.
    columns
        Our name for the file's own, such as `{"ssb": "biomass", "recruits": "age3"}`.
    sheet, decimal, missing, encoding, ignore
        As in `read_stock`.

    Notes
    -----
    ICES's stock assessment graphs, as downloaded or from the R package icesSAG:

    - The recruits' age is kept as `recruitment_age`. Where it is blank, recruits are null with a
      warning, unless `lag` gives it.
    - `index` is `"ssb"`, or `StockSizeDescription` where that names something else, such as a
      survey index.
    - Passing over a stock's other assessments gives a warning. Components of one stock, and
      assessments that you name together, become stocks of their own: `cod (North)`.
    - Units, fishing pressure, catches and reference points keep ICES's column names. The other
      columns, such as confidence limits and custom series, are not read.
    - An unquoted comma after the column `Published` does no harm. One before it is an error.

    Stock SMART's export, or the long table of its R package:

    - The recruits' age is the one in their description; without one they are null, unless `lag`
      gives it. `index` is `"ssb"` only where the description says spawning biomass.
    - `fmort`, `catch`, and each series' description and unit are kept. If the export's column of
      labels is gone, its rows are taken to be in their usual order.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "cod.csv"
    >>> _ = path.write_text("Year,SSB (t),Recruits\\n2020,500,70\\n2021,450,90\\n")
    >>> rp.read_series(path, lag=1).row(0, named=True)
    {'stock': 'cod', 'index': 'ssb', 'year': 2020, 'potential': 500.0, 'recruits': 90.0}
    """
    if unknown := [name for name in columns or () if name not in KNOWN]:
        raise SchemaError(f"columns= names {listed(unknown)}; a series has {listed(KNOWN)}")
    options = Options(
        decimal,
        missing,
        encoding,
        sheet=sheet,
        columns=columns or {},
        ignore=(*names(ignore),),
        stock=stock,
        lag=None if lag is None else whole("lag", lag),
        assessment=[*assessment] if isinstance(assessment, Iterable) else assessment,
    )
    table = read_all(path, options, FORMATS, Source.series)
    labels = [name for name in (*KEYS, "year") if name in table.columns]
    table = table.sort(labels, maintain_order=True)
    first = [*labels, *(name for name in ("potential", "recruits") if name in table.columns)]
    return pl.DataFrame([table[name] for name in dict.fromkeys((*first, *table.columns))])
