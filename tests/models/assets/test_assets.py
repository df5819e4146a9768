import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import ncx2

from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.assets.heston import Heston
from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.curves import LogLinear
from scenarium.models.errors import ModelError
from scenarium.models.rates.hull_white import HullWhite
from support import quantlib
from support.data import assert_mean, economy, engine, example_curve, options, simulate

ANDERSEN = Heston(0.04, 0.5, 0.04, 1, -0.9)
LEWIS_CALLS = [26.774758743998854, 20.933349000596710, 16.070154917028834, 12.132211516709845, 9.024913483457836]

# Calls on a spot of 100, from QuantLib's test suite and PyFENG's benchmarks: model, (T, r, q), strikes, prices, error.
PUBLISHED = {
    "Lewis": (Heston(0.04, 4, 0.25, 1, -0.5), (1, 0.01, 0.02), [80, 90, 100, 110, 120], LEWIS_CALLS, 1e-9),
    "Lewis short": (
        Heston(0.01, 4, 0.25, 1, -0.5),
        (0.01, 0.01, 0.02),
        [100, 105],
        [0.467782671513, 2.52744782319e-6],
        1e-9,
    ),
    "Andersen I": (ANDERSEN, (10, 0, 0), [60, 70, 100, 140], [44.32997507, 35.8497697, 13.08467014, 0.29577444], 1e-7),
    "Andersen II": (Heston(0.04, 0.3, 0.04, 0.9, -0.5), (15, 0, 0), [60, 100, 140], [45.287, 16.649, 5.138], 5e-4),
    "Van Haastrecht": (Heston(0.09, 1, 0.09, 1, -0.3), (5, 0.05, 0), [60, 100, 140], [56.575, 33.597, 18.157], 5e-4),
    "Broadie-Kaya 1": (Heston(0.010201, 6.21, 0.019, 0.61, -0.7), (1, 0.0319, 0), [100], [6.80611331], 1e-8),
    "Broadie-Kaya 2": (Heston(0.09, 2, 0.09, 1, -0.3), (5, 0.05, 0), [100], [34.99975835], 1e-8),
    "Fang-Oosterlee": (
        Heston(0.0175, 1.5768, 0.0398, 0.5751, -0.5711),
        ([1, 10], 0, 0),
        [100],
        [5.785155450, 22.318945791],
        5e-8,
    ),
    "Kahl-Jaeckel": (Heston(0.16, 1, 0.16, 2, -0.8), (10, 0, 0), [200], [4.95212], 1e-5),
}


def calls(model, maturity, rate, dividend, strikes, rates_volatility=0.0, correlation=0.0):
    curve = LogLinear.flat(rate)
    quotes = options(curve, maturity, strikes, dividend=dividend)
    exposure = RatesExposure(HullWhite(curve, 0.05, rates_volatility), np.array([correlation]))
    return quotes.quoted_prices(model.prices(quotes, exposure))


def quantlib_heston(model, rate, dividend):
    spot = ql.QuoteHandle(ql.SimpleQuote(1))
    return ql.HestonModel(
        ql.HestonProcess(quantlib.flat(rate), quantlib.flat(dividend), spot, *model.values().values())
    )


@pytest.mark.parametrize("case", PUBLISHED)
def test_published_heston_prices(case):
    model, market, strikes, prices, error = PUBLISHED[case]
    assert_allclose(100 * calls(model, *market, np.array(strikes) / 100), prices, rtol=0, atol=error)


def test_published_lewis_puts():
    quotes = options(LogLinear.flat(0.01), 1, [0.8, 0.9, 1, 1.1, 1.2], dividend=0.02)
    prices = PUBLISHED["Lewis"][0].prices(quotes, RatesExposure(HullWhite(quotes.curve, 0, 0), np.zeros(1)))
    puts = prices + quotes.discounts * np.maximum(quotes.moneyness - quotes.forward, 0)
    expected = [7.958878113256768, 12.017966707346305, 17.055270961270109, 23.017825898442801, 29.811026202682472]
    assert_allclose(100 * puts, expected, rtol=0, atol=1e-9)


@given(
    st.builds(
        Heston,
        st.floats(0.01, 0.2),
        st.floats(0.05, 5),
        st.floats(0.01, 0.2),
        st.floats(0.05, 1.2),
        st.floats(-0.95, 0.5),
    ),
    st.sampled_from([0.25, 1, 9, 50]),
    st.floats(0.6, 1.5),
)
def test_heston_agrees_with_quantlib(model, maturity, strike):
    pricer = ql.AnalyticHestonEngine(quantlib_heston(model, 0.03, 0.01), 1e-10, 100_000)
    assert_allclose(
        calls(model, maturity, 0.03, 0.01, strike), quantlib.call_price(pricer, maturity, strike), atol=1e-7
    )


