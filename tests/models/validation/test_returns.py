import numpy as np
import pytest
from scipy import stats

from scenarium.models.calibration.pricing import Pricing
from scenarium.models.validation.returns import TAIL_LEVELS, describe_returns
from scenarium.tasks.reporting.heat_maps import fit_maps
from scenarium.tasks.reporting.run_records import quotes_record
from support.data import example_curve, swaptions


def test_the_shape_of_returns_is_scipys():
    halves = np.random.default_rng(0).gumbel(0, 0.1, (500, 6))
    index = np.exp(np.cumsum(np.pad(halves, ((0, 0), (1, 0))), axis=1))
    yearly = halves[:, ::2] + halves[:, 1::2]
    rows = describe_returns("equity", index, np.arange(7) / 2)
    for row, returns in zip(rows, (yearly[:, 0], yearly.ravel(), yearly.mean(axis=1)), strict=True):
        assert (row["skewness"], row["excess_kurtosis"]) == pytest.approx(
            (stats.skew(returns), stats.kurtosis(returns))
        )
        assert row["quantiles"] == pytest.approx(np.quantile(returns, TAIL_LEVELS))


def test_every_quote_of_a_cube_shows_its_signed_price_error():
    quotes = swaptions(example_curve(), 5, [5, 10, 5, 10], offset=[0, 0, 0.01, 0.01])
    pricing = Pricing(quotes, quotes.prices * [1.02, 0.97, 1.1, 0.8])
    fit = quotes_record(quotes) | {"formula_volatility": pricing.volatility}
    maps = fit_maps(fit | {"relative_price_error": pricing.relative_price_errors}, None)[-2:]
    assert [cell.text for each in maps for cell in each.rows[0][1]] == ["+2.0", "-3.0", "+10.0", "-20.0"]
