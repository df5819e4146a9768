"""Each test of the gate passes a sound set and fails on a planted fault. benchmarks/gate.py measures the rates."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.rates.gaussian_paths import affine_bond_prices
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import keep_blocks
from scenarium.models.validation.estimates import Estimate, Moments
from scenarium.models.validation.gate import Gate
from scenarium.models.validation.random_numbers import judge_random_numbers
from scenarium.models.validation.repricing import judge_fit
from scenarium.models.validation.results import Thresholds
from support import data, faults


class Trial:
    def __init__(self, engine, pricings, sampling, seed, count=1000):
        self.engine, self.noise = engine, engine.noise(sampling, seed)
        self.gate = Gate(engine.economy, pricings, engine.layout, self.noise, Thresholds())
        self.auxiliary = [self.gate.auxiliary(count, replicate) for replicate in self.gate.replicates]
        self.sound = engine.simulate(self.noise, 0, count)

    def verdict(self, scenarios):
        return self.gate.judge([self.gate.tally(scenarios, 0)], self.auxiliary)

    def failed(self, scenarios):
        return {(outcome.family, outcome.name) for outcome in self.verdict(scenarios).failures}


@pytest.fixture(scope="module")
def trial(example_calibration):
    engine = example_calibration.engine()[0]
    return cache(lambda seed=1, sampling="sobol": Trial(engine, example_calibration.pricings, sampling, seed))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_sound_set_passes_and_small_faults_do_not(trial, seed):
    t = trial(seed)
    assert not t.failed(t.sound)
    assert {("drift", "Deflator"), ("martingale", "Deflator")} <= t.failed(faults.rates_too_high(t.sound, 0.0005))
    assert ("martingale", "Cash") in t.failed(faults.drifting(t.sound, "deflator", 0.0005))
    assert ("drift", "equity") in t.failed(faults.drifting(t.sound, "total_return_index", 0.0025, column=0))
    assert ("correlation", "rates/equity") in t.failed(faults.wrong_sign(t.engine).simulate(t.noise, 0, 1000))


@pytest.mark.parametrize("sampling", ["antithetic", "pseudo"])
def test_other_sampling_uses_the_ordinary_band(trial, sampling):
    t = trial(1, sampling)
    verdict = t.verdict(t.sound)
    assert not verdict.failures
    assert verdict.bands["independent_draws"] == (500 if sampling == "antithetic" else 1000)
    assert ("drift", "equity") in t.failed(faults.drifting(t.sound, "total_return_index", 0.01, column=0))


def test_sobol_bands_are_far_narrower_than_the_ordinary_ones(trial):
    deflator = next(o for o in trial().verdict(trial().sound).outcomes if o.name == "Deflator").data
    assert np.all(deflator["band_95"][1:] < deflator["ordinary_band_95"][1:] / 2)


def test_wrong_bonds_and_a_wrong_asset_fail_their_martingales(trial):
    t = trial()
    failed = t.failed(faults.drifting(t.sound, "zero_coupon_price", 0.002, column=9))
    assert {
        ("martingale", "10-year bond"),
        ("martingale", "Rolled 10-year bond"),
        ("drift", "Rolled 10-year bond"),
    } <= failed
    failed = t.failed(faults.drifting(t.sound, "total_return_index", 0.005, column=1))
    assert {("martingale", "property"), ("martingale", "Rebalanced mix")} <= failed


def test_wrong_volatilities_fail_repricing_though_they_are_martingales(trial):
    t = trial()
    economy = t.engine.economy
    rates = replace(economy.rates, volatility=tuple(1.15 * level for level in economy.rates.volatility))
    equity = replace(economy.assets["equity"], model=replace(economy.assets["equity"].model, initial_variance=0.035))
    wrong = replace(economy, rates=rates, assets=economy.assets | {"equity": equity})
    scenarios = Engine(wrong, t.engine.grid, t.engine.layout.times, t.engine.layout.maturities).simulate(
        t.noise, 0, 1000
    )
    assert t.failed(scenarios) == {("repricing", "Swaptions"), ("repricing", "Options on equity")}


def test_a_poor_fit_fails(example_calibration):
    pricing = example_calibration.pricings["Swaptions"]
    assert judge_fit("", Pricing(pricing.quotes, 1.2 * pricing.prices), Thresholds()).status == "failed"


@pytest.mark.parametrize("value", [np.nan, np.inf, -1.0, 0.0])
def test_one_impossible_value_fails(trial, value):
    prices = trial().sound.zero_coupon_price.copy()
    prices[7, 3, 2] = value
    assert ("range", "Possible values") in trial().failed(faults.changed(trial().sound, zero_coupon_price=prices))


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("Mean", lambda z: z + 0.02),
        ("Variance", lambda z: 1.02 * z),
        ("Skewness", lambda z: z + 0.01 * (z * z - 1)),
        ("Tails", lambda z: np.sqrt(12) * (np.argsort(z) / z.shape[-1] - 0.5)),
        ("Serial correlation", lambda z: z + 0.02 * np.roll(z, 1, axis=1)),
        ("Cross correlation", lambda z: z + 0.02 * z[0]),
    ],
)
def test_each_test_of_random_numbers_catches_its_fault(name, spoil):
    normals = np.random.default_rng(1).standard_normal((3, 600, 256))
    assert all(outcome.status == "passed" for outcome in judge_random_numbers(normals, 0.002))
    assert name in {o.name for o in judge_random_numbers(spoil(normals), 0.002) if o.status == "failed"}


def test_what_is_not_stored_is_listed_and_fails_nothing(example_calibration):
    t = Trial(
        data.engine(example_calibration.economy, 3, 12, maturities=[2.5]), example_calibration.pricings, "sobol", 1
    )
    verdict = t.verdict(t.sound)
    assert not verdict.failures
    assert {"Swaptions", "10-year bond"} <= {o.name for o in verdict.outcomes if o.status == "not_tested"}
    assert any("42 quotes not tested" in outcome.finding for outcome in verdict.outcomes)


def test_a_world_without_volatility_passes_and_any_drift_fails(example_calibration):
    rates = replace(example_calibration.economy.rates, volatility=0.0, volatility_times=())
    t = Trial(data.engine(data.economy(rates, BlackScholes(0), 0.3)), {}, "sobol", 1, count=16)
    assert not t.failed(t.sound)
    assert t.failed(faults.rates_too_high(t.sound, 1e-5))


@given(st.integers(2, 98))
def test_moments_add_up_across_any_split(cut):
    values = np.random.default_rng(cut).lognormal(size=(100, 3))
    estimate = Estimate.of(Moments.of(values[:cut], False) + Moments.of(values[cut:], False), [])
    assert_allclose([estimate.mean, estimate.error], [values.mean(axis=0), values.std(axis=0, ddof=1) / 10])


def test_unstored_sets_give_the_moments_that_they_would_as_stored_ones(trial):
    t = trial()
    stored = t.engine.simulate(replace(t.noise, replicate=3), 0, 200)
    for quick, exact in zip(t.gate.auxiliary(200, 3), t.gate.tally(stored, 0).moments, strict=True):
        assert_allclose([quick.mean, quick.squares], [exact.mean, exact.squares], rtol=1e-9, atol=1e-11)


def test_their_bond_prices_have_twelve_digits_and_the_same_limits():
    def prices(logs):
        return affine_bond_prices(logs[None], np.zeros((1, len(logs))), np.zeros((1, 1, 1)), exact=False).ravel()

    usual, wild = np.linspace(-30, 30, 10_001), np.array([-np.inf, -1e9, -800, 800, 1e9, np.inf, np.nan])
    assert_allclose(prices(usual), np.exp(usual), rtol=1e-12)
    assert_allclose(prices(10 * usual), np.exp(10 * usual), rtol=1e-5)
    assert_allclose(prices(wild), [0, 0, 0, np.inf, np.inf, np.inf, np.nan])


def test_kept_blocks_of_noise_are_those_of_their_own_seed_and_set(example_calibration):
    noise = replace(example_calibration.engine()[1], sampling="sobol")
    changes = ({}, {"seed": 2}, {"replicate": 1}, {"sampling": "pseudo"}, {"ranked": not noise.ranked})
    asked = [(noise, 1), *((replace(noise, **each), 0) for each in changes)]
    fresh = [each.block(number) for each, number in asked]
    keep_blocks(5 * fresh[0].nbytes)
    try:
        for (each, number), expected in 2 * list(zip(asked, fresh, strict=True)):
            block = each.block(number)
            assert np.array_equal(block, expected)
            block[:] = 0  # as the engine overwrites them
    finally:
        keep_blocks(0)
