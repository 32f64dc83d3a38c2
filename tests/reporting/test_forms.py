"""The report as Markdown, and its figures, tables and script as files."""

import csv
import runpy
from xml.etree import ElementTree

import polars as pl
import pytest
from reporting.stocks import short

import rpframe as rp
from rpframe.reporting.forms import vega
from rpframe.reporting.forms.csv import as_csv
from rpframe.reporting.forms.markdown import as_markdown
from rpframe.reporting.page import Cell, Heading, Paragraph, table

OPTIONS = {"agreed": {"f_msy": 0.3, "limit": 3e5}, "fbar": (5, 10)}


def test_markdown_files_and_html_say_the_same_and_the_script_makes_it_again(tmp_path, read, capsys):
    stock, folder = short().drop("fecundity"), tmp_path / "parts"
    text = stock.rp.report(tmp_path / "my cod.md", files=folder, **OPTIONS).read_text("utf-8")
    assert "![](my%20cod-figures/answer.png)" in text
    assert (tmp_path / "my cod-figures/answer.png").read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse(folder / "answer.svg").getroot().tag.endswith("svg")
    assert {p.stem for p in folder.glob("*.svg")} == {p.stem for p in folder.glob("*.png")}

    points = stock.rp.assume_eggs().rp.benchmarks(**OPTIONS).filter(point="f_msy", index="tep")
    saved = pl.read_csv(folder / "points.csv").filter(Quantity="Fmsy")
    assert saved["Eggs (assumed)"].item() == pytest.approx(points["value"].item(), rel=1e-12)

    runpy.run_path(str(folder / "script.py"))
    assert f"{points['value'].item():.3f}" in capsys.readouterr().out
    for path in folder.glob("*.csv"):
        assert (folder / "again" / path.name).read_bytes() == path.read_bytes()
    for row in read(folder / "again/report.html").tables[0]:
        assert f"| {' | '.join(row)} |" in text.replace("−", "-").replace("\\", "")


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("a|b *c* [d](e)", r"a\|b \*c\* \[d\](e)"),
        ("<img src=x>\n# no", r"&lt;img src=x&gt; \# no"),
        ("1. $x$ `y`", r"1\. \$x\$ \`y\`"),
        ("{{< include x >}}", r"\{\{&lt; include x &gt;\}\}"),
    ],
)
def test_text_stays_text_in_markdown(given, shown):
    blocks = [Heading(given, 2), Paragraph(given), table("t", {given: [given]})]
    heading, paragraph, rows = as_markdown(blocks, "f").strip().split("\n\n")
    assert (heading, paragraph) == (f"## {shown}", shown)
    assert rows.splitlines()[::2] == [f"| {shown} |"] * 2


@pytest.mark.parametrize("text", ["=1+1", "+a", "-a", "@a", " =a"])
def test_text_is_no_formula_in_csv_but_numbers_stay_numbers(text):
    written = as_csv(table("t", {text: [text], "x": [Cell("−0.5", -0.51234)]}))
    head, row = csv.reader(written.lstrip("\ufeff").splitlines())
    assert (head[0], row) == (f"'{text}", [f"'{text}", "-0.51234"])


def test_a_converter_that_was_started_ahead_draws_the_same_or_is_done_without(monkeypatch):
    chart = {
        "data": {"values": [{"x": "é\n"}]},
        "mark": "text",
        "encoding": {"text": {"field": "x"}},
    }
    expected = vega.drawn(chart)
    with monkeypatch.context() as patch, vega.started_ahead():
        patch.setattr(vega, "converter", None)
        assert vega.drawn(chart) == expected
    monkeypatch.setattr(vega, "_PROGRAM", "raise SystemExit")
    with vega.started_ahead():
        assert vega.drawn(chart) == vega.drawn(chart) == expected


def test_the_first_page_is_echoed_as_plain_text(written):
    said = []
    page = written(short(), echo=said.append, call="my call", **OPTIONS)
    assert "the agreed Fmsy of 0.300" in " ".join(said[0].split())
    assert f"rpframe {rp.__version__}: my call" in page.first
    assert "Annex" not in said[0]
