"""The file, the arguments, and the kinds of table that a report must cope with."""

import re
import sys

import altair as alt
import numpy as np
import polars as pl
import pytest
from polars import col
from reporting.stocks import HEADINGS, ODD, cod, short

import rpframe as rp
from rpframe.reporting import numbers
from rpframe.reporting.annex import tables


def two_hakes():
    hake = rp.datasets.hake()
    heavier = hake.with_columns(col("fecundity") * col("length"), stock=pl.lit(ODD))
    return pl.concat([hake.with_columns(stock=pl.lit("hake")), heavier])


def test_the_page_is_whole_needs_no_network_and_keeps_text_as_text(tmp_path, read, few_draws):
    texts = dict.fromkeys(("stock", "source_notes", "n_unit", "weight_unit"), pl.lit(ODD))
    table = cod().with_columns(col("weight").alias(ODD), **texts).lazy()
    target = tmp_path / "new" / "cod.html"
    options = {"index": ["ssb", ODD], "title": ODD, "fbar": (5, 10), "models": "ricker"}
    assert rp.report(table, str(target), **options) == target
    page = read(target)
    assert page.of("h4") == HEADINGS
    assert page.of("h1") == page.of("h2")[:1] == [ODD]
    assert ODD in page.of("td")
    assert ODD in page.of("li")
    assert any(text.startswith(ODD[:14]) for text in page.of("text"))
    assert page.tags.count("svg") == 7
    assert any("Year class 2000" in text for text in page.of("title"))
    assert not {"script", "img", "iframe", "image", "object"} & set(page.tags)
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids))
    links = {value for name, value in page.attributes if name.endswith(("href", "src"))}
    assert links <= {"data:,", *(f"#{each}" for each in ids)}
    assert "the mean over ages 5 to 10" in page.text


def test_neither_workers_nor_altairs_settings_change_the_file(tmp_path, read, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plain = two_hakes().rp.report("plain.html")
    with alt.theme.enable("dark"), alt.data_transformers.enable("json"):
        assert two_hakes().rp.report("dark.html").read_bytes() == plain.read_bytes()
    assert two_hakes().rp.report("shared.html", n_jobs=2).read_bytes() == plain.read_bytes()
    assert len(list(tmp_path.iterdir())) == 3
    assert "img" not in read(plain).tags


def test_several_stocks_open_with_one_overview(written):
    page = written(two_hakes(), index=["ssb", "tep"])
    assert page.of("h2")[:3] == ["Overview", ODD, "hake"]
    points = two_hakes().rp.reference_points(index=["ssb", "tep"])
    for (stock,), own in points.group_by("stock"):
        ssb, tep = own.sort("index")["f_spr30"]
        assert page.column("Change in F")[stock] == f"{tep / ssb - 1:+.0%}"


def test_many_stocks_get_a_projection_only_if_it_is_asked_for(written, monkeypatch):
    monkeypatch.setattr(sys.modules["rpframe.reporting.report"], "_MOST_IN_FULL", 1)
    table = pl.concat(cod().with_columns(stock=pl.lit(name)) for name in "ab")
    brief, asked = written(table, index="ssb"), written(table, index="ssb", horizon=3)
    assert "abridged" in brief.annex
    assert (brief.of("h4").count("Projection"), asked.of("h4").count("Projection")) == (0, 2)


def test_a_failure_in_writing_leaves_the_old_file_whole(tmp_path, monkeypatch):
    path = tmp_path / "report.html"
    path.write_text("old")

    def full_disk(descriptor):
        raise OSError("no space left")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        cod().head(0).rp.report(path)
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(path, "old")]


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("horizon", 0),
        ("models", "rickers"),
        ("by", "area"),
        ("f", -1),
        ("fbar", 5),
        ("years", "recent"),
        ("limit", "blim"),
        ("lag", -1),
        ("n_jobs", 0),
    ],
)
def test_bad_arguments_are_raised_and_nothing_is_written(tmp_path, argument, value):
    with pytest.raises(ValueError, match=f"{argument}|{value}"):
        cod().rp.report(tmp_path / "report.html", **{argument: value})
    assert not list(tmp_path.iterdir())


def test_a_folder_and_a_missing_converter_are_named(tmp_path, monkeypatch):
    with pytest.raises(IsADirectoryError):
        cod().rp.report(tmp_path)
    monkeypatch.setitem(sys.modules, "vl_convert", None)
    with pytest.raises(ImportError, match="vl-convert-python"):
        cod().rp.report(tmp_path / "report.html")


def test_what_the_columns_do_not_allow_is_left_out_and_named(written):
    page = written(cod().select("year", "age", "n", "weight", "maturity"), index="ssb")
    assert {"The indices", "Our stock-recruit curves"} <= set(page.of("h4"))
    assert not {"Replacement", "Depletion", "Projection"} & set(page.of("h4"))
    assert re.search("Left out.*reference points.*needs natural mortality", page.text)


