"""Programs written against the release keep working, and what it stored still opens."""

import json
import warnings

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from release import pins

import rpframe as rp

SIGNATURES = json.loads((pins.HERE / "signatures.json").read_text())
RESULTS = sorted(path.stem.replace("-", ":") for path in (pins.HERE / "results").iterdir())
STORED = pins.HERE / "stored"


def flat(table):
    """A table with its structs spread out, so that a struct too may gain fields."""
    while structs := [name for name, dtype in table.schema.items() if dtype == pl.Struct]:
        table = table.unnest(structs, separator=".")
    return table


def assert_holds(now, pinned):
    now, pinned = flat(now), flat(pinned)
    assert_frame_equal(now.select(pinned.columns), pinned, rel_tol=1e-6, abs_tol=1e-9)


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_order_and_defaults_and_new_ones_are_optional_keywords(name):
    pinned, now = SIGNATURES[name], pins.parameters(pins.public()[name])
    assert [each for each in now if "KEYWORD_ONLY" not in each] == [
        each for each in pinned if "KEYWORD_ONLY" not in each
    ]
    assert set(pinned) <= set(now)
    assert all(len(each.split()) > 2 for each in set(now) - set(pinned))


@pytest.mark.parametrize("name", RESULTS)
def test_results_keep_their_columns_and_values(name):
    pinned, now = pl.read_parquet(pins.path_of(name)), pins.result(name)
    assert now.columns[: pinned.width] == pinned.columns
    assert_holds(now, pinned)


@pytest.fixture(params=["parquet", "arrow"])
def stored_fits(request):
    read = pl.read_parquet if request.param == "parquet" else pl.read_ipc
    return read(STORED / f"fitted.{request.param}")


@pytest.mark.parametrize("verb", ["glance", "tidy", "predict", "landmarks"])
def test_a_stored_fitted_table_gives_what_it_gave(stored_fits, verb):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rp.DataWarning)
        now = getattr(stored_fits.rp, verb)()
    assert_holds(now, pl.read_parquet(STORED / f"fitted-{verb}.parquet"))


@pytest.mark.parametrize("name", ["fitted", "draws"])
def test_stored_fits_and_draws_give_the_points_and_projections_that_they_gave(name):
    cod, fits = rp.datasets.cod(), pl.read_parquet(STORED / f"{name}.parquet")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rp.DataWarning)
        points, future = cod.rp.reference_points(fits), cod.rp.project(fits, 3, 0.3)
    assert_holds(points, pl.read_parquet(STORED / f"{name}-points.parquet"))
    assert_holds(future, pl.read_parquet(STORED / f"{name}-project.parquet"))


@pytest.mark.parametrize("name", ["lowestoft", "flr.csv"])
def test_files_that_the_release_wrote_read_back_whole(name):
    written = pl.read_parquet(STORED / "written.parquet").drop("stock")
    read = rp.read_stock(STORED / name).select(written.columns)
    assert_frame_equal(read, written, check_dtypes=False, rel_tol=1e-12)
