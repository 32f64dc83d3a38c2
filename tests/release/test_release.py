"""Programs written against the release keep working, and what it stored still opens."""

import json
import os

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from release import pins

import rpframe as rp

RESULTS = pins.pinned_results()
STORED, STORED_LATER = (pins.HERE / release / "stored" for release in pins.RELEASES)
MODELS = "asap", "bam", "frasyr", "sam", "synthesis", "vpa", "wham"
# The one default that has changed. None still means Ricker for a single stock. In a pool, Ricker
# alone named false winners, so None chooses among curves there.
CORRECTED = {
    ("compare_indices", "model POSITIONAL_OR_KEYWORD 'ricker'"): "model POSITIONAL_OR_KEYWORD None"
}

pytestmark = pytest.mark.filterwarnings("ignore::rpframe.DataWarning")


def flat(table):
    """A table with its structs spread out, so that a struct too may gain fields.

    Covariates are kept as JSON, and must be compared as numbers: the last bit varies by CPU.
    """
    while structs := [name for name, dtype in table.schema.items() if dtype == pl.Struct]:
        table = table.unnest(structs, separator=".")
    if (name := "fit.detail.covariates") in table.columns:
        effect = {"term": pl.String, **dict.fromkeys(("mean", "estimate", "std_error"), pl.Float64)}
        effects = pl.col(name).str.json_decode(pl.List(pl.Struct(effect)))
        fields = {f: effects.list.eval(pl.element().struct.field(f)) for f in effect}
        return table.with_columns(fields[f].alias(f"{name}.{f}") for f in effect).drop(name)
    return table


def assert_holds(now, pinned):
    now, pinned = flat(now), flat(pinned)
    assert_frame_equal(now.select(pinned.columns), pinned, rel_tol=1e-6, abs_tol=1e-9)


@pytest.mark.parametrize("release", pins.RELEASES)
def test_arguments_keep_their_order_and_defaults_and_new_ones_are_optional_keywords(release):
    public = pins.public()
    for name, stored in json.loads((pins.HERE / release / "signatures.json").read_text()).items():
        pinned = [CORRECTED.get((name.split(".")[-1], each), each) for each in stored]
        now = pins.parameters(public[name])
        assert [each for each in now if "KEYWORD_ONLY" not in each] == [
            each for each in pinned if "KEYWORD_ONLY" not in each
        ], name
        assert set(pinned) <= set(now), name
        assert all(len(each.split()) > 2 for each in set(now) - set(pinned)), name


def test_what_the_released_manuals_import_is_still_there():
    from rpframe.datasets import survey_fecundity, survey_fish, survey_lengths
    from rpframe.numerics.rules import TARGETS
    from rpframe.numerics.rules.catch import take_catch

    assert TARGETS["catch"] is take_catch
    assert all(map(callable, (survey_fecundity, survey_fish, survey_lengths)))


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: f"{path.parents[1].name}-{path.stem}")
def test_results_keep_their_columns_and_values(path):
    pinned, now = pl.read_parquet(path), pins.result(RESULTS[path])
    assert now.columns[: pinned.width] == pinned.columns
    assert_holds(now, pinned)


@pytest.mark.parametrize("verb", ["glance", "tidy", "predict", "landmarks"])
@pytest.mark.parametrize("form", ["parquet", "arrow"])
@pytest.mark.parametrize(
    "path",
    [STORED / "fitted", STORED_LATER / "drift", STORED_LATER / "steepness"],
    ids=os.path.basename,
)
def test_a_stored_fitted_table_gives_what_it_gave(path, form, verb):
    fits = (pl.read_parquet if form == "parquet" else pl.read_ipc)(f"{path}.{form}")
    assert_holds(getattr(fits.rp, verb)(), pl.read_parquet(f"{path}-{verb}.parquet"))


@pytest.mark.parametrize(
    "path",
    [STORED / "fitted", STORED / "draws", STORED_LATER / "drift", STORED_LATER / "steepness"],
    ids=os.path.basename,
)
def test_stored_fits_and_draws_give_the_points_and_projections_that_they_gave(path):
    cod, fits = rp.datasets.cod(), pl.read_parquet(f"{path}.parquet")
    assert_holds(cod.rp.reference_points(fits), pl.read_parquet(f"{path}-points.parquet"))
    assert_holds(cod.rp.project(fits, 3, 0.3), pl.read_parquet(f"{path}-project.parquet"))


@pytest.mark.parametrize("model", MODELS)
def test_a_stored_class_table_of_a_model_gives_what_it_gave(model):
    table = pl.read_parquet(STORED_LATER / f"{model}.parquet")
    assert table["source_notes"][0].splitlines()[0] in table.rp.summary()
    assert_holds(table.rp.indices(), pl.read_parquet(STORED_LATER / f"{model}-indices.parquet"))
    points = table.rp.reference_points(index="spawning_output", years=2, fbar=(1, 2))
    assert_holds(points, pl.read_parquet(STORED_LATER / f"{model}-points.parquet"))


@pytest.mark.parametrize("name", ["lowestoft", "flr.csv"])
def test_files_that_the_release_wrote_read_back_whole(name):
    written = pl.read_parquet(STORED / "written.parquet").drop("stock")
    read = rp.read_stock(STORED / name).select(written.columns)
    assert_frame_equal(read, written, check_dtypes=False, rel_tol=1e-12)
