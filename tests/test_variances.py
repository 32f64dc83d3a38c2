"""Variances that the tests of whole verbs are too noisy to pin."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from rpframe.numerics.recruitment.index_test import Evidence, pooled_t_test
from rpframe.numerics.simulation.variation import LastResidual, Variation


def test_stocks_that_disagree_beyond_their_own_errors_are_pooled_by_a_t_test_of_their_gains():
    gains = np.array([[0.3], [-0.2], [0.25], [-0.1], [0.15]])
    evidence = Evidence((1 + gains / 2) ** 2, (1 - gains / 2) ** 2, np.zeros_like(gains))
    found = pooled_t_test(evidence, np.full(5, 1000))
    assert found.gain_se == approx(stats.sem(gains), rel=1e-4)
    assert found.p_value == approx(stats.ttest_1samp(gains, 0).pvalue, rel=1e-4)


def test_a_walk_gains_one_steps_variance_for_each_year_since_it_was_last_seen():
    count, ago, step = 40_000, 4, 0.2
    variation = Variation(
        seeds=(([1], count),),
        years=3,
        places=np.arange(count),
        sigma=np.full(count, 1e-9),
        rho=np.zeros(count),
        drift_sd=np.full(count, step),
        trim=np.inf,
        f_cv=0,
        f_phi=0,
        potential_cv=0,
        last_residual=LastResidual(
            value=np.zeros(count), years_ago=ago, drift_years_ago=np.full(count, ago)
        ),
    )
    spread = np.log(variation.noise(1, 1).recruit_factor).var(axis=1)
    assert spread == approx(step**2 * (ago + np.arange(4)), rel=0.03)


@pytest.mark.parametrize(("stocks", "share"), [(39, 1), (40, 0.5)])
def test_only_a_large_pool_of_free_shapes_lowers_the_variance_within_stocks(stocks, share):
    evidence = Evidence(*np.array([1.01, 1, 0.01]).repeat(stocks).reshape(3, -1, 1))
    named, free = (
        pooled_t_test(evidence, np.full(stocks, 30), any_shape=any_shape)
        for any_shape in (False, True)
    )
    assert free.gain_se**2 == approx(share * named.gain_se**2)
