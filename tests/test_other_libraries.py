"""Living beside polars' threads, joblib, Altair and R."""

import subprocess
import sys
import threading

import joblib
import polars as pl
import pytest
from support import pairs

import rpframe as rp
from rpframe.io.r.binary import parsed
from rpframe.recruitment.fit_table import FitTable
from rpframe.tables.execution import thread_count
from rpframe.tables.parallel import in_parallel


def test_a_cached_property_of_one_fit_does_not_wait_for_that_of_another(monkeypatch):
    """Both threads must be inside the same property at once, which a shared lock forbids."""
    both, found = threading.Barrier(2, timeout=20), []
    tables = [FitTable(pairs(seed=seed).rp.fit_sr(), None, "a test") for seed in (1, 2)]
    monkeypatch.setattr("rpframe.recruitment.fit_table.Series", lambda *_: both.wait())
    threads = [threading.Thread(target=lambda t=t: found.append(t.series)) for t in tables]
    for step in ("start", "join"):
        for thread in threads:
            getattr(thread, step)()
    assert sorted(found) == [0, 1]


def test_a_verb_that_polars_runs_out_of_reach_of_a_parallel_config_says_so():
    scores = pairs().with_columns(stock=1).lazy().rp.cross_validate()
    query = scores.join(pl.LazyFrame({"stock": pl.Series([1], dtype=pl.Int32)}), on="stock")
    alone = query.collect(engine="in-memory")
    with joblib.parallel_config("threading", n_jobs=2), pytest.warns(match="no workers"):
        assert query.collect(engine="in-memory").height == alone.height == 1


def test_a_worker_starts_no_threads_of_its_own():
    with joblib.parallel_config("threading"):
        assert in_parallel(thread_count, [(), ()], 2) == [1, 1]
    assert thread_count() == pl.thread_pool_size()


def test_drawing_a_chart_leaves_altairs_own_errors_as_they_were():
    code = """
import altair as alt, rpframe as rp
classes = alt.TopLevelMixin.__subclasses__()
rp.datasets.cod().rp.plot.indices()
assert alt.TopLevelMixin.__subclasses__() == classes
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_r_may_write_doubles_in_hexadecimal_and_escape_its_strings():
    doubles = ["14", "4", "0x1.8p+1", "NA", "-Inf", "1e-3"]
    strings = ["16", "2", "262153", "6", r"a\040\?\\\303\251", "262153", "0", ""]
    lines = ["A", "2", "262658", "131840", "19", "2", *doubles, *strings, ""]
    numbers, texts = parsed("made.rds", "\n".join(lines).encode()).items
    assert numbers.numbers == pytest.approx([3, float("nan"), float("-inf"), 1e-3], nan_ok=True)
    assert texts.texts == ("a ?\\é", "")


def test_a_summary_gives_the_lines_of_a_note_as_sentences():
    cod = rp.datasets.cod().with_columns(source_notes=pl.lit("One note.\nAnother note."))
    assert "One note. Another note." in cod.rp.summary()
