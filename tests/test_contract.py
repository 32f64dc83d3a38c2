"""The rules that every verb keeps, tried on each of them."""

import inspect
import pydoc
import subprocess
import sys
from functools import cache

import polars as pl
import pytest
from calls import CALLS
from polars import col, selectors
from storing import prepared_csv, through_csv, through_ndjson, through_pandas
from support import same, shuffled

import rpframe as rp

each_call = pytest.mark.parametrize("name", CALLS)


def run(name, table, second=lambda other: other):
    """Call a verb, passing any second table through `second`."""
    arguments = {k: second(v()) if callable(v) else v for k, v in CALLS[name][1].items()}
    return getattr(table.rp, name.partition(":")[0])(**arguments)


def given(name):
    return CALLS[name][0]()


@cache
def plain_result(name):
    return run(name, given(name))


def test_every_verb_is_tried():
    assert {name.partition(":")[0] for name in CALLS} == set(rp.verbs.__all__)


@each_call
def test_lazy_gives_the_same_with_a_known_schema_and_no_early_work(name):
    table, reads = given(name), []

    def watched(eager):
        return eager.lazy().map_batches(lambda rows: reads.append(1) or rows)

    lazy = run(name, watched(table), watched)
    expected = plain_result(name)
    assert expected.height
    assert lazy.collect_schema() == expected.schema
    assert not reads
    for engine in ("in-memory", "streaming"):
        same(lazy.collect(engine=engine), expected)


@each_call
def test_row_order_changes_nothing(name):
    table = given(name).with_row_index("row")
    result, expected = run(name, shuffled(table), shuffled), run(name, table)
    if "row" in result.columns and result.height == table.height:
        assert result["row"].equals(shuffled(table)["row"])
    if "row" in result.columns:
        order = [key for key in ("model", "index", "row") if key in result.columns]
        result, expected = result.sort(order), expected.sort(order)
    same(result, expected, rel=1e-7)


@each_call
def test_other_groups_change_nothing(name):
    table = given(name)
    last = table["stock"].max()
    alone = run(name, table.filter(stock=last), lambda other: other.filter(stock=last))
    pooled = ["n", "correlation", "p_value"] if name == "index_sensitivity" else []
    same(alone.drop(pooled), run(name, table).filter(stock=last).drop(pooled), rel=1e-7)


@each_call
def test_the_types_of_labels_change_nothing(name):
    table = given(name)
    retyped = table.with_columns(
        selectors.by_name("year", "age", require_all=False).cast(pl.Float32),
        col("stock").cast(pl.Categorical),
    )
    same(run(name, retyped).cast(dict(run(name, table).schema)), run(name, table))


@each_call
@pytest.mark.parametrize("stored", [through_csv, prepared_csv, through_ndjson, through_pandas])
def test_tables_can_be_fed_back_from_other_formats(name, stored):
    expected = plain_result(name)
    result = run(name, stored(given(name)), stored)
    same(result.cast(dict(expected.schema)), expected, rel=1e-7)


@each_call
def test_columns_that_a_lazy_verb_leaves_unread_change_nothing(name):
    wide = given(name).with_columns(remark=pl.lit("text"), depth=1.5)
    same(run(name, wide.lazy()).collect(), run(name, wide))


@each_call
def test_every_result_has_a_short_summary(name):
    result = plain_result(name)
    lines = result.rp.summary().splitlines()
    assert f"{result.height:,} row" in lines[0]
    assert 3 <= len(lines) <= 100
    assert max(map(len, lines)) <= 100
    assert "cannot be read" not in "".join(lines)
    assert ": 0 rows" in result.clear().rp.summary()


@pytest.mark.parametrize("name", rp.verbs.__all__)
def test_help_shows_the_signature_and_docstring_of_the_function(name):
    function, method = getattr(rp, name), getattr(pl.LazyFrame().rp, name)
    assert name in dir(pl.DataFrame().rp)
    assert function.__doc__.splitlines()[0] in pydoc.render_doc(method)
    arguments = list(inspect.signature(function).parameters)
    assert list(inspect.signature(method).parameters) == arguments[1:]
    assert "by" in arguments


def test_a_large_lazy_query_keeps_its_row_order():
    one = rp.datasets.cod().rp.ssb().drop("stock")
    table = shuffled(pl.DataFrame({"iter": range(5000)}).join(one, how="cross"))
    result = table.lazy().rp.fit_sr().rp.replacement().collect()
    assert result.select(table.columns).equals(table)
    expected = one.rp.fit_sr().select("year", "fitted")
    same(result.filter(iter=77).sort("year").select("year", "fitted"), expected)


def test_something_that_is_not_a_table_is_refused():
    with pytest.raises(TypeError, match="polars DataFrame or LazyFrame, not dict"):
        rp.ssb({"n": [1]})


def test_importing_loads_nothing_heavy():
    code = "import sys, rpframe; rpframe.ssb; print(*{m.split('.')[0] for m in sys.modules})"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert {"polars", "numpy"} <= set(loaded.stdout.split())
    heavy = {"scipy", "sklearn", "altair", "joblib", "tqdm", "pandas", "rdata", "fastexcel"}
    assert not heavy & set(loaded.stdout.split())


def test_long_work_shows_progress_only_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setattr("rpframe.tables.execution.DELAY_SECONDS", 0)
    rp.datasets.stocks().rp.cauchy_test(9)
    assert not capsys.readouterr().err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    rp.datasets.stocks().rp.cauchy_test(9)
    assert "1/3" in capsys.readouterr().err