def test_heston_with_independent_rates_agrees_with_quantlib():
    rates = ql.HullWhite(quantlib.flat(0.03), 0.05, 0.012)
    pricer = ql.AnalyticHestonHullWhiteEngine(quantlib_heston(ANDERSEN, 0.03, 0.01), rates, 192)
    assert_allclose(calls(ANDERSEN, 9, 0.03, 0.01, 1.2, 0.012), quantlib.call_price(pricer, 9, 1.2), atol=1e-7)


@pytest.mark.parametrize("correlation", [-0.5, 0.3])
@pytest.mark.parametrize(
    "model", [BlackScholes(0.2), Heston(0.04, 1, 0.04, 0, -0.7)], ids=["black_scholes", "still_heston"]
)
def test_constant_volatility_with_correlated_rates_agrees_with_quantlib(model, correlation):
    volatility = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(quantlib.TODAY, ql.NullCalendar(), 0.2, quantlib.DAYS)
    )
    spot = ql.QuoteHandle(ql.SimpleQuote(1))
    process = ql.BlackScholesMertonProcess(spot, quantlib.flat(0.01), quantlib.flat(0.03), volatility)
    pricer = ql.AnalyticBSMHullWhiteEngine(correlation, process, ql.HullWhite(quantlib.flat(0.03), 0.05, 0.012))
    assert_allclose(
        calls(model, 20, 0.03, 0.01, 1.3, 0.012, correlation), quantlib.call_price(pricer, 20, 1.3), atol=1e-9
    )


def test_mean_volatility_is_that_of_the_non_central_chi_square():
    model = Heston(0.03, 0.4, 0.07, 0.3, -0.8)
    scale = 0.3**2 * (1 - np.exp(-0.4 * 5)) / (4 * 0.4)
    law = ncx2(4 * 0.4 * 0.07 / 0.3**2, 0.03 * np.exp(-0.4 * 5) / scale, scale=scale)
    assert_allclose(model.variance.mean_root(np.array([0.0, 5.0])), [np.sqrt(0.03), law.expect(np.sqrt)], rtol=1e-4)


@pytest.mark.parametrize(
    ("model", "correlation", "error"),
    [
        (Heston(0.027, 0.17, 0.07, 0.18, -0.79), 0.2, 0.002),
        # The formula is at its least exact here: strong correlations, and a variance that reaches zero.
        (Heston(0.04, 0.5, 0.05, 0.3, -1), -0.3, 0.005),
        (Heston(0.04, 0, 0.04, 0, 1), 0.5, 0.001),
        (BlackScholes(0.2), -1, 0.001),
    ],
)
def test_scenarios_reprice_the_formula_with_moving_rates(model, correlation, error):
    curve = example_curve()
    world = economy(HullWhite(curve, 0.03, 0.011), model, correlation, dividend=0.02)
    scenarios = simulate(engine(world, years=9, steps=12, maturities=[1]), count=32768)
    quotes = options(curve, [1, 5, 9, 9], [1, 0.8, 1, 1.2], dividend=0.02)
    formula = model.prices(quotes, RatesExposure(world.rates, world.correlations.with_rates("equity")))
    assert_allclose(
        quotes.implied(quotes.deflated_payoffs(scenarios).mean(axis=0)), quotes.implied(formula), atol=error
    )
    assert_allclose(scenarios.variables["income_yield"], 0.02)


def test_martingale_correction_holds_on_yearly_steps_when_fellers_condition_fails():
    world = economy(HullWhite(LogLinear.flat(0), 0, 0), ANDERSEN)
    assert_mean(simulate(engine(world, steps=1, maturities=[1]), 65536, "pseudo").total_return_index[:, :, 0], 1)


def test_driver_share_is_the_simulated_correlation():
    run = engine(economy(HullWhite(LogLinear.flat(0), 0, 0), ANDERSEN), years=2, steps=200, maturities=[1])
    normals = np.concatenate([run.noise("pseudo", 1).block(number) for number in range(160)], axis=2)
    returns = np.diff(np.log(run.run(normals).total_return_index[:, :, 0]))
    observed = np.corrcoef(returns[:, 1], normals[1, 200:].sum(axis=0))[0, 1]
    assert ANDERSEN.driver_share(1, 2) == pytest.approx(observed, abs=0.03)
    assert observed < 0.5


def test_a_step_too_long_for_the_correction_is_refused():
    world = economy(HullWhite(LogLinear.flat(0), 0, 0), Heston(0.16, 50, 0.16, 5, 1))
    with pytest.raises(ModelError, match="steps_per_year"):
        simulate(engine(world, steps=1), count=256)
