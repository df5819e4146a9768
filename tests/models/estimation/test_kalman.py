import numpy as np
import pytest
from scipy.linalg import solve_discrete_lyapunov
from scipy.stats import multivariate_normal

from scenarium.models.errors import ModelError
from scenarium.models.estimation.brennan_xia import brennan_xia as estimate
from scenarium.models.estimation.kalman import kalman_filter
from support.brennan_xia import DYNAMICS, brennan_xia

MATURITIES = np.array([1 / 12, 1, 3, 10])


def history(years, seed=1):
    """By Euler's steps of three days, and with errors of 10 bp on the rates."""
    random, step, model = np.random.default_rng(seed), 1 / 120, brennan_xia()
    shocks = random.multivariate_normal(np.zeros(3), model.driver_correlation * step, 120 * years)
    real, expected, log_index, path = 0.012, 0.054, 0.0, []
    for first, second, third in shocks.tolist():
        log_index += (expected - 0.013**2 / 2) * step + 0.013 * third
        real += 0.631 * (0.012 - real) * step + 0.026 * first
        expected += 0.027 * (0.054 - expected) * step + 0.014 * second
        path.append((real, expected, log_index))
    months, speeds = np.array(path)[9::10], np.array([[0.631], [0.027]])
    rates = (months[:, :2] - [0.012, 0.054]) @ ((1 - np.exp(-speeds * MATURITIES)) / speeds)
    rates = (rates - np.log(model.curve.discount(MATURITIES))) / MATURITIES
    return rates + 0.001 * random.standard_normal(rates.shape), months[:, 2], months[-1, :2]


def test_the_filter_gives_the_joint_normal_density():
    transition, innovation = np.array([[0.9, 0.1], [0.0, 0.5]]), np.array([[1.0, 0.3], [0.3, 0.5]])
    loadings, noise = np.array([[1.0, 0.5], [0.2, -1.0]]), np.array([0.1, 0.3])
    start, observed = solve_discrete_lyapunov(transition, innovation), np.random.default_rng(0).normal(size=(4, 2))
    observed[2, 0] = np.nan
    lagged = [loadings @ np.linalg.matrix_power(transition, lag) @ start @ loadings.T for lag in range(4)]
    joint = np.block([[lagged[i - j] if i >= j else lagged[j - i].T for j in range(4)] for i in range(4)])
    seen = np.isfinite(observed.ravel())
    law = multivariate_normal(cov=(joint + np.diag(np.tile(noise, 4)))[np.ix_(seen, seen)])
    logs = kalman_filter(observed, loadings, noise, transition, innovation, start)[0]
    assert logs.sum() == pytest.approx(law.logpdf(observed.ravel()[seen]))


def test_a_long_history_returns_its_parameters_and_its_state_within_their_errors():
    rates, log_index, state = history(300)
    rates[100:103], log_index[200] = np.nan, np.nan
    found = estimate(MATURITIES, rates, log_index, {})
    assert found.converged
    assert not found.on_bound
    truth = DYNAMICS | dict(zip(found.state, state, strict=True))
    distances = {n: (e.value - truth[n]) / e.standard_error for n, e in (found.parameters | found.state).items()}
    assert set(distances) == set(truth)
    assert max(map(abs, distances.values())) < 3, distances
    for name in ("mean_reversion", "volatility", "inflation_volatility", "index_volatility"):
        assert found.parameters[name].standard_error < 0.03 * truth[name]


def test_given_parameters_are_held_and_only_the_state_is_filtered():
    rates, log_index, state = history(10)
    found = estimate(MATURITIES, rates, log_index, DYNAMICS)
    assert found.parameters == {}
    assert [each.value for each in found.state.values()] == pytest.approx(state, abs=0.003)


def test_histories_that_cannot_settle_it_are_refused():
    rates, log_index, _ = history(10)
    with pytest.raises(ModelError, match="two or more maturities"):
        estimate(MATURITIES[:1], rates[:, :1], log_index, {})
    with pytest.raises(ModelError, match="0 months have both"):
        estimate(MATURITIES, rates, np.where(np.arange(120) % 3, np.nan, log_index), {})
    with pytest.raises(ModelError, match="does not move"):
        estimate(MATURITIES, rates, np.zeros(120), {})
