from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.errors import ModelError
from scenarium.models.simulation.real_world import RiskPremia
from support.brennan_xia import GENERAL, brennan_xia
from support.data import assert_mean, economy, engine, simulate, swaptions


def loading(speed, time):
    return (1 - np.exp(-speed * time)) / speed


def overlap(x, y, time):
    return (time - loading(x, time) - loading(y, time) + loading(x + y, time)) / (x * y)


def test_the_curves_of_a_separate_prototype_are_returned():
    model, maturities = brennan_xia(), np.array([1.0, 5, 10, 30])
    nominal, real = (-100 * np.log(c.discount(maturities)) / maturities for c in (model.curve, model.real_curve))
    assert_allclose(nominal, [6.8856, 7.4377, 7.6804, 7.4189], atol=5e-5)
    assert_allclose(real, [1.4153, 1.7531, 1.8602, 1.9375], atol=5e-5)


def test_the_curves_are_the_closed_forms():
    model, t = brennan_xia(**GENERAL), np.array([0.1, 1, 7, 40, 150])
    a, b, sr, sq, si = 0.2, 0.15, 0.026, 0.014, 0.03
    r, q = 0.012 + 0.209 * sr / a, 0.005 + 0.105 * sq / b
    logs = -(r + q - si * 0.15) * t - loading(a, t) * (0.03 - r) - loading(b, t) * (-0.01 - q)
    logs += sr**2 * overlap(a, a, t) / 2 + sq**2 * overlap(b, b, t) / 2 - 0.4 * sr * sq * overlap(a, b, t)
    assert_allclose(np.log(model.curve.discount(t)), logs, atol=1e-11)
    r += 0.5 * sr * si / a
    real = -r * t - loading(a, t) * (0.03 - r) + sr**2 * overlap(a, a, t) / 2
    assert_allclose(np.log(model.real_curve.discount(t)), real, atol=1e-11)
    slope = np.log(model.curve.discount(t - 1e-4) / model.curve.discount(t + 1e-4)) / 2e-4
    assert_allclose(model.curve.forward(t), slope, atol=1e-8)


def scenarios_of(model, premia=None, steps=1):
    world = replace(economy(model, BlackScholes(0.158), correlation=0.3), premia=premia)
    return simulate(engine(world, steps=steps), 16384)


@pytest.mark.parametrize("premia", [None, RiskPremia({"equity": 0.04})])
@pytest.mark.parametrize(
    "changes", [{}, GENERAL, GENERAL | {"mean_reversion": 0.0, "inflation_mean_reversion": 0.0, "volatility": 0.01}]
)
def test_everything_deflated_is_a_martingale_under_both_measures(changes, premia):
    model = brennan_xia(**changes)
    made = scenarios_of(model, premia)
    times, indexed = made.layout.times, made.deflator * made.cpi
    assert_mean(made.deflator * made.zero_coupon_price[:, :, -1], model.curve.discount(times + 10), errors=2)
    assert_mean(indexed, model.real_curve.discount(times), errors=2)
    assert_mean(indexed * made.real_zero_coupon_price[:, :, -1], model.real_curve.discount(times + 10), errors=2)
    assert_mean(made.deflator * made.total_return_index[:, :, 0], 1.0, errors=2)


def test_the_real_world_has_the_stated_dynamics():
    made, t = scenarios_of(brennan_xia(**GENERAL), RiskPremia({"equity": 0.04})), np.arange(11.0)
    rate = 0.012 + 0.018 * np.exp(-0.2 * t) + 0.005 - 0.015 * np.exp(-0.15 * t) - 0.03 * 0.15
    assert_mean(made.short_rate, rate, errors=1)
    assert_mean(np.log(made.cpi), (0.005 - 0.03**2 / 2) * t - 0.015 * loading(0.15, t), errors=1)
    variance = 0.014**2 * overlap(0.15, 0.15, t) + 0.03**2 * t
    assert_allclose(np.log(made.cpi).var(axis=0), variance, rtol=0.02, atol=1e-15)


def test_the_deflator_has_the_variance_of_the_prices_of_risk():
    model = brennan_xia()
    world = economy(model, BlackScholes(0.158))
    world.correlations.matrix[3, :2] = world.correlations.matrix[:2, 3] = -0.129, -0.024
    made = simulate(engine(replace(world, premia=RiskPremia({"equity": 0.158 * 0.343})), steps=1), 8192)
    assert np.log(made.deflator * made.cash_index)[:, -1].var() / 10 == pytest.approx(0.157, rel=0.01)


def test_monte_carlo_agrees_with_the_swaption_formula():
    model = brennan_xia(**GENERAL)
    quotes = swaptions(model.curve, [1, 5, 8, 5], [10, 5, 2, 5], [0, 0, 0, 0.01])
    simulated = quotes.implied(quotes.deflated_payoffs(scenarios_of(model, steps=2)).mean(axis=0))
    assert_allclose(simulated, quotes.implied(model.prices(quotes)), atol=1e-4)


def test_impossible_correlations_are_refused():
    with pytest.raises(ModelError, match="cannot hold together"):
        brennan_xia(correlation=0.8, index_correlation=0.8)
