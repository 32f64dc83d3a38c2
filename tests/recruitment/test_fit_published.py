"""Fits to real series, against other programs' answers and the papers."""

import polars as pl
import pytest
from polars import col
from pytest import approx
from support import CURVES, one

import rpframe as rp


@pytest.fixture
def peer_pairs(data):
    table = pl.read_csv(data / "peers" / "sr_pairs.csv", infer_schema_length=None)
    return table.rp.prepare(year="ssb_year", potential="ssb")


def test_every_best_known_sum_of_squares_is_reached(data, peer_pairs):
    best = pl.read_csv(data / "peers" / "sr_fits_best.csv")
    assert best.height == 60
    for row in best.rows(named=True):
        found = one(peer_pairs.filter(stock=row["stock"]).rp.fit_sr(row["model"]).rp.glance())
        # Where the peer's search stopped at its bound, the limit itself is slightly better.
        assert row["rss"] * (1 - 2e-6) <= found["rss"] <= row["rss"] * (1 + 1e-12)
        if row["note"] is None and found["status"] == "ok":
            assert [found[p] for p in "abc"] == [row[p] and approx(row[p], rel=1e-5) for p in "abc"]
        elif row["note"] is not None:
            assert found["status"] == ("ok" if "observed S" in row["note"] else "boundary")


def test_loess_equals_r(data, peer_pairs):
    fitted = pl.read_csv(data / "peers" / "loess_fitted.csv", infer_schema_length=None)
    for case in pl.read_csv(data / "peers" / "loess_summary.csv").rows(named=True):
        theirs = fitted.filter(**{k: case[k] for k in ("stock", "response", "degree", "span")})
        logs = case["response"] == "log_rec"
        fits = peer_pairs.filter(stock=case["stock"]).rp.fit_sr(
            "loess", "lognormal" if logs else "normal", span=case["span"], degree=case["degree"]
        )
        ours = fits["fitted"].log() if logs else fits["fitted"]
        assert ours.to_numpy() == approx(theirs["fitted"].to_numpy(), rel=1e-8)
        errors = fits.rp.predict(theirs["ssb"])["std_error"]
        assert errors.to_numpy() == approx(theirs["se_fit"].to_numpy(), rel=1e-8)
        found = one(fits.rp.glance())
        assert (found["rss"], found["trace"]) == approx((case["rss"], case["trace_hat"]), rel=1e-8)


def test_northeast_arctic_cod(data):
    table = (
        pl.read_csv(data / "series" / "cod-ne-arctic-2007.csv")
        .rp.prepare(year="yearclass", potential="ssb_t_rus", recruits="recruits_thousands_rus")
        .filter(col("year").is_between(1946, 1998))
    )
    free = one(table.rp.fit_sr("hockey_stick").rp.glance())
    assert (free["b"], -2 * free["loglik"]) == (approx(276_130, abs=5), approx(96.64, abs=0.005))
    fixed = one(table.rp.fit_sr("hockey_stick", changepoint=186_570).rp.glance())
    assert fixed["a"] * fixed["b"] == approx(525_736, abs=0.5)
    assert -2 * fixed["loglik"] == approx(100.62, abs=0.005)
    dome = one(table.rp.fit_sr("saila_lorda").rp.glance())
    assert (dome["c"], dome["rss"]) == (approx(1.066, abs=5e-4), approx(19.40, abs=0.005))


def test_northern_cod(data):
    table = pl.read_csv(data / "series" / "cod-2j3kl.csv", infer_schema_length=None).rp.prepare()
    table = table.filter(col("year").is_between(1973, 1989))
    test = one(table.rp.cauchy_test(0))
    assert test["scale"] == approx(39.55, abs=0.01)
    sums = [test[name] / 1e10 for name in ("ss_cauchy", "ss_mean", "ss_geomean")]
    assert sums == approx([26.04, 30.55, 34.22], abs=0.005)
    ricker = one(table.with_columns(col("recruits") / 1000).rp.fit_sr(error="normal").rp.glance())
    assert (ricker["log_a"], ricker["b"]) == (approx(0.166, abs=1e-3), approx(1.312e-3, abs=1e-6))


def test_the_four_verbs_on_northeast_arctic_cod_eager_and_lazy(data):
    def chain(table):
        table = table.with_columns(sex_ratio=0.5, fecundity=col("weight") * 4.7e5)
        return table.rp.tep().rp.fit_sr("saila_lorda").rp.replacement().rp.cauchy_predict()

    cod = rp.read_stock(data / "stocks" / "cod-ne-arctic")
    result = chain(cod)
    assert result.equals(chain(cod.lazy()).collect())
    assert result["potential"][0] == approx(990_934 * 0.5 * 4.7e5, rel=2e-4)
    assert result["p_below_replacement"].count() == 72


@pytest.mark.filterwarnings("ignore::rpframe.DataWarning")
def test_all_ices_stocks_in_one_query(data):
    series = (
        pl.scan_csv(data / "series" / "ices-2022.csv", infer_schema_length=None)
        .filter(Purpose="Advice")
        .rp.prepare()
        .rp.align("RecruitmentAge")
    )
    fits = series.rp.fit_sr(CURVES).rp.glance().collect()
    assert fits.height == 84 * len(CURVES)
    assert set(fits.filter(col("n") > 4)["status"]) == {"ok", "boundary"}
    rss = fits.pivot("model", index="stock", values="rss").drop_nulls()
    assert rss.height >= 80
    for wider, nested in (("saila_lorda", "ricker"), ("shepherd", "beverton_holt")):
        assert (rss[wider] <= rss[nested] * (1 + 1e-9)).all()
