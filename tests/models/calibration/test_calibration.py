from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scenarium.models.assets.heston import Heston
from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.calibration.fit import fit_asset, fit_rates
from scenarium.models.calibration.least_squares import Search
from scenarium.models.calibration.trials import Trials
from scenarium.models.errors import ModelError
from scenarium.models.rates.hull_white import HullWhite
from support.data import example_columns, example_curve, options, swaptions

CURVE = example_curve()
EXPIRY, TENOR, VOLATILITY = example_columns("swaptions.csv")
MARKET = swaptions(CURVE, EXPIRY, TENOR, volatility=VOLATILITY)
CONSTANT = {"volatility_structure": "constant"}


def test_example_meets_its_targets(example_calibration):
    assert example_calibration.fit_errors["rates"] <= 2
    assert example_calibration.fit_errors["equity"] <= 0.3
    assert example_calibration.fits["equity"].pricing.mean_price_error <= 0.01
    assert example_calibration.fits["equity"].solution.on_bound == ("long_run_variance",)


def test_constant_volatility_matches_an_independent_fit():
    fit = fit_rates(HullWhite, CURVE, MARKET, Search(), CONSTANT)
    assert fit.model.values() == pytest.approx({"mean_reversion": 0.040, "volatility": 0.0117}, rel=0.02)
    assert fit.pricing.rms_error == pytest.approx(7.4, abs=0.1)


@pytest.mark.parametrize("objective", ["volatility", "price", "relative_price"])
def test_negative_mean_reversion_and_piecewise_volatility_are_recovered(objective):
    truth = HullWhite(CURVE, -0.03, tuple(np.linspace(0.008, 0.004, 8)), (1, 2, 3, 4, 5, 7, 10))
    quotes = replace(MARKET, volatility=MARKET.implied(truth.prices(MARKET)))
    fitted = fit_rates(HullWhite, CURVE, quotes, Search(objective=objective), {}).model
    assert_allclose([fitted.mean_reversion, *fitted.volatility], [-0.03, *truth.volatility], atol=1e-6)


def test_heston_is_recovered_with_rates_on():
    truth, exposure = Heston(0.03, 0.8, 0.05, 0.4, -0.6), RatesExposure(HullWhite(CURVE, 0.03, 0.01), np.array([0.3]))
    quotes = options(CURVE, np.repeat([1, 3, 9], 3), np.tile([0.8, 1, 1.2], 3))
    quotes = replace(quotes, volatility=quotes.implied(truth.prices(quotes, exposure)))
    fitted = fit_asset(Heston, Trials(exposure.rates, exposure.correlation, 12), quotes, Search(starts=1), {}).model
    assert fitted.values() == pytest.approx(truth.values(), rel=1e-4)


def test_given_parameters_stay_and_bounds_are_reported():
    search = Search(given={"mean_reversion": 0.1}, bounds={"volatility": (0.001, 0.005)})
    fit = fit_rates(HullWhite, CURVE, MARKET, search, CONSTANT)
    assert fit.model.values() == pytest.approx({"mean_reversion": 0.1, "volatility": 0.005})
    assert fit.solution.on_bound == ("volatility",)


def test_weights_pull_the_fit():
    heavy = EXPIRY == 15
    plain = fit_rates(HullWhite, CURVE, MARKET, Search(), CONSTANT)
    weighted = fit_rates(HullWhite, CURVE, replace(MARKET, weight=1 + 99.0 * heavy), Search(), CONSTANT)
    assert np.abs(weighted.pricing.errors[heavy]).mean() < np.abs(plain.pricing.errors[heavy]).mean() / 2


def test_more_parameters_than_quotes_are_refused():
    with pytest.raises(ModelError, match="cannot settle"):
        fit_rates(HullWhite, CURVE, swaptions(CURVE, 5, 5), Search(), {})
