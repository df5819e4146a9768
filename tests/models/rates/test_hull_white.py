import numpy as np
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose
from scipy.integrate import quad

from scenarium.models.curves import LogLinear
from scenarium.models.errors import ModelError
from scenarium.models.numerics import decay_integral
from scenarium.models.rates.gaussian_paths import factor_system
from scenarium.models.rates.hull_white import HullWhite
from support import quantlib
from support.data import assert_mean, economy, engine, example_curve, simulate, swaptions

CURVE = example_curve()


@pytest.mark.parametrize("curve", [CURVE, LogLinear.flat(-0.004)], ids=["2023", "negative"])
def test_swaptions_agree_with_quantlib(curve):
    quotes = swaptions(curve, [1, 5, 10, 15, 2], [1, 10, 30, 5, 20], [0, 0.01, 0, -0.01, -0.005])
    handle = quantlib.term_structure(curve)
    pricer = ql.JamshidianSwaptionEngine(ql.HullWhite(handle, 0.04, 0.0117))
    # QuantLib finds the exercise boundary to 1e-8 in rate.
    assert_allclose(
        HullWhite(curve, 0.04, 0.0117).prices(quotes), quantlib.swaption_prices(handle, pricer, quotes), atol=2e-7
    )


def test_published_quarterly_swaption():
    # tf-quant-finance, by way of FinanceModels.jl: 1 into 1, strike 1.1 %, notional 100. The payer is out of the money.
    curve = LogLinear.flat(0.01)
    offset = 0.011 - swaptions(curve, 1, 1, period=0.25).forward
    quotes = swaptions(curve, 1, 1, offset, period=0.25)
    payer = 100 * HullWhite(curve, 0.03, 0.02).prices(quotes)
    assert_allclose([payer, payer + 100 * quotes.annuity * offset], [[0.71632434], [0.81348254]], atol=1e-6)


@pytest.mark.parametrize(("expiry", "maturity", "price"), [(1, 5, 0.02817777), (2, 4, 0.02042677)])
def test_published_bond_options(expiry, maturity, price):
    # The same source. A swaption of one period is a bond option, at the money forward when the swaption is.
    curve, tenor = LogLinear.flat(0.01), maturity - expiry
    quotes = swaptions(curve, expiry, tenor, period=tenor)
    assert_allclose(HullWhite(curve, 0.03, 0.02).prices(quotes) / quotes.cash_flows[:, -1], price, atol=1e-8)


def test_bond_option_of_hulls_textbook():
    curve = LogLinear.flat(0.1)
    offset = (1 / 0.68 - 1) / 4 - swaptions(curve, 1, 4, period=4).forward
    assert_allclose(
        0.68 * HullWhite(curve, 0.08, 0.01).prices(swaptions(curve, 1, 4, offset, period=4)), 0.00439, atol=5e-6
    )


def test_simulated_bonds_are_quantlibs_at_the_simulated_short_rate():
    curve = LogLinear.flat(0.03)
    scenarios = simulate(engine(economy(HullWhite(curve, 0.1, 0.012))), count=5)
    model = ql.HullWhite(quantlib.flat(0.03), 0.1, 0.012)
    expected = [model.discountBond(7, 17, rate) for rate in scenarios.short_rate[:, 7]]
    assert_allclose(scenarios.zero_coupon_price[:, 7, 9], expected, rtol=1e-9)


@pytest.mark.parametrize("speed", [-0.1, 0, 1e-9, 0.5, 10])
def test_step_covariance_is_the_integral_even_when_volatility_jumps_inside_a_step(speed):
    system = factor_system(np.array([speed]), np.array([[0.02], [0.005]]), np.array([1.25]), np.eye(1))
    steps = system.steps(np.arange(4.0))

    def integrand(s, i, j):
        loadings = np.exp(-speed * (3 - s)), decay_integral(speed, 3 - s)
        return (0.02 if s < 1.25 else 0.005) ** 2 * loadings[i] * loadings[j]

    expected = [[quad(integrand, 0, 3, (i, j), points=[1.25], epsabs=0)[0] for j in (0, 1)] for i in (0, 1)]
    assert_allclose(steps.covariance[-1], expected, rtol=1e-9)
    drawn = steps.on_drivers[1] @ steps.on_drivers[1].T + steps.on_private[1] @ steps.on_private[1].T
    carried = steps.transition[1] @ steps.covariance[1] @ steps.transition[1].T
    assert_allclose(carried + drawn, steps.covariance[2], rtol=1e-8)


@pytest.mark.parametrize("speed", [-0.05, 0.0, 0.3])
def test_monte_carlo_agrees_with_the_formula_on_yearly_steps(speed):
    model = HullWhite(CURVE, speed, (0.014, 0.006, 0.009), (0.5, 4.0))
    quotes = swaptions(CURVE, [1, 5, 10], [10, 1, 5], [0, 0.005, -0.005])
    scenarios = simulate(engine(economy(model), steps=1), count=16384)
    assert_allclose(quotes.deflated_payoffs(scenarios).mean(axis=0), model.prices(quotes), rtol=0.01)
    assert_mean(scenarios.deflator, CURVE.discount(np.arange(11)), errors=1)


def test_zero_volatility_returns_the_curve():
    scenarios = simulate(engine(economy(HullWhite(CURVE, 0.0, 0.0))), count=2)
    times = np.arange(11.0)
    assert_allclose(scenarios.deflator[1], CURVE.discount(times), rtol=1e-14)
    assert_allclose(scenarios.short_rate[1], CURVE.forward(times), rtol=1e-14)
    assert_allclose(scenarios.zero_coupon_price[1, :, 4], CURVE.discount(times + 5) / CURVE.discount(times), rtol=1e-14)


def test_a_volatility_in_per_cent_is_refused():
    with pytest.raises(ModelError, match="decimals"):
        HullWhite(CURVE, 0.03, 1.17)
