"""Draws of a SAM fit's last year."""

import numpy as np
import polars as pl
import pytest
from made_files import N, asap, rdat, sam
from polars import col
from pytest import approx

import rpframe as rp

# Three ages, then two states of F; neighbours are correlated.
SD = np.array([0.3, 0.2, 0.1, 0.15, 0.25])
COVARIANCE = np.outer(SD, SD) * 0.6 ** np.abs(np.subtract.outer(range(5), range(5)))


def saved(path, covariance=COVARIANCE, shift=0.0):
    fit, _ = sam()
    last = np.concatenate([fit["pl"]["logN"][:, -1], fit["pl"]["logF"][:, -1]])
    fit["sdrep"] |= {"estY": last + shift, "covY": covariance}
    return rdat(path, fit)


def test_draws_have_the_fits_mean_and_covariance_through_the_key_of_states(tmp_path):
    last = rp.read_stock(saved(tmp_path / "fit"), draws=20_000, seed=1).filter(year=2002)
    n, f = (last[name].log().to_numpy().reshape(-1, 3) for name in ("n", "f"))
    assert f[:, 1] == approx(f[:, 2])
    states = np.column_stack([n, f[:, :2]])
    assert states.mean(0) == approx(np.log([*N[-1], 0.1, 0.2]), abs=0.008)
    assert np.cov(states.T) == approx(COVARIANCE, abs=0.003)


def test_only_the_last_years_numbers_and_f_are_drawn(tmp_path):
    path = saved(tmp_path / "fit")
    estimate, drawn = rp.read_stock(path), rp.read_stock(path, draws=3, seed=1)
    assert drawn.columns == ["stock", "iter", *estimate.columns[1:]]
    assert drawn["iter"].unique().to_list() == [1, 2, 3]
    third = drawn.filter(iter=3).drop("iter", "source_notes")
    assert third[:6].equals(estimate[:6].drop("source_notes"))
    changed = [name for name in third.columns if not third[name].equals(estimate[name])]
    assert changed == ["n", "f", "published_potential"]
    assert set(drawn.rp.check()["problem"]) == set(estimate.rp.check()["problem"])


def test_a_seed_repeats_the_draws(tmp_path):
    path = saved(tmp_path / "fit")
    first, again, other = (rp.read_stock(path, draws=2, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)
    with pytest.raises(ValueError, match="no use without draws"):
        rp.read_stock(path, seed=1)
    with pytest.raises(ValueError, match="draws must be a whole number"):
        rp.read_stock(path, draws=0)


def test_a_fit_in_a_repository_is_drawn_from_though_its_tables_are_complete(tmp_path):
    rp.write_lowestoft(rp.read_stock(saved(tmp_path / "fit")), tmp_path / "taf" / "output")
    with pytest.raises(rp.SchemaError, match="set of tables, which has no covariance"):
        rp.read_stock(tmp_path / "taf", draws=2)
    saved(tmp_path / "taf" / "output" / "fit.rdat")
    assert rp.read_stock(tmp_path / "taf", draws=2)["iter"].max() == 2


def test_a_source_without_a_covariance_says_so(tmp_path):
    (tmp_path / "n.csv").write_text("Year,1,2\n2020,9,4\n")
    sources = [rdat(tmp_path / "asap", asap()), rdat(tmp_path / "sam", sam()[0])]
    for source in (*sources, tmp_path / "n.csv", {"n": tmp_path / "n.csv"}):
        with pytest.raises(rp.SchemaError, match="has no covariance"):
            rp.read_stock(source, draws=10)


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ({"shift": 0.1}, "not the last year's"),
        ({"covariance": COVARIANCE - 0.02 * np.eye(5)}, "converge"),
        ({"covariance": COVARIANCE * np.nan}, "converge"),
    ],
)
def test_an_unsound_covariance_is_refused(tmp_path, fault, said):
    with pytest.raises(rp.DataError, match=said):
        rp.read_stock(saved(tmp_path / "fit", **fault), draws=10)


# SAM's own sd of ln SSB. The cod's is 0.157 there, with the error of its maturity too.
@pytest.mark.parametrize(
    ("name", "sd"),
    [("pok-ns-2025", 0.0890), ("nsher", 0.1463), ("mackerel", 0.1739), ("cod-ns-2021", 0.146)],
)
def test_the_spread_of_ssb_is_sams_own(data, name, sd):
    drawn = rp.read_stock(data / "assessments" / "sam" / f"{name}.RData", draws=4000, seed=1)
    ssb = drawn.filter(col("year") == col("year").max()).rp.ssb()
    assert ssb.select(pl.col("potential").log().std()).item() == approx(sd, rel=0.035)
