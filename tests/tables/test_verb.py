"""What the decorator gives every verb: lazy plans, odd names and refusals of other tables."""

import io
import warnings

import polars as pl
import pytest
from polars import col
from support import pairs, same

import rpframe as rp

COD = rp.datasets.cod()
WIDE = COD.with_columns(note=pl.lit("text"), survey=1.5, viable=col("fecundity") * col("maturity"))


def scanned(table, folder):
    table.write_parquet(folder / "table.parquet")
    return pl.scan_parquet(folder / "table.parquet")


def test_a_scan_reads_only_the_columns_of_the_index(tmp_path):
    query = scanned(WIDE, tmp_path).rp.ssb()
    used = "stock year age n weight maturity m f m_spwn f_spwn plus_group"
    assert f"PROJECT {len(used.split())}/{WIDE.width} COLUMNS" in query.explain()
    assert query.collect().equals(COD.rp.ssb())


def test_a_column_that_only_lazy_fits_name_is_read_all_the_same(tmp_path):
    fits = WIDE.rp.indices("viable").rp.fit_sr()
    query = scanned(WIDE, tmp_path).rp.reference_points(fits.lazy())
    same(query.collect(), WIDE.rp.reference_points(fits))


def test_duplicates_are_refused_even_if_the_column_that_differs_is_not_read():
    areas = pl.concat([COD.with_columns(area=pl.lit(area)) for area in "NS"])
    with pytest.raises(rp.DataError, match='pass by="area"'):
        areas.rp.ssb()
    with pytest.raises(rp.DataError, match="tells them apart with by="):
        areas.lazy().rp.ssb().collect()


def test_a_serialised_plan_grows_in_proportion_and_runs():
    query, sizes = pairs().lazy(), []
    for _ in range(7):
        query = query.rp.align(0)
        sizes.append(len(query.serialize()))
    assert sizes[-1] < 7 * sizes[0]
    plan = WIDE.lazy().rp.tep().rp.fit_sr().rp.glance().serialize()
    same(pl.LazyFrame.deserialize(io.BytesIO(plan)).collect(), COD.rp.tep().rp.fit_sr().rp.glance())


def test_a_lazy_verb_takes_its_arguments_as_they_are_at_the_call():
    fits, f = COD.rp.fit_sr().rp.glance(), pl.Series([0.1, 0.2])
    expected = COD.rp.equilibrium(fits, f)
    query = COD.lazy().rp.equilibrium(fits, f)
    fits[0, "a"], f[0] = 1e-3, 0.9
    fits.drop_in_place("b")
    same(query.collect(), expected)


@pytest.mark.parametrize("name", ["^area$", "*", "^.*$"])
def test_a_column_named_like_a_pattern_is_only_a_name(name):
    draws = pl.DataFrame({name: list("NNSS"), "draw": [1, 2, 1, 2], "f_msy": [0.1, 0.1, 0.9, 0.9]})
    for table in (draws, draws.lazy()):
        found = table.rp.summarise_draws(by=name).lazy().collect()
        assert found.columns[0] == name
        assert found["median"].to_list() == [0.1, 0.9]
    own = COD.hstack([(COD["weight"] * COD["maturity"]).alias(name)])
    points = own.rp.reference_points(own.rp.indices(name).rp.fit_sr())
    assert points["index"].item() == name
    plain = own.rename({name: "own"})
    same(
        points.drop("index"),
        plain.rp.reference_points(plain.rp.indices("own").rp.fit_sr()).drop("index"),
    )


def test_a_pandas_frame_is_told_how_to_convert():
    frame = pytest.importorskip("pandas").DataFrame({"a": [1.0]})
    for call in (lambda: rp.ssb(frame), lambda: COD.rp.status(frame)):
        with pytest.raises(TypeError, match=r"pl\.from_pandas"):
            call()


def test_any_refusal_of_one_stock_says_how_to_go_on():
    table = pl.concat([COD.with_columns(stock=stock) for stock in (1, 12, 12)])
    with pytest.raises(rp.DataError, match=r'\.filter\(pl.col\("stock"\) != 12\)'):
        table.rp.ssb()
    with pytest.raises(rp.DataError) as alone:
        table.filter(stock=12).rp.ssb()
    assert "go on" not in str(alone.value)


def test_a_recruitment_age_is_not_passed_over():
    listed = pairs().with_columns(RecruitmentAge=2)
    for table in (listed, listed.lazy()):
        with pytest.warns(rp.DataWarning, match=r'align\("RecruitmentAge"\)'):
            table.rp.cross_validate().lazy().collect()
    aligned = listed.rp.align("RecruitmentAge")
    with warnings.catch_warnings(action="error"):
        aligned.drop_nulls().rp.fit_sr()
        aligned.drop("recruits_aligned").rp.fit_sr()
        listed.with_columns(RecruitmentAge=0).rp.fit_sr()
    with pytest.warns(rp.DataWarning, match="aligned already"):
        aligned.rp.align("RecruitmentAge")


def test_names_may_come_from_a_generator():
    areas = pl.concat([COD.with_columns(area=pl.lit(area)) for area in "NS"])
    assert areas.rp.ssb(by=iter(["area"])).equals(areas.rp.ssb(by="area"))


@pytest.mark.parametrize("name", ["Count", "species"])
def test_a_column_that_only_a_warning_looks_at_is_read(name):
    fish = pl.DataFrame({"age": [1, 2, 3, 4], "mature": [0, 1, 0, 1], name: [3, 1, 2, 5], "x": 0})
    with pytest.warns(rp.DataWarning, match=name):
        fish.lazy().rp.fit_ogive("mature").collect()
