from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from scenarium.models.assets.indexed_bond_fund import IndexedBondFund
from scenarium.models.curves import LogLinear
from scenarium.models.errors import ModelError
from scenarium.models.inflation import fund as pricing
from scenarium.models.inflation.fund import price_today
from scenarium.models.inflation.jarrow_yildirim import DRIVERS, JarrowYildirim
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.simulation.correlation import Correlations
from scenarium.models.simulation.economy import Asset, Economy
from support.brennan_xia import GENERAL, brennan_xia
from support.data import assert_mean, economy, engine, simulate
from support.rates import build


def jarrow_yildirim(rates, volatility=0.015, **switches):
    pairs = {("rates", DRIVERS[0]): -0.3, ("rates", DRIVERS[1]): 0.5, DRIVERS: 0.2}
    matrix = Correlations.assemble(pairs, rates.driver_correlation, rates.level_weights, DRIVERS)
    links = np.array([matrix.with_rates(name) for name in DRIVERS])
    model = JarrowYildirim(LogLinear.flat(0.025), rates, links, 0.1, volatility, 0.04, correlation=0.2, **switches)
    return Economy(rates, {}, matrix, model)


WORLDS = {
    "brennan_xia": economy(brennan_xia(**GENERAL)),
    "hull_white": jarrow_yildirim(build("hull_white", volatility=(0.03, 0.02, 0.025))),
    "g2pp": jarrow_yildirim(build("g2pp"), index_structure="rising"),
}


def holding(world, steps=2, count=16384, **fund):
    assets = {"linkers": Asset(IndexedBondFund(**fund), LogLinear.flat(0.0))}
    return simulate(engine(replace(world, assets=assets), 5, steps, steps, [1]), count)


def deflated(made):
    return made.deflator * made.total_return_index[:, :, 0]


def test_the_floor_on_fixed_rates_is_black_and_scholes_put():
    model = jarrow_yildirim(HullWhite(LogLinear.flat(0.03), 0.1, 0.0), volatility=0.0).inflation
    nominal, real = model.nominal.curve.discount, model.curve.discount
    forward, deviation = real(4.75) / nominal(4.75) * np.exp(0.02 * 0.25), 0.04 * np.sqrt(4.75)
    upper = np.log(forward) / deviation + deviation / 2
    expected = nominal(5) * (forward + norm.cdf(deviation - upper) - forward * norm.cdf(-upper))
    assert price_today(IndexedBondFund(maturity=5, lag_months=3, past_inflation=0.02), model) == pytest.approx(expected)


@pytest.mark.parametrize("name", WORLDS)
def test_the_price_is_that_of_the_payments_by_monte_carlo(name):
    world = WORLDS[name]
    made = simulate(engine(world, 5, 2, 2, [1]), 32768)
    # Eighteen months before the payments: the first is fixed half a year ago.
    ratios = np.column_stack([np.full(len(made), np.exp(-0.015)), made.cpi[:, 1:8:2]]) * np.exp(0.045)
    paid = 0.02 * (made.deflator[:, 2::2] * ratios).sum(axis=1) + made.deflator[:, -1] * np.maximum(ratios[:, -1], 1)
    fund = IndexedBondFund(maturity=5, coupon=0.02, lag_months=18, past_inflation=0.03)
    assert price_today(fund, world.inflation) == pytest.approx(paid.mean(), abs=1e-4)
    assert price_today(replace(fund, floor=0.0), world.inflation) < paid.mean() - 0.002


@pytest.mark.parametrize("name", WORLDS)
@pytest.mark.parametrize(
    "fund",
    [
        {"maturity": 7, "coupon": 0.02},
        {"maturity": 4.5, "coupon": 0.1, "lag_months": 18, "past_inflation": 0.05},
        {"maturity": 0.5},
    ],
)
def test_the_deflated_fund_is_a_martingale(name, fund):
    assert_mean(deflated(holding(WORLDS[name], **fund)), 1.0, errors=1.5)


@pytest.mark.parametrize("fault", [[0, 1], [1, 0.5]], ids=["no convexity", "half the variance"])
def test_a_wrong_price_would_show(monkeypatch, fault):
    right = pricing._moments
    monkeypatch.setattr(pricing, "_moments", lambda *given: right(*given) * np.array(fault)[:, None, None])
    with pytest.raises(AssertionError):
        assert_mean(deflated(holding(WORLDS["hull_white"], maturity=4.5, lag_months=18)), 1.0, errors=1.5)


def test_with_no_floor_or_lag_it_rolls_the_stored_indexed_bond_on_any_rates():
    made = holding(jarrow_yildirim(build("cirpp")), steps=1, count=16, maturity=1, floor=0.0)
    rolled = made.cpi[:, 1:] / np.cumprod(made.real_zero_coupon_price[:, :-1, 0], axis=1)
    assert_allclose(made.total_return_index[:, 1:, 0], rolled, rtol=1e-12)


def test_a_lag_between_steps_is_refused():
    with pytest.raises(ModelError, match=r"lag_months / 12\) of 0\.25 is not a whole number of steps"):
        holding(WORLDS["brennan_xia"], maturity=5, lag_months=3)
