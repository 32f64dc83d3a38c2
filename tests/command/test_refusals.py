"""Bad input gets a plain message, and the input is never written to."""

import os
from pathlib import Path

import polars as pl
import pytest

import rpframe as rp


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "COMMAND"),
        ("reprot cod.csv", 2, "invalid choice"),
        ("report", 2, "give a FILE"),
        ("report cod.csv --example", 2, "not both"),
        ("report --example --set m=0.2", 2, "not for --example"),
        ("report my cod.csv", 2, "quote"),
        ("benchmarks cod.csv --fmsy 0,3", 2, "decimal point"),
        ("benchmarks cod.csv --blim nan", 2, "above 0"),
        ("benchmarks cod.csv --fbar 7-4", 2, "rising range"),
        ("benchmarks cod.csv --exponent 1.2 --species cod", 2, "not allowed with"),
        ("benchmarks cod.csv --set m_spwn=3", 2, "from 0 to 1"),
        ("benchmarks cod.csv --set n=3", 2, "not one of"),
        ("benchmarks cod.csv --fmsy 0.3", 1, "--fbar 4-7"),
        ("benchmarks cod.csv --fbar 40-70", 1, "40"),
        ("benchmarks cod.csv --species Gadus", 1, "Gadus morhua"),
        ("benchmarks cod.csv --youngest 99", 1, "no age of 99"),
        ("benchmarks two.csv --blim 1000", 1, "--stock"),
        ("benchmarks cod.csv -o points.xlsx", 1, "must end in .csv or .parquet"),
        ("check nowhere.sso", 1, "nowhere.sso"),
        ("check empty.csv", 1, "empty.csv"),
        ("check noise.RData", 1, "noise.RData"),
        ("check cod.csv --encoding klingon", 1, "klingon"),
        ("convert two.csv folder", 1, "one stock"),
        ("convert cod.csv empty.csv/out.csv", 1, "not a folder"),
        ("report cod.csv -o .", 1, "this is a folder"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(run, cod, line, status, message):
    pl.concat([cod, cod.with_columns(stock=pl.lit("other"))]).write_csv("two.csv")
    Path("empty.csv").touch()
    Path("noise.RData").write_bytes(bytes(range(256)))
    before = contents()
    done = run(*line.split())
    assert (done.status, done.out) == (status, "")
    assert message in done.err
    assert "did not expect" not in done.err
    assert contents() == before


@pytest.mark.parametrize(
    "line",
    [
        "convert cod.csv cod.csv --overwrite",
        "convert cod.csv soft.csv --overwrite",
        "convert soft.csv hard.csv --overwrite",
        "convert co*.csv new/../cod.csv --overwrite",
        "benchmarks cod.csv -o ./cod.csv",
        "benchmarks wide -o wide/n.csv",
        "convert vpa vpa --overwrite",
        "convert vpa/index.txt linked --overwrite",
        "report cod.csv -o soft.html",
        "report cod.csv --files .",
        "report wide --files new/../wide",
    ],
)
def test_the_input_is_never_replaced(run, cod, line):
    Path("wide").mkdir()
    for name in ("n", "weight", "maturity", "m", "f"):
        cod.pivot("age", index="year", values=name).write_csv(f"wide/{name}.csv")
    rp.write_lowestoft(cod, "vpa")
    try:
        os.link("cod.csv", "hard.csv")
        for link, target in (("soft.csv", "cod.csv"), ("soft.html", "cod.csv"), ("linked", "vpa")):
            os.symlink(target, link)
    except OSError:
        pytest.skip("this system does not allow links")
    before = contents()
    done = run(*line.split())
    assert done.status == 1
    assert "never replaces what it reads" in done.err
    assert contents() == before


def test_a_folder_that_cannot_be_written_to_is_refused_before_the_work(run, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert "cannot be written to" in run("report", "nowhere.sso").err


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [(KeyError("x"), 1, "--traceback"), (MemoryError(), 1, "memory"), (KeyboardInterrupt, 130, "")],
)
def test_what_we_did_not_foresee_has_no_traceback_either(run, monkeypatch, error, status, message):
    def fail(*_):
        raise error

    monkeypatch.setattr(rp, "check", fail)
    done = run("check", "--example")
    assert done.status == status
    assert message in done.err
    if status == 1:
        with pytest.raises(type(error)):
            run("check", "--example", "--traceback")
