from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.credit.cds import cds_spreads
from scenarium.models.credit.cirpp_correlation import rates_covariance
from scenarium.models.credit.cirpp_curves import StepRate
from scenarium.models.credit.cirpp_fit import fit_cirpp
from scenarium.models.credit.liquidity import Liquidity
from scenarium.models.credit.model import CdsQuotes, SpreadQuotes
from scenarium.models.errors import ModelError
from scenarium.models.numerics import lower_root
from scenarium.models.rates.model import Bonds
from scenarium.models.scenario_set.scenarios import Grid
from support.rates import TYPICAL, build

FLAT = StepRate((), (0.03,))
YEARS = np.array([1.0, 2, 3, 5, 7, 10])
# Derived from EIOPA's long-term average spreads for March 2023, in basis points.
STATES = {
    "DE": [-57.5, -64.3, -64.9, -62.8, -60.9, -55.1],
    "FR": [-45.5, -49.7, -43.2, -28.5, -17.7, 1.1],
    "IT": [-16.6, 1.8, 27.1, 66.3, 96.8, 132.7],
    "ES": [-38.1, -38.7, -23.9, 3.3, 22.4, 50.0],
}
CDS = CdsQuotes(YEARS, np.array([90, 110, 130, 160, 175, 185]) / 1e4)
FACTOR = {"initial_level": 0.02, "mean_reversion": 0.3, "long_run_mean": 0.03, "volatility": 0.1}


def bonds(name, spreads_bp, years=YEARS):
    return SpreadQuotes((name,) * len(years), years, (1.03 / (1.03 + np.array(spreads_bp) / 1e4)) ** years)


BONDS = bonds("X", [120, 135, 150, 170, 190, 200])


def quantlib_spread(hazard, years):
    """Days are counted as 30/360, so that a quarter is 0.25 years."""
    today, days = ql.Date(15, 1, 2025), ql.Thirty360(ql.Thirty360.BondBasis)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        dates = [today + ql.Period(round(12 * end), ql.Months) for end in (0, *hazard.ends, 50)]
        default = ql.HazardRateCurve(dates, [hazard.levels[0], *hazard.levels], days)
        schedule = ql.Schedule(
            today, today + ql.Period(round(12 * years), ql.Months), ql.Period(ql.Quarterly), ql.NullCalendar(),
            ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False,
        )  # fmt: skip
        swap = ql.CreditDefaultSwap(
            ql.Protection.Buyer,
            1,
            0.01,
            schedule,
            ql.Unadjusted,
            days,
            True,
            True,
            today,
            ql.FaceValueClaim(),
            days,
            False,
        )
        discount = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.03, days))
        swap.setPricingEngine(ql.MidPointCdsEngine(ql.DefaultProbabilityTermStructureHandle(default), 0.4, discount))
        return swap.fairSpread()


def test_the_reference_cds():
    spread = cds_spreads(FLAT, StepRate((), (0.02,)).discount, 0.4, np.array([5.0]))[0]
    assert spread * 1e4 == pytest.approx(120.4495, abs=5e-5)


@pytest.mark.parametrize(("hazard", "years", "within_bp"), [(0.02, 5, 0.01), (0.02, 4 / 3, 0.01), (0.3, 5, 0.5)])
def test_cds_agree_with_quantlib(hazard, years, within_bp):
    flat = StepRate((), (hazard,))
    spread = cds_spreads(FLAT, flat.discount, 0.4, np.array([years]))[0]
    assert spread == pytest.approx(quantlib_spread(flat, years), abs=within_bp / 1e4)


def test_cds_fix_the_intensity_and_bonds_the_basis():
    model = fit_cirpp("X", FLAT, FACTOR, BONDS, CDS, liquidity=Liquidity(0.3, 0.004))
    assert model.recovery == 0.4
    assert model.hazard == fit_cirpp("X", FLAT, FACTOR, cds=CDS).hazard
    assert model.cds_spreads(FLAT, YEARS) == pytest.approx(CDS.spread, abs=1e-12)
    assert [quantlib_spread(model.hazard, years) for years in YEARS] == pytest.approx(CDS.spread, abs=0.03e-4)
    assert model.price_ratios(YEARS)[0] == pytest.approx(BONDS.price_ratio, abs=1e-13)


