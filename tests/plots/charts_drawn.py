"""What a chart draws: its rows, and the words in Vega's picture of it."""

from functools import cache
from xml.etree import ElementTree

import altair as alt
import polars as pl
import vl_convert
from polars import col

import rpframe as rp


@cache
def cod():
    return rp.datasets.cod().filter(col("year") > 1990)


@cache
def years():
    return cod().rp.indices("ssb", "tep")


@cache
def fits():
    return years().rp.fit_sr()


@cache
def fish():
    return rp.datasets.survey_fish().filter(col("year") > 2017)


def drawn(chart, layer=None):
    if isinstance(chart, alt.VConcatChart):
        rows = pl.concat([drawn(part) for part in chart.vconcat], how="diagonal")
    else:
        rows = chart.data if isinstance(chart.data, pl.DataFrame) else None
        if rows is None:
            rows = pl.DataFrame(chart.data["values"], infer_schema_length=None)
    return rows if layer is None else rows.filter(layer=layer)


def svg(chart):
    return ElementTree.fromstring(vl_convert.vegalite_to_svg(chart.to_dict()))


def words(picture):
    return [text.replace("\u2060", "") for text in picture.itertext()]


def notes(chart):
    return " ".join(chart.title.subtitle)
