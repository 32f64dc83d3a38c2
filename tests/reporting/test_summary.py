import polars as pl
import pytest
from polars import col
from storing import through_csv
from support import pairs

import rpframe as rp

COD = rp.datasets.cod()


def table_in(text, first):
    """The rows under the header that starts with a word, by column."""
    lines = [line.split() for line in text.splitlines()]
    top = next(place for place, words in enumerate(lines) if words[:1] == [first])
    end = next((place for place in range(top, len(lines)) if not lines[place]), None)
    return [dict(zip(lines[top], words, strict=True)) for words in lines[top + 1 : end]]


def test_it_reads_the_same_at_the_prompt_printed_and_from_a_lazy_table():
    text = COD.rp.summary()
    assert isinstance(text, str)
    assert repr(text) == str(text) == f"{text}" == rp.summary(COD.lazy())
    assert "\n" in repr(text)


def test_a_fit_shows_its_parameters_and_status():
    fitted = pairs().rp.fit_sr(["ricker", "shepherd"])
    glanced = fitted.rp.glance()
    for table in (fitted, glanced, through_csv(glanced)):
        shown = table_in(table.rp.summary(), "model")
        for row, fit in zip(shown, glanced.rows(named=True), strict=True):
            assert (row["model"], row["status"]) == (fit["model"], fit["status"])
            for name in ("a", "b", "sigma"):
                assert float(row[name]) == pytest.approx(fit[name], rel=1e-3)


def test_a_fit_that_failed_says_so():
    text = pairs(n=2).rp.fit_sr().rp.summary()
    assert table_in(text, "n") == [
        {"n": "2", "a": "-", "b": "-", "sigma": "-", "status": "too_few"}
    ]
    assert "too few data" in text


def test_draws_are_a_median_and_an_interval_of_those_that_exist():
    draws = pl.DataFrame({"draw": range(102), "f_spr30": [*range(101), None]})
    assert "50 [5, 95] of 101" in draws.rp.summary()


def test_a_class_table_shows_its_extent_indices_and_problems():
    text = COD.with_columns(fecundity_assumed=True).rp.summary()
    for part in ("1961 to 2020", "3 to 15", "tep", "no problems", "assumed fecundity"):
        assert part in text
    assert f"{COD.rp.ssb()['potential'][-1]:.0f}" in text
    broken = COD.with_columns(col("maturity") * 100).rp.summary()
    assert "No indices: maturity must lie between 0 and 1" in broken
    assert "error" in broken


def test_keys_of_an_earlier_call_keep_their_groups_apart():
    areas = pl.concat(
        COD.with_columns(col("n") * k, area=pl.lit(a)) for k, a in ((1, "N"), (2, "S"))
    )
    north, south = table_in(areas.rp.fit_sr(by="area").rp.summary(by="area"), "area")
    assert float(north["b"]) == pytest.approx(2 * float(south["b"]), rel=1e-3)
    assert areas.rp.ssb(by="area").rp.summary().count("1961 to 2020") == 2


def test_many_stocks_stay_short():
    many = pl.DataFrame({"stock": [f"stock {i}" for i in range(300)]}).join(pairs(), how="cross")
    text = many.rp.fit_sr().rp.summary()
    assert "300 stocks" in text
    assert "... and 280 more" in text
    assert len(text.splitlines()) < 30


def test_undecided_is_explained():
    verdict = pl.DataFrame({"index": ["tep"], "gain": 0.01, "power": 0.1, "verdict": "undecided"})
    assert "does not mean that they are alike" in " ".join(verdict.rp.summary().split())


def test_a_users_text_cannot_move_the_cursor():
    text = pairs().with_columns(stock=pl.lit("cod\x1b[2J\nling")).rp.summary()
    assert "cod\\x1b[2J\\nling" in text


@pytest.mark.parametrize(
    "table",
    [
        pl.DataFrame(),
        pl.DataFrame({"*": [1, 2], "list": [[1], [2]]}),
        pl.DataFrame({"day": pl.date_range(pl.date(2020, 1, 1), pl.date(2020, 2, 1), eager=True)}),
        COD.cast({"age": pl.String, "n": pl.String}),
        pairs().with_columns(potential=pl.lit("many")),
        pairs().with_columns(model=pl.lit("mine"), fit=1.0),
        pairs().with_row_index(),
    ],
)
def test_any_table_gets_a_summary(table):
    assert f"{table.height} rows" in table.rp.summary()


def test_drift_and_depensation_come_with_what_they_mean():
    assert "last fitted year" in rp.datasets.cod().rp.fit_sr(drift=True).rp.summary()
    s = pl.Series([1.0, 2, 3, 5, 8, 12, 20])
    pairs = pl.DataFrame({"potential": s, "recruits": s**3 * (-0.3 * s + s.sin() / 9).exp()})
    text = pairs.rp.fit_sr("saila_lorda").rp.landmarks().rp.summary()
    assert "c_high" in text
    assert "not a test" in text
