"""The report is read back as a person would: by its headings, sentences and tables."""

import re
import sys
from html.parser import HTMLParser

import numpy as np
import polars as pl
import pytest
from polars import col

import rpframe as rp
from rpframe.reporting import markup

ODD = "a\"b' </script><img src=x onerror=alert(1)>&amp;"
HEADINGS = [
    "Problems in the data",
    "Indices",
    "Stock-recruit fits",
    "Cross-validation",
    "Replacement",
    "Reference points",
    "Status",
    "Projection",
]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(text for _, text in self.texts)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        if data.strip():
            self.texts.append((self.tags[-1], data.replace("\u2060", "")))

    def of(self, tag):
        return [text for name, text in self.texts if name == tag]


@pytest.fixture
def written(tmp_path, monkeypatch):
    """Write a report whose charts are built but not rendered, which is most of the time."""
    monkeypatch.setattr(markup.Renderer, "__call__", lambda self, chart: markup.tag("figure"))

    def write(table, **arguments):
        return Page(table.rp.report(tmp_path / "report.html", **{"models": "ricker"} | arguments))

    return write


def cod():
    return rp.datasets.cod().filter(col("year") > 1985)


def test_the_page_is_whole_needs_no_network_and_keeps_text_as_text(tmp_path):
    table = cod().with_columns(col("weight").alias(ODD), stock=pl.lit(ODD)).lazy()
    target = tmp_path / "new" / "cod.html"
    assert rp.report(table, str(target), index=["ssb", ODD], title=ODD, fbar=(5, 10)) == target
    page = Page(target)
    assert page.of("h3") == HEADINGS
    assert page.of("h1") == page.of("h2") == [ODD]
    assert ODD in page.of("td")
    assert any(text.startswith(ODD[:14]) for text in page.of("text"))
    assert page.tags.count("svg") == 10
    assert any("Year: 2000" in text for text in page.of("title"))
    assert not {"script", "img", "iframe", "image", "object"} & set(page.tags)
    assert {value for name, value in page.attributes if name.endswith(("href", "src"))} == {
        "data:,"
    }
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids))
    assert "the mean over classes 5 to 10" in page.text


def test_indices_that_are_multiples_make_no_difference(written):
    table = cod().drop("female_maturity").with_columns(sex_ratio=0.5, fecundity=col("weight") * 4e5)
    text = written(table, index=["ssb", "fsb", "tep"]).text
    assert "makes little difference to the prediction of recruits, Fmsy and the stock's" in text
    assert "Every index is a constant multiple of ssb" in text
    assert "below its limit in 0 of 35 years" in text


def test_the_index_that_made_the_recruits_wins_and_disagreements_are_counted(written):
    random = np.random.default_rng(1)
    eggs, ssb = random.uniform(1, 10, (2, 40))
    recruits = 3 * eggs * np.exp(-0.1 * eggs + random.normal(0, 0.02, 40))
    table = pl.DataFrame({"year": range(40), "ssb": ssb, "tep": eggs, "recruits": recruits})
    text = written(table, limit=pl.DataFrame({"index": ["ssb", "tep"], "limit": [4, 5]})).text
    assert "The choice of index matters" in text
    assert re.search("tep predicts held-out recruits best .*, and beats ssb", text)
    assert f"in {((ssb < 4) != (eggs < 5)).sum()} of 40 years" in text
    ratio = eggs / ssb
    assert f"by {ratio.std(ddof=1) / ratio.mean():.1%} (CV)" in text


def test_the_sentence_on_fmsy_names_the_ends_of_the_range(written):
    fits = cod().rp.indices().rp.fit_sr()
    points = cod().rp.reference_points(fits, 5, (5, 10)).sort("f_msy").select("f_msy", "index")
    (low, least), (high, most) = points.row(0), points.row(-1)
    text = written(cod(), years=5, fbar=(5, 10)).text
    assert f"Fmsy runs from {low:.3g} ({least}) to {high:.3g} ({most})" in text


def test_what_the_columns_do_not_allow_is_left_out_and_named(written):
    page = written(cod().select("year", "age", "n", "weight", "maturity"))
    assert {"Indices", "Cross-validation", "Left out"} <= set(page.of("h3"))
    assert not {"Replacement", "Reference points", "Projection"} & set(page.of("h3"))
    assert re.search('Index tep.*lacks "fecundity", "sex_ratio"', page.text)
    assert 'replacement needs "m", "f"' in page.text


