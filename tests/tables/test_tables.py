import math

import polars as pl
import pytest
from polars import col
from support import classes, pairs, shuffled

import rpframe as rp


def test_prepare_maps_aliases_in_any_case_and_keeps_the_rest():
    raw = pl.DataFrame({"YEAR": [1], "Age": 2, "stock.n": 3, "Mat": 1, "harvest": 0.1, "note": "x"})
    assert raw.rp.prepare().columns == ["year", "age", "n", "maturity", "f", "note"]


def test_prepare_takes_names_expressions_and_numbers():
    raw = pl.DataFrame({"N": [1], "count": [2], "grams": [500]})
    result = raw.rp.prepare(n="count", weight=col("grams") / 1000, sex_ratio=0.5)
    assert result.row(0, named=True) == {
        "N": 1, "n": 2, "grams": 500, "weight": 0.5, "sex_ratio": 0.5,
    }  # fmt: skip


def test_prepare_parses_text():
    raw = pl.DataFrame({"year": " 2020", "age": ["Age 9", "10 +"], "n": ["1e3", "NA"]})
    assert raw.rp.prepare().rows() == [(2020, 9, 1000, False), (2020, 10, None, True)]
    assert raw.head(1).rp.prepare()["plus_group"].to_list() == [None]


@pytest.mark.parametrize(
    ("columns", "options", "error", "message"),
    [
        ({"mat": 1, "mo": 1}, {}, rp.SchemaError, '"mat", "mo" could each be'),
        ({"n": 1, "N": 2}, {"n": "N"}, rp.SchemaError, "overwritten"),
        ({"n": 1}, {"wieght": "n"}, rp.SchemaError, "wieght"),
        ({"n": 1}, {"weight": "W"}, rp.SchemaError, 'no column "W"'),
        ({"n": "1,234"}, {}, rp.DataError, "1,234"),
        ({"age": "2-4"}, {}, rp.DataError, "2-4"),
        ({"year": "1990.5"}, {}, rp.DataError, "1990.5"),
    ],
)
def test_prepare_does_not_guess(columns, options, error, message):
    with pytest.raises(error, match=message):
        pl.DataFrame([columns]).rp.prepare(**options)


def test_check_finds_nothing_in_clean_tables():
    assert rp.datasets.stocks().rp.check().is_empty()
    assert pairs().rp.check().is_empty()


def test_check_lists_every_problem_without_raising():
    table = pl.DataFrame(
        {
            "year": [1, 1, 1, 1, 3, 3, 3],
            "age": [1, 2, 2, 4, 1, 2, 3],
            "n": [-1, 5, 5, math.inf, 0, 5, 5],
            "weight": [1, 1, 1, 1, None, math.nan, 1],
            "maturity": [0, 1, 1, 1, 1, 1, 80],
            "m": "0.2",
        },
        strict=False,
    )
    assert set(shuffled(table).rp.check().select("year", "age", "problem").rows()) == {
        (None, None, "m must hold numbers"),
        (1, 1, "n must be 0 or more"),
        (1, 1, "the next year is absent"),
        (1, 2, "duplicate rows"),
        (1, 2, "the next age is absent"),
        (1, 4, "n must be finite"),
        (3, 2, "weight is missing"),
        (3, 3, "maturity must lie between 0 and 1"),
        (3, 3, "the year lacks end ages"),
    }


def test_check_names_a_gap_that_only_the_constant_index_feels():
    table = pl.DataFrame({"year": [1, 2], "age": 3, "n": [5, None], "maturity": [0.1, 0]})
    assert table.rp.check().select("year", "problem").rows() == [(2, "n is missing")]


def test_check_reads_year_tables_and_unknown_ones():
    assert pairs().head(1).with_columns(recruits=0).rp.check()["problem"][0] == "recruits is 0"
    assert "Year looks like year" in pl.DataFrame({"Year": [1]}).rp.check()["problem"]
    assert classes().with_columns(year=None, age=None).rp.check()["severity"].eq("error").any()


def test_align_matches_years_by_value_with_a_lag_for_each_stock():
    table = pl.DataFrame(
        {
            "stock": list("aaabbb"),
            "year": [4, 1, 2, 1, 2, 3],
            "recruits": [40, 10, 20, 1, 2, 3],
            "rec_age": [2, 2, 2, 1, None, 1],
        }
    )
    assert table.rp.align("rec_age")["recruits"].to_list() == [None, None, 40, 2, 3, None]
    assert table.rp.align(0)["recruits"].to_list() == table["recruits"].to_list()
    with pytest.raises(rp.DataError, match="one value per group"):
        table.rp.align("year")
    with pytest.raises(ValueError, match="whole number"):
        table.rp.align(-1)
    with pytest.warns(rp.DataWarning, match="recruits are null"):
        assert table.with_columns(rec_age=None).rp.align("rec_age")["recruits"].is_null().all()


def test_columns_named_for_indices_are_indices():
    wide = pairs().rename({"potential": "ssb"}).with_columns(tep=col("ssb") * 1000)
    fits = wide.rp.fit_sr().rp.glance()
    assert fits["index"].to_list() == ["ssb", "tep"]
    assert fits["b"][0] == pytest.approx(1000 * fits["b"][1])
