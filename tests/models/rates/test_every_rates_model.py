"""One suite for every rates model that has a deflator. A new model must add its hostile parameters here."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.curves import LogLinear
from scenarium.models.errors import ModelError
from scenarium.models.rates import PRICING_MODELS
from support.data import assert_mean, caps, economy, engine, options, simulate, swaptions
from support.rates import CURVE, TYPICAL, build

NEGATIVE = LogLinear(np.array([2.0, 10]), np.exp([0.012, 0.02]))
HOSTILE = {
    "hull_white": [{"mean_reversion": 0.0}, {"mean_reversion": -0.08}],
    "vasicek": [{"mean_reversion": 0.0, "volatility": 0.01}, {"initial_rate": -0.01, "market_price_of_risk": -0.3}],
    "g2pp": [{"correlation": -1.0}, {"mean_reversion": 0.0, "second_mean_reversion": 0.0, "correlation": 1.0}],
    "cirpp": [
        {"volatility": 0.2, "initial_rate": 0.005},
        {"mean_reversion": 0.0},
        {"volatility": 0.09, "initial_rate": 0.0},
    ],
    "cir2pp": [{"volatility": 0.12, "second_volatility": 0.25}, {"mean_reversion": 0.0, "second_volatility": 0.0}],
    "lmm": [{"correlation_decay": 0.0, "decay": 0.0, "hump": 0.0}, {"correlation_decay": 3.0, "shift": 0.04}],
    "sabr_lmm": [{"short_correlation": -1.0, "long_correlation": -1.0, "short_vol_of_vol": 0.2}, {"elasticity": 0.0}],
}
every_model = pytest.mark.parametrize("name", PRICING_MODELS)


def run(model, count=8192, steps=12, outputs=2):
    world = economy(model, BlackScholes(0.15), correlation=0.4)
    return world, simulate(engine(world, 8, steps, outputs, [0.5, *range(1, 11)]), count)


@cache
def typical(name):
    return run(build(name), count=16384)


def assert_martingales(model, scenarios):
    times = scenarios.layout.times
    assert_mean(scenarios.deflator, model.curve.discount(times), errors=2)
    deflated = scenarios.deflator[:, :, None] * scenarios.zero_coupon_price
    assert_mean(deflated, model.curve.discount(times[:, None] + scenarios.layout.maturities), errors=2)


def assert_reprices(model, scenarios, quotes, bp):
    simulated = quotes.implied(quotes.deflated_payoffs(scenarios).mean(axis=0))
    assert_allclose(1e4 * simulated, 1e4 * quotes.implied(model.prices(quotes)), atol=bp + model.formula_error)


@every_model
def test_the_initial_curve_is_returned(name):
    world, scenarios = typical(name)
    assert world.rates.curve is CURVE or world.rates.curve_parameters
    assert_allclose(
        scenarios.zero_coupon_price[3, 0], world.rates.curve.discount(scenarios.layout.maturities), rtol=1e-13
    )
    assert scenarios.short_rate[3, 0] == pytest.approx(world.rates.curve.forward(0), abs=1e-13)


@every_model
def test_zero_volatility_gives_the_forward_curve(name):
    model = build(name, **{key: 0.0 for key in TYPICAL[name] if key.endswith("volatility") or key == "hump"})
    scenarios = run(model, count=2, steps=2)[1]
    times, discount = scenarios.layout.times, model.curve.discount
    assert_allclose(scenarios.deflator[1], discount(times), rtol=1e-12)
    assert_allclose(scenarios.short_rate[1], model.curve.forward(times), atol=1e-12)
    assert_allclose(scenarios.zero_coupon_price[1, :, 0], discount(times + 0.5) / discount(times), rtol=1e-12)
    assert_allclose(model.prices(swaptions(model.curve, 5, 5, [0, 0.01])), 0, atol=1e-7)


@every_model
def test_deflated_bonds_are_martingales_and_the_short_rate_is_theirs(name):
    world, scenarios = typical(name)
    assert_martingales(world.rates, scenarios)
    curve, times = world.rates.curve, scenarios.layout.times
    assert_mean(scenarios.deflator * scenarios.short_rate, curve.discount(times) * curve.forward(times), errors=2)


@every_model
def test_monte_carlo_agrees_with_the_swaption_and_cap_formulas(name):
    world, scenarios = typical(name)
    quotes = swaptions(
        world.rates.curve, [0.5, 1, 2.5, 5, 8, 5, 5], [1, 10, 3, 5, 10, 5, 2], [0, 0, 0, 0, 0, -0.01, 0.015]
    )
    assert_reprices(world.rates, scenarios, quotes, bp=0.8)
    assert_reprices(
        world.rates, scenarios, caps(world.rates.curve, [1, 3, 8, 8], [np.nan, np.nan, 0.02, 0.045]), bp=0.8
    )


@every_model
def test_an_asset_on_top_has_the_variance_that_the_bond_volatility_says(name):
    world, scenarios = typical(name)
    quotes = options(world.rates.curve, 8, 1 / world.rates.curve.discount(8))
    formula = BlackScholes(0.15).prices(quotes, RatesExposure(world.rates, world.correlations.with_rates("equity")))
    assert quotes.implied(formula) > 0.16
    assert_allclose(
        quotes.implied(quotes.deflated_payoffs(scenarios).mean(axis=0)), quotes.implied(formula), atol=0.002
    )


@every_model
def test_annual_and_monthly_outputs_agree(name):
    annual, monthly = (run(build(name), count=64, outputs=outputs)[1] for outputs in (1, 12))
    for variable in ("deflator", "zero_coupon_price", "short_rate", "total_return_index"):
        assert_allclose(monthly.variables[variable][:, ::12], annual.variables[variable], rtol=1e-13)


@every_model
def test_annual_steps_are_as_good(name):
    model = build(name)
    scenarios = run(model, steps=1, outputs=1)[1]
    assert_martingales(model, scenarios)
    assert_reprices(model, scenarios, swaptions(model.curve, [1, 5], [10, 5]), bp=1.5)


@pytest.mark.parametrize(
    ("name", "case"), [(name, case) for name in PRICING_MODELS for case in range(len(HOSTILE[name]))]
)
def test_hostile_parameters_on_negative_rates(name, case):
    model = build(name, NEGATIVE, **HOSTILE[name][case])
    scenarios = run(model, count=16384, steps=4, outputs=1)[1]
    assert_mean(scenarios.deflator, model.curve.discount(scenarios.layout.times), errors=3.5)
    assert_reprices(model, scenarios, swaptions(model.curve, [1, 5], [5, 10]), bp=2.5)


@every_model
def test_a_volatility_out_of_range_is_refused(name):
    with pytest.raises(ModelError, match="outside"):
        build(name, **{next(key for key in TYPICAL[name] if key.endswith("volatility")): -0.01})


def test_a_shift_too_small_for_the_curve_is_refused():
    with pytest.raises(ModelError, match="Raise the shift"):
        build("lmm", NEGATIVE, shift=0.005).prices(swaptions(NEGATIVE, 1, 5))


def test_exploding_volatility_leaves_rates_above_the_shift_and_prices_positive():
    model = build("sabr_lmm", short_vol_of_vol=1.0, long_vol_of_vol=0.5)
    scenarios = simulate(engine(economy(model), years=50, steps=12, maturities=[1, 50]), 1024)
    assert scenarios.zero_coupon_price.min() > 0
    assert scenarios.short_rate.min() > -0.3
