import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scenarium.models.curves import LogLinear, SmithWilson
from scenarium.models.errors import ModelError
from support.data import example_curve, published_rates


def test_example_is_within_a_fifth_of_a_basis_point_of_all_published_rates():
    assert_allclose(example_curve().zero_rate(np.arange(1, 151)), published_rates("2023-03-31"), rtol=0, atol=2e-5)


def test_alpha_is_the_least_that_converges():
    curve = example_curve()
    below = SmithWilson.from_discounts(curve.dates, curve.discount(curve.dates), curve.ufr, curve.alpha - 1e-6)
    assert curve.convergence_gap(60) <= 1e-4 < below.convergence_gap(60)


def test_alpha_stops_at_its_floor():
    assert SmithWilson.from_discounts([1, 10], 1.03 ** -np.array([1.0, 10]), ufr=0.03).alpha == 0.05


def test_discount_factors_of_strata():
    # OpenGamma Strata's SmithWilsonCurveFunctionTest, credited there to EIOPA.
    nodes = np.array([3.0, 5, 7, 10, 15, 20, 30])
    weights = [2.66199573146653, -2.69394271301803, 0.484066828515597, 0.690098457608931]
    weights += [-0.380409008626438, 0.228249649568978, -0.160902407241201]
    curve = SmithWilson(0.042, 0.162009, nodes, np.array(weights))
    expected = [0.978449188755064, 0.717986071288731, 0.255066441195730, 0.0687990740517746, 0.0058244017265059]
    assert_allclose(curve.discount([1, 10, 30, 60, 120]), expected, rtol=1e-12)


@given(st.lists(st.floats(-0.01, 0.06), min_size=1, max_size=12))
def test_curves_return_their_quotes_and_their_forward_is_the_slope(forwards):
    maturities = 2.0 * np.arange(1, len(forwards) + 1)
    discounts = np.exp(-2 * np.cumsum(forwards))
    between = maturities - 0.7
    for curve in (LogLinear(maturities, discounts), SmithWilson.from_discounts(maturities, discounts, 0.033, 0.3)):
        assert_allclose(curve.discount([0, *maturities]), [1, *discounts], rtol=1e-10)
        slope = np.log(curve.discount(between - 1e-4) / curve.discount(between + 1e-4)) / 2e-4
        assert_allclose(curve.forward(between), slope, atol=1e-8)
        assert curve.zero_rate(0) == pytest.approx(curve.zero_rate(1e-5), abs=1e-6)


def test_log_linear_carries_its_last_forward_on():
    curve = LogLinear(np.array([1.0, 2.0]), np.exp([-0.01, -0.04]))
    assert curve.discount(4) == pytest.approx(np.exp(-0.10))


def test_a_negative_discount_factor_is_refused():
    curve = SmithWilson.from_discounts([19, 20], [0.5, 0.3], ufr=0.03, alpha=0.05)
    with pytest.raises(ModelError, match="zero or less"):
        curve.require_positive(150)
