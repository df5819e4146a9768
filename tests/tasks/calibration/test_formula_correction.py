"""Market models whose formula misleads the fit. tests/long_cube is a smooth, invented cube out to 30 years into 30."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import scenarium
from scenarium.tasks.stressing.sets import stressed_set
from support.data import DATE, ROOT

CUBE = ROOT / "tests" / "long_cube" / "config.toml"
# A short, very volatile case, in which frozen weights overstate the 30-year swap's volatility.
VOLATILE = {
    "rates.model": "lmm",
    "rates.volatility_structure": "constant",
    "rates.parameters": {"hump": 0.0, "decay": 0.1, "correlation_decay": 0.01},
    "simulation": {"scenarios": 1024, "years": 5},
    "validation.auxiliary_scramblings": 8,
}


@pytest.fixture(scope="module")
def volatile(tmp_path_factory):
    folder = shutil.copytree(CUBE.parent, tmp_path_factory.mktemp("volatile") / "case")
    (folder / "swaptions.csv").write_text("expiry,tenor,normal_vol (bp)\n5,1,250\n5,30,220\n")
    (folder / "caps.csv").write_text("maturity,normal_vol (bp)\n2,110\n3,108\n5,105\n")
    return folder / "config.toml"


@pytest.fixture(scope="module")
def fitted(volatile):
    """By way of pricing."""
    overrides = VOLATILE | {"simulation.scenarios": 4096}
    return {
        pricing: scenarium.calibrate(volatile, DATE, overrides=overrides | {"rates.pricing": pricing})
        for pricing in ("auto", "formula")
    }


def corrections(findings):
    return [finding for finding in findings if finding.check == "simulated_prices"]


def simulated_bp(calibration):
    """From the run's own scenarios, which the calibration never saw."""
    engine, noise = calibration.engine()
    quotes = calibration.fits["rates"].pricing.quotes
    scenarios = engine.simulate(noise, 0, calibration.config.simulation.scenarios)
    return 1e4 * quotes.implied(quotes.deflated_payoffs(scenarios).mean(axis=0))


def test_the_far_corner_of_a_smooth_cube_is_near_the_market():
    calibration = scenarium.calibrate(CUBE, DATE)
    pricing, correction = calibration.fits["rates"].pricing, calibration.fits["rates"].correction
    market = 1e4 * pricing.quotes.volatility
    assert 1e4 * correction.by_simulation < market[-1] - 7  # the scenarios of the formula's fit
    assert simulated_bp(calibration) == pytest.approx(market, abs=4)
    assert "expiry 30, tenor 30, strike_offset 0.02" in corrections(calibration.findings)[0].cause


def test_a_corrected_run_is_published_with_its_stresses_and_can_be_replayed_and_valued(volatile, tmp_path):
    overrides = VOLATILE | {"stresses.standard": ["rates_up"]}
    result = scenarium.run(volatile, DATE, out=tmp_path / "runs", overrides=overrides, direct=True, workers=1)
    assert result.status == "published", result.failures
    findings = json.loads(Path(result.run, "calibration.json").read_text())["findings"]
    base, stressed = (finding["cause"] for finding in findings if finding["check"] == "simulated_prices")
    assert "fitted again" in base
    assert stressed.startswith("Under the stress rates_up")
    assert "priced by simulation" in Path(result.report).read_text()
    assert scenarium.replay(result.run, out=tmp_path / "runs", direct=True, workers=1).identical
    product = tmp_path / "product.toml"
    product.write_text('kind = "unit_linked"\npremium = 100.0\nterm = 5\nfund = { cash = 1.0 }\n')
    valued = scenarium.value(result.run, product, out=tmp_path / "runs", direct=True, workers=1)
    assert valued.best_estimate == pytest.approx(100, abs=0.5)


def test_lmm_is_corrected_unless_the_formula_is_asked_for(fitted):
    assert simulated_bp(fitted["auto"]) == pytest.approx([250, 220], abs=2.5)
    assert simulated_bp(fitted["formula"])[1] < 215


def test_neither_the_seed_nor_the_size_of_the_run_changes_the_model(volatile, fitted):
    other = scenarium.calibrate(volatile, DATE, overrides=VOLATILE | {"simulation.seed": 9})
    assert other.parameters == fitted["auto"].parameters


@pytest.mark.parametrize(("pricing", "excused"), [("auto", True), ("formula", False)])
def test_given_parameters_are_kept_and_excused_only_if_they_suit_the_scenarios(volatile, fitted, pricing, excused):
    parameters = fitted[pricing].parameters
    given = scenarium.calibrate(volatile, DATE, overrides=VOLATILE | {"rates.parameters": parameters["rates"]})
    assert (given.parameters, bool(corrections(given.findings))) == (parameters, excused)


def test_a_fit_is_left_alone_where_the_formula_holds_on_what_is_stored(volatile):
    overrides = VOLATILE | {"simulation.maturities": [1, 10], "stresses.standard": ["rates_up"]}
    checked, by_formula, by_simulation = (
        scenarium.calibrate(volatile, DATE, overrides=overrides | {"rates.pricing": pricing})
        for pricing in ("auto", "formula", "simulation")
    )
    assert checked.parameters == by_formula.parameters != by_simulation.parameters
    assert not corrections([*checked.findings, *stressed_set(checked, "rates_up").findings])


def test_caps_are_priced_by_simulation_on_request(volatile):
    rates = {"model": "lmm", "caps": "caps.csv", "pricing": "simulation", "factors": 1, "starts": 1}
    calibration = scenarium.calibrate(volatile, DATE, overrides={"rates": rates} | VOLATILE)
    assert "3 of 3 quotes" in corrections(calibration.findings)[0].cause
    assert np.abs(calibration.fits["rates"].pricing.errors).max() < 1.5
