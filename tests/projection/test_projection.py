import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars import col
from pytest import approx
from support import arrays, classes, fishery, seeds, shuffled, typed

import rpframe as rp

pytestmark = pytest.mark.filterwarnings("ignore:.*are the units and the index the same")


def stepped(table, curve, horizon, f, maturity=None):
    """A projection in plain Python, from the last year's vectors."""
    last = table.filter(year=table["year"].max())
    n, weight, mature, m, own, m_spwn, f_spwn = arrays(
        last, "n", "weight", "maturity", "m", "f", "m_spwn", "f_spwn"
    )
    potentials, lag, rows = table.rp.ssb()["potential"].to_list(), last["age"].min(), []
    fishing, z = f * own / own.max(), own + m
    for time in range(horizon):
        left = n * np.exp(-z)
        n, z = np.r_[0, left[:-1]], fishing + m
        n[-1] += left[-1] * last["plus_group"][0]
        output = (
            weight * (maturity or {}).get(time, mature) * np.exp(-fishing * f_spwn - m * m_spwn)
        )
        recruits = curve(potentials[-lag] if lag else n @ output)
        n[0] += recruits
        potentials.append(n @ output)
        rows.append((potentials[-1], recruits, n @ (fishing / z * (1 - np.exp(-z)) * weight)))
    return np.array(rows)


def outcome(projection):
    return projection.select("potential", "recruits", "catch").to_numpy()


@given(seeds, st.integers(0, 3), st.booleans(), st.floats(0, 2))
def test_a_projection_equals_a_plain_loop(seed, youngest, plus, f):
    table = classes(seed, youngest=youngest, plus=plus).with_columns(
        col("maturity") * (col("age") > 0)
    )
    found = shuffled(table).rp.project(typed("bevholt", 900, 2000), 7, f, years=1)
    assert found["year"].to_list() == list(range(2008, 2015))
    assert outcome(found) == approx(stepped(table, lambda s: 900 * s / (2000 + s), 7, f))
    assert found["year_class"][: 7 - youngest].to_list() == approx(
        found["recruits"][youngest:].to_list()
    )


@pytest.mark.filterwarnings("ignore:.*largest year class on record")
def test_the_two_rate_rules():
    table = classes(youngest=2).with_columns(
        col("n") * (1 + 9 * (col("year") == 2007) * (col("age") > 2))
    )
    s, r = (values[:6] for values in arrays(table.rp.ssb()))
    recent = table.rp.project("recent_rate", 9, 0, years=1)
    assert outcome(recent) == approx(stepped(table, lambda x: x * (r / s)[-3:].mean(), 9, 0))
    line = np.polynomial.Polynomial.fit(s, r / s, 1)
    assert line(s.max()) < 0
    with pytest.warns(rp.DataWarning, match="falls to 0"):
        regressed = table.rp.project("regressed_rate", 9, 0, years=1)
    assert regressed["potential"].max() > s.max()
    assert outcome(regressed) == approx(
        stepped(table, lambda x: x * max(line(min(x, s.max())), (r / s).min()), 9, 0)
    )
    assert regressed["model"][0] == "regressed_rate"


def test_a_regressed_rate_that_stays_positive_is_the_plain_line():
    cod = rp.datasets.cod().with_columns(plus_group=True)
    s, r = arrays(cod.rp.ssb().drop_nulls("recruits"))
    line = np.polynomial.Polynomial.fit(s, r / s, 1)
    assert line(s.max()) > 0
    with pytest.warns(rp.DataWarning, match="times the largest year class on record"):
        found = cod.rp.project("regressed_rate", 30, 0, years=1)
    assert outcome(found) == approx(stepped(cod, lambda x: x * line(min(x, s.max())), 30, 0))


def test_future_biology_replaces_the_means_where_it_is_given():
    table = classes()
    future = pl.DataFrame(
        {"year": [2009, 2009, 2050], "age": [2, 3, 3], "maturity": [1.0, None, 0.0]}
    )
    changed = table.filter(year=2007)["maturity"].to_numpy().copy()
    changed[1] = 1
    found = table.rp.project(typed("ricker", 1, 1e-4), 4, 0.3, years=1, future=future)
    assert outcome(found) == approx(
        stepped(table, lambda s: s * np.exp(-s / 1e4), 4, 0.3, {1: changed})
    )
    always = table.rp.project(
        "recent_rate", 4, 0.3, future=pl.DataFrame({"age": range(9), "maturity": 0})
    )
    assert always["potential"].to_list() == [0] * 4
    with pytest.raises(rp.SchemaError, match="matruity"):
        table.rp.project("recent_rate", 4, 0.3, future=future.rename({"maturity": "matruity"}))


def test_an_unfinished_last_year_takes_the_projected_f_and_the_curves_recruits():
    table = fishery(years=5)
    final = col("year") == 2004
    unfinished = table.with_columns(
        pl.when(~final).then(col("f", "m")).name.keep(),
        n=pl.when(~final | (col("age") > 1)).then("n"),
    )
    found = unfinished.rp.project(typed("mean", 1000), 3, table["f"].max())
    assert found["potential"].to_list() == approx([table.rp.ssb()["potential"][0]] * 3)


def test_the_year_in_which_a_limit_is_regained():
    plaice = rp.datasets.plaice()
    fits = plaice.rp.indices("ssb", "tep").rp.fit_sr("bevholt")
    points = plaice.rp.reference_points(fits).with_columns(col("potential_msy") * 3)
    found = plaice.rp.project(fits, 40, [0, 2], limit=points)
    for (index, f), path in found.group_by("index", "f"):
        limit = 0.3 * points.filter(index=index)["potential_msy"].item()
        assert path["relative_potential"].to_numpy() == approx(path["potential"].to_numpy() / limit)
        assert set(path["year_regained"]) == {path.filter(col("potential") >= limit)["year"].min()}
        assert (path["year_regained"][0] is None) == (f == 2)
    with pytest.raises(rp.DataError, match="several indices"):
        plaice.rp.project(fits, 5, 0, limit=1e5)


def test_what_cannot_be_projected_is_refused_or_warned_of():
    curve = typed("mean", 500)
    with pytest.raises(rp.DataError, match="too little history for a lag of 3"):
        classes(years=2, youngest=3).rp.project(curve, 5, 0.2)
    with pytest.raises(rp.DataError, match="youngest age immature"):
        classes(youngest=0).rp.project(curve, 5, 0.2)
    with pytest.raises(rp.SchemaError, match='"age"'):
        rp.datasets.hake().rp.project(curve, 5, 0.2)
    with pytest.warns(rp.DataWarning, match="null in part"):
        gappy = classes().with_columns(n=pl.when(col("age") != 3).then("n")).rp.project(curve, 1, 0)
    assert gappy["potential"].item() is None


def test_old_fish_are_pooled_when_the_chosen_years_had_a_younger_plus_group():
    table = fishery(years=6).with_columns(
        pl.when(col("age") > 6).then(col(name).filter(age=6).first()).otherwise(name).alias(name)
        for name in ("weight", "maturity", "m", "f")
    )
    moved = table.filter((col("year") > 2002) | (col("age") <= 6))
    early = moved.rp.project(typed("mean", 1000), 4, 0.1, years=(2000, 2002))
    assert outcome(early) == approx(outcome(table.rp.project(typed("mean", 1000), 4, 0.1)))
