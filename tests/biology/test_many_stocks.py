"""The example that puts the question of eggs to many stocks at once."""

import runpy
import warnings
from pathlib import Path

import polars as pl
import pytest
from polars import col
from scipy.optimize import brentq
from support import fishery, life, one

import rpframe as rp

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "many_stocks.py"))


def test_the_change_in_f30_is_that_of_a_slow_loop():
    stock = fishery(years=20).with_columns(stock=pl.lit("a"))
    rows = stock.filter(year=2000).to_dicts()

    def f30(exponent):
        def spr(multiplier):
            return life(rows, lambda row: row["maturity"] * row["weight"] ** exponent, multiplier)

        return brentq(lambda multiplier: spr(multiplier) / spr(0) - 0.3, 0, 10)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rp.DataWarning)  # its recruits never vary
        found = one(EXAMPLE["answers"](stock, 0).changes.filter(quantity="f_spr30"))
    expected = [100 * (f30(exponent) / f30(1) - 1) for exponent in (1.2, 1.29, 1.38)]
    assert [found["low"], found["change"], found["high"]] == pytest.approx(expected, rel=1e-5)


def test_it_prints_its_tables_and_draws_its_figure(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    EXAMPLE["main"]([])
    assert "simulated" in capsys.readouterr().out
    assert "simulated-plaice" in (tmp_path / "figures" / "many-stocks.svg").read_text("utf-8")


@pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
def test_all_82_ices_stocks_get_an_answer(data):
    stocks = EXAMPLE["possible"](rp.read_stock(data / "assessments" / "flr" / "icesdata.RData"))
    found = EXAMPLE["answers"](stocks, 0)
    assert found.verdicts["verdict"].count() == 82
    # Fishing takes most from the old fish, which eggs count for more than biomass does.
    assert found.changes.filter(col("change") < 0).height == 2 * 82
