"""Strikes from deltas, against QuantLib's BlackDeltaCalculator."""

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from scenarium.models.currency.options import DeltaConvention, options_by_delta, strike_over_forward
from scenarium.models.curves import LogLinear
from scenarium.models.errors import ModelError

PLACES = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
KINDS = {
    (True, False): ql.DeltaVolQuote.Spot,
    (False, False): ql.DeltaVolQuote.Fwd,
    (True, True): ql.DeltaVolQuote.PaSpot,
    (False, True): ql.DeltaVolQuote.PaFwd,
}


def quantlib_strike(place, kind, spot, second, first, deviation):
    side = ql.Option.Call if place <= 0.5 else ql.Option.Put
    calculator = ql.BlackDeltaCalculator(side, kind, spot, second, first, deviation)
    if place == 0.5:
        return calculator.atmStrike(ql.DeltaVolQuote.AtmDeltaNeutral)
    return calculator.strikeFromDelta(place if place < 0.5 else place - 1)


@given(st.floats(0.05, 10), st.floats(0.02, 0.2), st.booleans(), st.booleans())
def test_strikes_are_found_in_the_pairs_terms_and_then_inverted(maturity, volatility, inverted, adjusted):
    home, foreign, spot = LogLinear.flat(0.02), LogLinear.flat(0.045), 1.032
    first, second = (float(curve.discount(maturity)) for curve in ((home, foreign) if inverted else (foreign, home)))
    quotes = np.full(5, maturity), PLACES, np.full(5, volatility), np.ones(5)
    moneyness = options_by_delta("USD", (home, foreign), DeltaConvention(inverted, 1, adjusted), quotes).moneyness
    kind, deviation = KINDS[maturity <= 1, adjusted], volatility * maturity**0.5
    expected = [quantlib_strike(place, kind, spot, second, first, deviation) for place in PLACES]
    np.testing.assert_allclose(spot / moneyness if inverted else spot * moneyness, expected, rtol=1e-9)


@pytest.mark.parametrize(("deviation", "discount", "adjusted"), [(0.1, 0.2, False), (2.0, 1.0, True)])
def test_a_delta_that_no_strike_has_is_refused(deviation, discount, adjusted):
    with pytest.raises(ModelError, match="No strike"):
        strike_over_forward(0.25, deviation, discount, adjusted)
