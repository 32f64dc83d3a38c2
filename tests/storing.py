"""Round trips through formats that do not keep every type."""

import io

import polars as pl
import pytest


def through_csv(table):
    if any(dtype.is_nested() for dtype in table.dtypes):
        return table
    return pl.read_csv(io.StringIO(table.write_csv()))


def prepared_csv(table):
    return through_csv(table).rp.prepare()


def through_ndjson(table):
    return pl.read_ndjson(io.StringIO(table.write_ndjson()), infer_schema_length=None)


def through_pandas(table):
    pytest.importorskip("pandas")
    pytest.importorskip("pyarrow")
    return pl.from_pandas(table.to_pandas())
