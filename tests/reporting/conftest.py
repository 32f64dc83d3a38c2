"""The report is read back as a person would: by its headings, sentences and tables."""

import re
from html import unescape
from html.parser import HTMLParser

import pytest

from rpframe.reporting.analysis import log, recruitment
from rpframe.reporting.forms import files


def prose(source):
    """The words outside figures and the cells of tables."""
    source = re.sub(r"<(head|svg|thead|tbody)\b.*?</\1>|<[^>]+>", " ", source, flags=re.S)
    return " ".join(unescape(source).replace("−", "-").split())


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.texts, self.tables = [], [], [], []
        self._in_cell = False
        self.feed(source := path.read_text(encoding="utf-8"))
        first, _, annex = source.partition('<section id="annex">')
        self.first, self.annex = prose(first), prose(annex)
        self.leads = re.findall("<b>(.*?)</b>", first)
        words = "".join(text for tag, text in self.texts if tag != "style")
        self.text = re.sub(r"\s+", " ", words)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs
        if tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.tables[-1].append([])
        elif tag in ("td", "th"):
            self.tables[-1][-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        data = data.replace("\u2060", "").replace("−", "-")
        self.texts.append((self.tags[-1] if self.tags else "", data))
        if self._in_cell:
            self.tables[-1][-1][-1] += data

    def of(self, tag):
        return [text for name, text in self.texts if name == tag and text.strip()]

    def column(self, head, number=0):
        """The cells under a heading, by the row's first cell, in one of the tables that have it."""
        heads, *rows = [table for table in self.tables if head in table[0]][number]
        return {row[0]: row[heads.index(head)] for row in rows}


@pytest.fixture
def read():
    return Page


@pytest.fixture
def few_draws(monkeypatch):
    monkeypatch.setattr(recruitment, "_DRAWS", 40)
    monkeypatch.setattr(recruitment, "_SIMULATIONS", 20)


@pytest.fixture
def written(tmp_path, monkeypatch, few_draws):
    """Write a report whose charts are built but not rendered, and in which nothing crashed."""
    monkeypatch.setattr(files, "as_svg", lambda sheet, name: "<svg></svg>")

    def write(table, **arguments):
        page = Page(table.rp.report(tmp_path / "report.html", **{"models": "ricker"} | arguments))
        assert not re.findall(f".{{40}}{log.UNEXPECTED}.{{80}}", page.text)
        return page

    return write
