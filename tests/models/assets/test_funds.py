from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.assets.funds import BondFund, ConstantMix, Cppi, FundInputs
from scenarium.models.curves import LogLinear
from scenarium.models.errors import ModelError
from scenarium.models.rates.cirpp import Cirpp
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.rates.lmm import Lmm
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.simulation.economy import Asset
from support.data import assert_mean, economy, engine, example_curve, simulate

CURVE = example_curve()
RATES = [
    HullWhite(CURVE, 0.03, 0.011),
    Cirpp(CURVE, 0.05, 0.06, 0.05, 0.04),
    Lmm(curve=CURVE, short_volatility=0.01, hump=0, decay=0.1, long_volatility=0.006, correlation_decay=0.05),
]
# A fund of funds comes first, before what it holds.
FUNDS = {
    "protected": Cppi(holdings={"mix": 1.0}, multiplier=5, term=3),
    "mix": ConstantMix(holdings={"equity": 0.5, "bonds": 0.3, "cash": 0.2}),
    "bonds": BondFund(maturity=10, coupon=0.05),
}


def with_funds(rates, funds):
    world = economy(rates, BlackScholes(0.25), 0.3)
    return replace(world, assets={name: Asset(fund, LogLinear.flat(0)) for name, fund in funds.items()} | world.assets)


@pytest.mark.parametrize("rates", RATES, ids=lambda rates: rates.title)
def test_every_fund_is_a_martingale(rates):
    scenarios = simulate(engine(with_funds(rates, FUNDS), years=7, steps=4), 8192)
    assert_mean(scenarios.deflator[:, :, None] * scenarios.total_return_index, 1, errors=2)


def test_yearly_funds_by_hand_from_the_stored_series():
    scenarios = simulate(engine(with_funds(RATES[0], FUNDS), years=2, steps=1), 8)
    _, mix, bonds, equity = scenarios.total_return_index[:, 1].T
    today, next_year = scenarios.zero_coupon_price[:, 0], scenarios.zero_coupon_price[:, 1]
    bought, sold = 0.05 * today.sum(axis=1) + today[:, 9], 0.05 * (1 + next_year[:, :9].sum(axis=1)) + next_year[:, 8]
    assert_allclose(bonds, sold / bought)
    assert_allclose(mix, 0.5 * equity + 0.3 * bonds + 0.2 * scenarios.cash_index[:, 1])
    risky = 5 * (1 - today[:, 2])
    assert_allclose(scenarios.total_return_index[:, 1, 0], risky * mix + (1 - risky) * next_year[:, 1] / today[:, 2])


def test_a_crash_opens_a_gap_and_the_fund_then_holds_the_bond_alone():
    fund, ones = Cppi(holdings={"equity": 1.0}, multiplier=4, term=2, guarantee=0.9), np.ones((2, 1))
    bonds = [np.ones((1, 2, 1)), np.ones((1, 1, 1))]
    growth = fund.growth(FundInputs(Grid(2, 1), ones, np.array([[0.5], [2.0]]), bonds))
    assert_allclose(growth, [[0.8], [1]])


def test_refusals():
    with pytest.raises(ModelError, match="sum to 1"):
        ConstantMix(holdings={"equity": 0.6})
    with pytest.raises(ModelError, match="holds itself"):
        engine(with_funds(RATES[0], {"a": ConstantMix(holdings={"b": 1.0}), "b": ConstantMix(holdings={"a": 1.0})}))
    with pytest.raises(ModelError, match="whole number of steps"):
        engine(with_funds(RATES[0], {"a": BondFund(maturity=2.5)}), steps=1)
