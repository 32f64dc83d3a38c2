import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars import col
from pytest import approx
from support import arrays, cauchy_weights, one, pairs, seeds

import rpframe as rp


def hat(s, neighbours, degree):
    """Loess's weights at the observations, by one weighted regression for each."""
    rows = []
    for at in s:
        distance = np.abs(s - at)
        root = np.sqrt(np.clip(1 - (distance / np.sort(distance)[neighbours - 1]) ** 3, 0, 1) ** 3)
        design = np.vander((s - at) / np.ptp(s), degree + 1, increasing=True)
        rows.append(np.linalg.pinv(design * root[:, None])[0] * root)
    return np.array(rows)


@given(seeds, st.sampled_from([0, 1, 2]))
def test_loess_takes_the_span_with_the_least_aicc(seed, degree):
    table = pairs("ricker", seed, 16)
    s, r = arrays(table)
    y, scores = np.log(r), {}
    for neighbours in range(degree + 3, 17):
        weights = hat(s, neighbours, degree)
        rss, trace = ((y - weights @ y) ** 2).sum(), np.trace(weights)
        if trace < 14:
            scores[neighbours] = np.log(rss / 16) + 1 + 2 * (trace + 1) / (14 - trace)
    best = min(scores, key=scores.get)
    fits = table.rp.fit_sr("loess", degree=degree)
    assert one(fits.rp.glance())["span"] == best / 16
    assert fits["fitted"].log().to_numpy() == approx(hat(s, best, degree) @ y)


def test_a_span_can_be_overridden_for_some_groups():
    table = pl.concat(
        pairs().with_columns(stock=i, own=span * pl.lit(1.0))
        for i, span in enumerate([0.9, np.nan])
    )
    automatic = pairs().rp.fit_sr("loess").rp.glance()["span"].item()
    assert table.rp.fit_sr("loess", span="own").rp.glance()["span"].to_list() == [0.9, automatic]


@pytest.mark.parametrize("model", ["loess", "cauchy"])
def test_beyond_the_observations(model):
    s, r = arrays(pairs())
    at = [0, s.min() / 4, s.min(), s.max(), 10 * s.max()]
    zero, quarter, first, last, far = pairs().rp.fit_sr(model).rp.predict(at)["fitted"]
    assert (zero, quarter, far) == approx((0, first / 4, last))
    held = pairs().rp.fit_sr(model, below="hold").rp.predict(at)["fitted"]
    assert held.to_list() == approx([r.min(), r.min(), first, last, last])


def test_the_cauchy_fit_is_a_weighted_mean_on_the_scale_of_the_error():
    s, r = arrays(pairs())
    weights = cauchy_weights(s, 100, 25)
    for error, expected in (("normal", weights @ r), ("lognormal", np.exp(weights @ np.log(r)))):
        fits = pairs().rp.fit_sr("cauchy", error, scale=25)
        assert fits.rp.predict(100)["fitted"].item() == approx(expected)


def test_loess_copes_with_tied_potentials():
    table = pl.DataFrame({"potential": [1] * 5 + [3] * 5, "recruits": [1, 2, 3, 4, 5] + [9] * 5})
    fits = table.rp.fit_sr("loess", "normal", span=0.4)
    assert fits.rp.predict([1, 1.5, 2, 3])["fitted"].to_list() == approx([3, 3, 6, 9])


@pytest.mark.parametrize("model", ["loess", "cauchy"])
def test_a_smoother_refuses_to_predict_from_other_rows(model):
    fits = pairs().rp.fit_sr(model)
    with pytest.raises(rp.DataError, match="fitted to 30 pairs, but the table now has 20"):
        fits.head(20).rp.predict([50])
    for name in ("recruits", "potential"):
        with pytest.raises(rp.DataError, match="changed"):
            fits.with_columns(col(name) ** 1.1).rp.predict([50])
    with pytest.raises(rp.DataError, match="no parameters"):
        fits.rp.glance().rp.predict([50])
    assert fits.head(20).rp.glance().equals(fits.rp.glance())
