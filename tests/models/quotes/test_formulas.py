import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scenarium.models.curves import LogLinear
from scenarium.models.curves.par_swaps import fixed_legs
from scenarium.models.numerics import decay_integral, lower_root
from scenarium.models.quotes.formulas import bachelier, black
from support.data import options, swaptions

CURVE = LogLinear.flat(0.02)


@given(st.floats(0.3, 3), st.floats(0.01, 2), st.sampled_from([1, -1]))
def test_black_and_bachelier_agree_with_quantlib(strike, deviation, sign):
    assert black(1.1, strike, deviation, sign)[0] == pytest.approx(
        ql.blackFormula(sign, strike, 1.1, deviation), abs=1e-13
    )
    expected = ql.bachelierBlackFormula(sign, strike, 1.1, deviation)
    assert bachelier(1.1, strike, deviation, sign)[0] == pytest.approx(expected, abs=1e-13)


@given(st.floats(0.25, 30), st.floats(0.6, 1.6), st.floats(0.08, 1))
def test_implied_volatility_inverts_the_price_from_a_poor_guess(maturity, moneyness, volatility):
    for quotes, target in (
        (options(CURVE, maturity, moneyness), volatility),
        (swaptions(CURVE, maturity, 5, (moneyness - 1) / 50), volatility / 30),
    ):
        assert_allclose(quotes.implied(quotes.price_and_vega(np.array([target]))[0]), target, rtol=1e-7)


def test_a_worthless_option_has_no_volatility_and_a_nan_stays_one():
    assert_allclose(options(CURVE, 1, [1.1, 1.2]).implied(np.array([0.0, np.nan])), [0, np.nan])


def test_decay_integral_at_zero_and_negative_speeds():
    assert_allclose(decay_integral([0, 1e-12, -0.1], 10), [10, 10, 10 * (np.e - 1)], rtol=1e-10)


def test_a_broken_period_comes_first():
    times, accruals = fixed_legs(np.array([0.5, 2.5]))
    assert times.tolist() == [[0, 0, 0.5], [0.5, 1.5, 2.5]]
    assert accruals.tolist() == [[0, 0, 0.5], [0.5, 1, 1]]


@given(st.integers(0, 1000), st.integers(1, 5))
def test_lower_root_takes_singular_matrices(seed, rank):
    factors = np.random.default_rng(seed).normal(size=(5, rank))
    root = lower_root(factors @ factors.T)
    assert_allclose(root @ root.T, factors @ factors.T, atol=1e-7)