def test_an_impossible_value_costs_only_what_uses_it(written):
    page = written(cod().with_columns(col("sex_ratio") * 100))
    assert "sex_ratio must lie between 0 and 1" in page.of("td")
    assert "The data have errors" in page.text
    assert "ssb" in page.of("td")
    assert "tep" not in page.of("td")


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda t: pl.concat([t, t.head(1)]), "duplicate rows"),
        (lambda t: t.cast({"age": pl.String}), "age must hold numbers"),
        (lambda t: t.with_columns(m=-1), "m must be 0 or more"),
        (lambda t: t.with_columns(n=0), "have no logarithm"),
        (lambda t: t.with_columns(f=0.0), "no fishing"),
        (lambda t: t.head(0), "no rows"),
        (lambda t: t.select("stock", "weight"), "neither a class table nor a year table"),
    ],
)
def test_bad_data_are_listed_and_never_raised_or_warned(written, change, said):
    assert said in written(change(cod()), index="ssb").text


def test_one_hard_stock_does_not_stop_the_rest(written):
    short = cod().filter(col("year") > 2016).with_columns(stock=pl.lit("a short one"))
    page = written(pl.concat([cod(), short]), index="ssb")
    assert page.of("h2") == ["a short one", "simulated-cod"]
    assert {("href", "#stock2"), ("id", "stock2")} <= set(page.attributes)
    assert page.of("h3").count("Projection") == 1
    assert "too_few" in page.text


def test_each_part_gets_its_own_limit(written):
    years = cod().rp.ssb().drop("stock").select("year", "potential")
    table = pl.concat(years.with_columns(area=area) for area in (1, 2))
    page = written(table, by="area", limit=pl.DataFrame({"area": [2, 1], "limit": [222, 111]}))
    assert page.of("h2") == ["area 1", "area 2"]
    assert [cell for cell in page.of("td") if cell in ("111", "222")] == ["111", "222"]


def test_iterations_are_sampled_and_summarised(written):
    table = pl.DataFrame({"iter": range(1, 6)}).join(cod(), how="cross")
    page = written(table.with_columns(col("n") * col("iter")), index="ssb", iterations=3)
    assert "medians over 3 of the 5 iterations" in page.text
    last = cod().rp.ssb()["potential"][-1]
    assert f"{float(f'{3 * last:.3g}'):,.0f}" in page.of("td")


def test_a_length_table_gets_its_per_recruit_points(written):
    page = written(rp.datasets.hake())
    assert page.of("h3") == ["Problems in the data", "Left out", "Reference points"]
    assert "The F that leaves 30% of the potential runs from" in page.text


def test_lengths_by_year_get_indices_and_fits(written):
    scale = pl.DataFrame({"year": range(2000, 2012), "n": np.linspace(1, 5, 12)})
    table = scale.with_columns(recruits=col("n").sqrt() + col("year") % 2 / 9)
    page = written(table.join(rp.datasets.hake(), how="cross"), index=["ssb", "tep"])
    assert {"Indices", "Stock-recruit fits", "Reference points"} <= set(page.of("h3"))


def test_row_order_changes_no_word_or_number(written):
    assert written(cod(), index="ssb").text == written(cod().reverse(), index="ssb").text


def test_bad_arguments_are_raised_and_nothing_is_written(tmp_path, monkeypatch):
    path = tmp_path / "report.html"
    for arguments in ({"horizon": 0}, {"models": "rickers"}, {"by": "area"}, {"f": -1}):
        with pytest.raises(ValueError, match=r"horizon|rickers|area|f must"):
            cod().rp.report(path, **arguments)
    with pytest.raises(IsADirectoryError):
        cod().rp.report(tmp_path)
    monkeypatch.setitem(sys.modules, "vl_convert", None)
    with pytest.raises(ImportError, match="vl-convert-python"):
        cod().rp.report(path)
    assert not path.exists()


@pytest.mark.parametrize("stock", ["cod-ne-arctic", "mackerel-nwa"])
def test_real_stocks_get_every_section(written, data, stock):
    assert set(HEADINGS) <= set(written(rp.read_stock(data / "stocks" / stock)).of("h3"))


def test_an_fmsy_at_the_crash_is_pointed_out(written):
    """With catch rising in F without end, a hockey stick's best yield is at its last stable F."""
    table = rp.datasets.herring().with_columns(catch_weight=col("age").pow(-2.0))
    assert "crashes the stock" in written(table, models="hockey_stick", index=["ssb", "tep"]).text
