"""The market models' volatility surface: its prices, its fit and its error on quotes left out."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from scenarium.models.calibration.fit import fit_rates
from scenarium.models.calibration.least_squares import Search
from scenarium.models.calibration.objective import quote_errors
from scenarium.models.calibration.smoothing import Smoothing
from scenarium.models.errors import ModelError
from scenarium.models.rates.lmm import Lmm
from scenarium.models.rates.sabr_lmm import SabrLmm
from scenarium.models.rates.volatility_surface import TERMS
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.tasks.calibration.cautions import overfitting_findings
from support.data import assert_mean, caps, economy, engine, example_columns, example_curve, simulate, swaptions

CURVE, SURFACE = example_curve(), {"volatility_structure": "surface"}
FLAT = {"short_volatility": 0.008, "hump": 0.0, "decay": 0.1, "long_volatility": 0.008, "correlation_decay": 0.05}
# Rising with the term to reset until 1.3 years, and falling with it afterwards.
TILTED = Lmm(curve=CURVE, **FLAT, surface=(*(1 + TERMS / 10), *(0.8 - TERMS / 50)), surface_times=(1.3,))


def example_quotes(expiries=(1, 2, 3, 4, 5, 7, 10, 15)):
    expiry, tenor, volatility = (columns := example_columns("swaptions.csv"))[:, np.isin(columns[0], expiries)]
    return swaptions(CURVE, expiry, tenor, volatility=volatility)


def fitted(quotes, family=Lmm, **search):
    return fit_rates(family, CURVE, quotes, Search(starts=1, **search), SURFACE)


def test_a_forwards_simulated_variance_is_the_integral_of_its_surface():
    # The forward that resets at 5 years. The break at 1.3 years lies inside a month.
    variance = 0.008**2 * (10 / 3 * (1.5**3 - 1.37**3) + 50 / 3 * (0.8**3 - 0.726**3))
    assert np.square(TILTED.dynamics(Grid(5, 1), 6).loadings[:, 5]).sum() == pytest.approx(variance, rel=1e-4)


def test_scenarios_price_as_the_formula_does_and_not_as_without_the_surface():
    model, quotes = replace(TILTED, surface_times=(2.0,)), swaptions(CURVE, [2, 2, 5, 5], [1, 10, 1, 10])
    payoffs = quotes.deflated_payoffs(simulate(engine(economy(model), years=5)))
    assert_mean(payoffs, model.prices(quotes), errors=1)
    with pytest.raises(AssertionError):
        assert_mean(payoffs, replace(model, surface=1.0).prices(quotes))


@pytest.mark.parametrize("quotes", [swaptions(CURVE, [1, 5, 5], [3, 1, 30], 0.005), caps(CURVE, [2, 5, 10], 0.035)])
def test_the_slopes_are_those_of_moving_each_value(quotes):
    smoothing, point = Smoothing(TILTED, quotes, "volatility", 1.0), np.array(TILTED.surface)

    def errors(values):
        return quote_errors(quotes, smoothing.built(values).prices(quotes), "volatility")

    moves = [errors({"surface": tuple(point + bump)}) - errors({}) for bump in 1e-5 * np.eye(len(point))]
    assert smoothing.slopes(errors, TILTED.values()) == pytest.approx(np.transpose(moves) / 1e-5, abs=0.01)


@pytest.mark.parametrize("family", [Lmm, SabrLmm])
def test_the_example_is_fitted_within_half_a_basis_point(family):
    fit = fitted(example_quotes(), family)
    assert fit.solution.converged
    assert fit.pricing.rms_error < 0.5
    assert fit.pricing.rms_error < fit.left_out_rms_error < 1
    assert not overfitting_findings("", fit)


def test_a_larger_penalty_gives_a_smoother_surface_and_a_looser_fit():
    close, smooth = (fitted(example_quotes((1, 5)), given=FLAT, roughness_penalty=size) for size in (1, 1000))
    bends = [np.abs(np.diff(np.log(fit.model.surface).reshape(2, -1), 2)).max() for fit in (close, smooth)]
    assert bends[1] < bends[0] / 2
    assert smooth.pricing.rms_error > 2 * close.pricing.rms_error


def test_the_error_on_a_smile_left_out_is_that_of_fitting_without_it():
    single = example_quotes((1, 5))
    columns = (np.repeat(column, 2) for column in (single.expiry, single.tenor))
    quotes = swaptions(CURVE, *columns, np.tile([0, 0.001], len(single)), np.repeat(single.volatility, 2))
    fit = fitted(quotes, given=FLAT)
    for smile in (0, 13, 15, 24):
        out = np.arange(len(quotes)) // 2 == smile
        again = fitted(replace(quotes, weight=1.0 * ~out), given=FLAT)
        assert fit.left_out_errors[out] == pytest.approx(again.pricing.errors[out], rel=0.1, abs=0.03)


def test_a_surface_that_follows_noise_draws_a_warning():
    quotes = example_quotes((1, 5))
    noisy = replace(quotes, volatility=quotes.volatility + np.random.default_rng(0).normal(0, 2e-4, len(quotes)))
    loose, firm = (fitted(noisy, given=FLAT, roughness_penalty=size) for size in (0.001, 100))
    assert loose.pricing.rms_error < firm.pricing.rms_error
    assert [len(overfitting_findings("", fit)) for fit in (loose, firm)] == [1, 0]


def test_caps_are_fitted_although_they_are_fewer_than_the_surfaces_values():
    quotes = caps(CURVE, [2, 3, 5, 7, 10], np.nan, [0.011, 0.0118, 0.0112, 0.0109, 0.0098])
    assert fitted(quotes, given=FLAT).pricing.rms_error < 0.5


def test_a_surface_of_the_wrong_length_is_refused():
    with pytest.raises(ModelError, match="surface lists 11 values, but needs 22"):
        fitted(example_quotes((1, 5)), given=FLAT | {"surface": (1.0,) * 11})


def test_the_solver_gives_the_same_bits_on_any_number_of_threads():
    script = """
import numpy as np
from scenarium.models.calibration.many_unknowns import levenberg_marquardt
from scipy.optimize import lsq_linear
slopes, target = np.split(np.random.default_rng(0).normal(size=(400, 121)), [120], axis=1)
bounds = np.full(120, -0.05), np.full(120, 0.05)
found = levenberg_marquardt(lambda x: (slopes * x).sum(1) - target[:, 0], lambda x: slopes, np.zeros(120), bounds, 50)
assert np.abs(found.x - lsq_linear(slopes, target[:, 0], bounds, "bvls").x).max() < 1e-3
print(found.x.tolist())
"""
    environments = (os.environ | {"OPENBLAS_NUM_THREADS": threads} for threads in "12")
    assert len({subprocess.check_output([sys.executable, "-c", script], env=each) for each in environments}) == 1