def test_an_impossible_value_costs_only_what_uses_it(written):
    page = written(short().with_columns(col("sex_ratio") * 100))
    assert "sex_ratio must lie between 0 and 1" in page.of("td")
    assert "The data have errors" in page.text
    assert list(page.column("F30%")) == ["SSB", "Constant-maturity SSB"]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda t: pl.concat([t, t.head(1)]), "duplicate rows"),
        (lambda t: t.cast({"age": pl.String}), "age must hold numbers"),
        (lambda t: t.with_columns(m=-1), "m must be 0 or more"),
        (lambda t: t.with_columns(n=0), "no year with a potential"),
        (lambda t: t.with_columns(f=0.0), "no fishing"),
        (lambda t: t.head(0), "no rows"),
        (lambda t: t.select("stock", "weight"), "neither a class table nor a year table"),
    ],
)
def test_bad_data_are_listed_and_never_raised_or_warned(written, change, said):
    assert said in written(change(short()), index="ssb").text


def test_one_hard_stock_does_not_stop_the_rest(written):
    page = written(pl.concat([cod(), short().with_columns(stock=pl.lit("short"))]), index="ssb")
    assert page.of("h2")[:3] == ["Overview", "short", "simulated-cod"]
    assert {("href", "#stock2"), ("id", "stock2")} <= set(page.attributes)
    assert page.of("h4").count("Projection") == 1
    assert re.search(r"only \d years have both spawners and estimated recruits", page.text)


def test_a_crash_costs_one_section_or_one_stock(tmp_path, read, monkeypatch):
    check = rp.verbs.check
    monkeypatch.setattr(tables, "per_recruit", lambda *_: 1 / 0)
    monkeypatch.setattr(rp.verbs, "check", lambda t: check(t) if t["bad"][0] == 0 else [][0])
    table = two_hakes().with_columns(bad=(col("stock") == ODD).cast(int))
    page = read(table.rp.report(tmp_path / "report.html"))
    assert re.search("could not be analysed: .* unexpectedly .IndexError", page.text)
    assert re.search("Our reference points for fishing: .* unexpectedly .ZeroDivision", page.text)
    assert "What eggs change." in page.leads


def test_each_part_gets_its_own_limit(written):
    years = short().rp.ssb().drop("stock").select("year", "potential")
    table = pl.concat(years.with_columns(area=area) for area in (1, 2))
    page = written(table, by="area", limit=pl.DataFrame({"area": [2, 1], "limit": [2e5, 1e5]}))
    assert page.of("h2")[:3] == ["Overview", "area 1", "area 2"]
    ratios = [float(cell.split()[0]) for cell in page.column("Ratio in its own index").values()]
    assert ratios == pytest.approx(years["potential"][-1] / np.array([1e5, 2e5]), abs=0.005)


def test_iterations_are_sampled_and_give_the_range(written):
    table = pl.DataFrame({"iter": range(1, 6)}).join(cod(), how="cross")
    table = table.with_columns(col("n") * col("iter"))
    last = cod().rp.ssb()["potential"][-1]
    page = written(table, index=["ssb", "tep"], iterations=3, limit=last)
    assert "medians over 3 of the 5 iterations" in page.text
    assert page.of("h4") == HEADINGS
    # The 5% and 95% quantiles of 1, 3 and 5.
    assert [*page.column("SSB").values()][-1] == "3.00 1.20 to 4.80"


def test_two_like_sexes_give_the_numbers_of_one(written):
    one = cod().select("year", "age", "n", "weight", "maturity", "m", "f")
    two = pl.concat(one.with_columns(col("n") / 2, sex=pl.lit(sex)) for sex in ("female", "male"))
    pages = written(one), written(two)
    assert pages[1].of("h4") == HEADINGS
    assert pages[0].tables[0] == pages[1].tables[0]
    assert "two sexes are analysed as one stock" in pages[1].annex


def test_a_models_own_output_is_enough(written):
    own = cod().select(
        "year", "age", "n", "m", "f", "weight", "plus_group", spawning_output=col("fecundity")
    )
    page = written(own.with_columns(potential_unit=pl.lit("eggs (1e8)")))
    assert page.of("h4") == HEADINGS
    assert "SSB is worked back from spawning output" in page.first
    assert "Limit on spawning output, in eggs (1e8)" in page.of("th")


def test_a_length_table_gets_its_per_recruit_points(written):
    page = written(rp.datasets.hake())
    assert page.of("h4") == [HEADINGS[0], HEADINGS[5], HEADINGS[-1]]


def test_lengths_by_year_get_indices_and_fits(written):
    scale = pl.DataFrame({"year": range(2000, 2012), "n": np.linspace(1, 5, 12)})
    table = scale.with_columns(recruits=col("n").sqrt() + col("year") % 2 / 9)
    page = written(table.join(rp.datasets.hake(), how="cross"), index=["ssb", "tep"])
    assert {HEADINGS[1], HEADINGS[3], HEADINGS[5]} <= set(page.of("h4"))


def test_row_order_changes_no_word_or_number(written):
    assert written(cod(), index="ssb").text == written(cod().reverse(), index="ssb").text


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        ([0.5, 0.2534, 1], ["0.500", "0.253", "1.000"]),
        ([95020, 151234, 209876], ["95,000", "151,000", "210,000"]),
        ([2e12, 3.456e9], ["2.00e12", "3.46e09"]),
        ([-0.00001, 0.25, 0.5], ["0.0000", "0.2500", "0.5000"]),
    ],
)
def test_a_column_has_one_number_format(values, cells):
    assert [*map(numbers.common_format(values), values)] == cells
