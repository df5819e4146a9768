"""Each estimator recovers known parameters, and its standard error is the spread that repeated histories show."""

import numpy as np
import pytest

from scenarium.models.estimation import estimators
from scenarium.models.numerics import decay_integral


def ou_path(random, times, speed, mean, volatility):
    values = [mean]
    for step, shock in zip(np.diff(times), random.standard_normal(len(times) - 1), strict=True):
        values.append(
            mean
            + (values[-1] - mean) * np.exp(-speed * step)
            + volatility * np.sqrt(decay_integral(2 * speed, step)) * shock
        )
    return np.array(values)


def assert_honest(estimate_once, truth):
    runs = [estimate_once(np.random.default_rng(seed)) for seed in range(40)]
    for name, value in truth.items():
        values, errors = np.array([(run[name].value, run[name].standard_error) for run in runs]).T
        assert abs(values.mean() - value) < 0.6 * errors.mean(), name
        assert values.std() == pytest.approx(errors.mean(), rel=0.4), name


def test_ornstein_uhlenbeck_on_uneven_steps_and_negative_rates():
    truth = {"mean_reversion": 0.8, "long_run_mean": -0.003, "volatility": 0.01}

    def once(random):
        times = np.cumsum(random.choice([1 / 12, 1 / 4], 900))
        return estimators.ornstein_uhlenbeck(times, ou_path(random, times, *truth.values()))

    assert_honest(once, truth)


def test_log_returns():
    def once(random):
        index = np.exp(np.cumsum(0.05 / 12 + 0.2 / np.sqrt(12) * random.standard_normal(600)))
        return dict(zip(("drift", "volatility"), estimators.log_returns(np.arange(600) / 12, index), strict=True))

    assert_honest(once, {"drift": 0.05, "volatility": 0.2})


@pytest.mark.parametrize("speed", [-0.11, 0.3])
def test_hull_white_from_half_a_year_of_curves(speed):
    times, maturities = np.arange(180) / 365, np.array([1.0, 2, 5, 10, 20])

    def once(random):
        rates = 0.02 + np.outer(ou_path(random, times, speed, 0, 0.008), decay_integral(speed, maturities) / maturities)
        return estimators.hull_white(times, maturities, rates)

    assert once(np.random.default_rng(0))["mean_reversion"].value == pytest.approx(speed, abs=0.002)
    assert_honest(once, {"volatility": 0.008})


def test_correlation():
    def once(random):
        return {
            "rho": estimators.correlation(
                *np.cumsum(random.multivariate_normal([0, 0], [[1, -0.5], [-0.5, 1]], 200), axis=0).T
            )
        }

    assert_honest(once, {"rho": -0.5})