@pytest.mark.parametrize("state", STATES)
def test_states_are_returned_and_negative_forward_spreads_go_to_the_basis(state):
    quotes = bonds(state, STATES[state])
    model = fit_cirpp(state, FLAT, {"volatility": 0.05}, quotes)
    paths = simulate(model, Grid(1, 1), [Bonds(np.array([0]), YEARS)], np.zeros((1, 1)))
    for ratios in (model.price_ratios(YEARS)[0], paths.price_ratios(0)[0, 0, 0]):
        assert (1.03 * ratios ** (-1 / YEARS) - 1.03) * 1e4 == pytest.approx(STATES[state], abs=1e-6)
    negative = np.diff(quotes.price_ratio, prepend=1) > 0
    assert list(np.array(model.basis.levels[:-1]) < 0) == list(negative)
    assert min(model.hazard.levels) >= 0
    assert np.array(model.hazard.levels[:-1])[negative] == pytest.approx(0, abs=1e-14)
    assert any("The basis takes" in caution for caution in model.cautions())


def simulate(model, grid, requests, driver):
    simulator = model.simulator("credit.x", grid, requests)
    return simulator.run(driver, np.random.default_rng(2).standard_normal((len(simulator.streams), *driver.shape)))


def martingale_scores(model, rates, correlation, grid, count=6000):
    """Errors over their standard errors, by (date, maturity). The riskless bond is a control variate."""
    dates, maturities = np.arange(0, grid.steps + 1, grid.steps // 2), np.array([0, 2.5, 10])
    request, random = [Bonds(dates, maturities)], np.random.default_rng(1)
    matrix = np.block([[rates.driver_correlation, correlation[:, None]], [correlation, 1]])
    drivers = np.einsum("ij,jsp->isp", lower_root(matrix), random.standard_normal((len(matrix), grid.steps, count)))
    simulator = rates.simulator(grid, request)
    riskless = simulator.run(drivers[:-1].copy(), random.standard_normal((simulator.private_count, grid.steps, count)))
    deflated = riskless.bond_prices(0) * np.exp(-riskless.log_cash(dates)).T[..., None]
    paths = simulate(model, grid, request, drivers[-1])
    alive = paths.transitions(dates)[:, :, 0, 0].cumprod(axis=1)[..., None]
    ratios = paths.price_ratios(0)
    held = paths.liquidity_factor(dates)[..., None] * (alive * ratios[:, :, 0] + (1 - alive) * ratios[:, :, 1])
    gaps = (deflated * (held - model.price_ratios(grid.times[dates, None] + maturities)[0]))[:, 1:]
    return gaps.mean(axis=0) / gaps.std(axis=0) * np.sqrt(count)


@pytest.mark.parametrize("volatility", [0.1, 0.3])  # with Feller's condition, and far from it
def test_bonds_are_martingales_with_default_and_liquidity(volatility):
    model = fit_cirpp("X", FLAT, FACTOR | {"volatility": volatility}, BONDS, CDS, liquidity=Liquidity(0.1, 0.03))
    assert np.abs(martingale_scores(model, build("hull_white"), np.zeros(1), Grid(10, 2))).max() < 3.5


def test_liquidity_without_its_convexity_is_no_martingale(monkeypatch):
    model = fit_cirpp("X", FLAT, FACTOR, BONDS, CDS, liquidity=Liquidity(0.1, 0.03))
    monkeypatch.setattr(Liquidity, "convexity", lambda self, times: 0 * times)
    assert np.abs(martingale_scores(model, build("hull_white"), np.zeros(1), Grid(10, 2))).max() > 3.5


@pytest.mark.parametrize(("name", "level"), [("hull_white", 0.6), ("g2pp", -0.6), ("cirpp", 0.6), ("lmm", 0.6)])
def test_correlation_with_rates_keeps_martingales_only_with_its_correction(name, level):
    rates = build(name)
    correlation = level * rates.driver_correlation @ rates.level_weights
    model = fit_cirpp("X", FLAT, FACTOR, BONDS, exposure=RatesExposure(rates, correlation))
    assert np.abs(martingale_scores(model, rates, correlation, Grid(10, 1), 4000)).max() < 3.5
    assert np.abs(martingale_scores(replace(model, exposure=None), rates, correlation, Grid(10, 1), 4000)).max() > 5


def test_the_correction_is_the_gaussian_covariance_when_the_factor_hardly_moves():
    rates = build("hull_white", **TYPICAL["hull_white"] | {"volatility": 0.01})
    process = replace(fit_cirpp("X", FLAT, FACTOR, BONDS).process, initial=0.03, volatility=1e-4)
    terms, a, k = np.array([5, 10.5, 30]), 0.03, 0.3
    spans = [(1 - np.exp(-speed * terms)) / speed for speed in (a, k, a + k)]
    expected = 0.5 * 0.01 * 1e-4 * np.sqrt(0.03) * (terms - spans[0] - spans[1] + spans[2]) / (a * k)
    found = rates_covariance(process, RatesExposure(rates, np.array([0.5])), np.array(2.25), terms)
    assert found == pytest.approx(expected, rel=0.003)


def test_default_probabilities_are_those_of_the_paths_under_correlation():
    model = fit_cirpp("X", FLAT, FACTOR, BONDS, exposure=RatesExposure(build("hull_white"), np.array([0.9])))
    paths = simulate(model, Grid(10, 1), [], np.random.default_rng(3).standard_normal((10, 6000)))
    defaulted = paths.transitions(np.array([0, 10]), [0])[:, 1, 0, 1]
    error = defaulted.std() / np.sqrt(len(defaulted))
    assert defaulted.mean() == pytest.approx(model.default_probabilities(np.array([10.0]))[0, 0], abs=3.5 * error)
    assert abs(defaulted.mean() - (1 - model.hazard.discount(10))) > 5 * error


def test_the_fit_finds_the_factor_behind_a_curve():
    process, years = fit_cirpp("X", FLAT, FACTOR, BONDS).process, np.arange(1, 161) / 4
    quotes = SpreadQuotes(("X",) * 160, years, 0.35 + 0.65 * np.exp(process.log_discount(years)))
    found = fit_cirpp("X", FLAT, {"volatility": 0.1}, quotes).values()
    assert found == pytest.approx(FACTOR | {"recovery": 0.35}, rel=0.01)


@pytest.mark.parametrize("correlation", [0.0, -0.5])
def test_a_positive_shift_never_lets_survival_rise(correlation):
    exposure, grid = RatesExposure(build("hull_white"), np.array([correlation])), Grid(20, 12)
    driver = np.random.default_rng(4).standard_normal((grid.steps, 200))
    free, bound = (
        fit_cirpp("X", FLAT, {"volatility": 0.15}, cds=CDS, positive=positive, exposure=exposure)
        for positive in (False, True)
    )
    rising, falling = (
        simulate(m, grid, [], driver).transitions(np.arange(241))[..., 0, 1].min() for m in (free, bound)
    )
    assert free.lowest_shift()[0] / 12 <= rising < 0 <= falling
    assert f"lowest shift phi of X is {free.lowest_shift()[0] * 1e4:.3g} bp" in free.cautions()[0]
    assert bound.lowest_shift()[0] == pytest.approx(0, abs=1e-7)
    assert bound.long_run_mean > 0.005
    assert not bound.cautions()


def test_a_positive_shift_under_a_hazard_of_zero_leaves_no_factor_and_says_so():
    model = fit_cirpp("DE", FLAT, {"volatility": 0.05}, bonds("DE", STATES["DE"]), positive=True)
    assert "same in every scenario" in model.cautions()[-1]
    paths = simulate(model, Grid(2, 1), [], np.ones((2, 3)))
    assert paths.transitions(np.arange(3))[..., 0, 0] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    ("changes", "key", "cause"),
    [
        ({"values": {}}, "parameters.volatility", "do not show"),
        ({"values": FACTOR | {"recovery": 1.0}}, "parameters.recovery", "outside"),
        ({"values": FACTOR | {"speed": 1.0}}, "parameters.speed", "no such parameter"),
        ({"bonds": None}, "spreads", "no quotes"),
        ({"name": "Y"}, "issuer", "no spread for Y"),
        ({"bonds": bonds("X", [1500] * 6)}, "spreads", "X at 10 years"),
        ({"bonds": bonds("X", [10, np.nan], YEARS[:2])}, "spreads", "not a number"),
        ({"bonds": bonds("X", [10, 20], np.ones(2))}, "spreads", "two quotes at 1"),
        ({"cds": CdsQuotes(YEARS[:2], np.array([0.05, 0.01]))}, "cds", "no default since"),
        ({"cds": CdsQuotes(YEARS[:2], np.array([0.01, 0.9]))}, "cds", "more than the protection"),
        ({"liquidity": Liquidity(0.3, 0.002)}, "liquidity", "needs both"),
        ({"positive": True}, "positive", "above the quotes' hazard"),
    ],
)
def test_bad_input_is_refused(changes, key, cause):
    with pytest.raises(ModelError, match=cause) as refusal:
        fit_cirpp(**{"name": "X", "curve": FLAT, "values": FACTOR, "bonds": BONDS} | changes)
    assert refusal.value.key == key
    assert refusal.value.remedy


def test_liquidity_needs_mean_reversion():
    with pytest.raises(ModelError, match="explode"):
        Liquidity(0, 0.002)
