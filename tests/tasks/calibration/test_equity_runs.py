"""Asset models and sampling options through the configuration. benchmarks/equity_models.py has the full figures."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import scenarium
from scenarium.models.assets import black_scholes
from scenarium.models.rates import PRICING_MODELS
from support.commands import command, flags
from support.data import DATE, EXAMPLE, MARKET, QUICK, example_columns, example_curve

DOLLAR = EXAMPLE.parents[1] / "usd-2005-06-13" / "config.toml"


def run(tmp_path, overrides, config=EXAMPLE, date=DATE):
    result = scenarium.run(config, date, out=tmp_path, overrides=overrides, direct=True)
    assert result.status == "published", result.failures
    record = json.loads(Path(result.run, "validation.json").read_text())
    return result, record, {(test["family"], test["name"]): test["data"] for test in record["tests"]}


@pytest.mark.parametrize("volatility", [0.0, 0.01], ids=["fixed_rates", "hull_white"])
def test_dupire_reprices_the_2005_surface(tmp_path, volatility):
    overrides = {"rates.parameters.volatility": volatility, "validation.auxiliary_scramblings": 8}
    result, record, tests = run(tmp_path, overrides, DOLLAR, "2005-06-13")
    market = np.loadtxt(DOLLAR.parent / "market/2005-06-13/equity_options.csv", delimiter=",", skiprows=1)[:, 2]
    assert tests["repricing", "Options on equity"]["rms_to_market"] <= 0.25
    assert np.abs(tests["repricing", "Options on equity"]["volatility"] - market).max() <= 0.007
    assert {("martingale", name) for name in ("bonds", "balanced", "protected")} <= set(tests)
    scenarios = scenarium.open_scenarios(result).sel(time=10, asset="protected")
    shortfall, reported = (
        np.maximum(1 - scenarios.total_return_index.values, 0),
        record["ranges"]["gap_risk"]["protected"],
    )
    assert reported["share"] == pytest.approx(np.mean(shortfall > 5e-7))
    assert reported["cost"] == pytest.approx(np.mean(shortfall * scenarios.deflator.values), abs=1e-6)


def test_a_long_term_target_is_met_by_the_stored_scenarios(tmp_path):
    overrides = QUICK | {
        "simulation.years": 30,
        "simulation.scenarios": 4096,
        "assets.equity.long_term_volatility": "21%",
    }
    result, _, tests = run(tmp_path, overrides)
    assert tests["repricing", "Long-term volatility of equity"]["volatility"] == [pytest.approx(0.21, abs=0.005)]
    assert "set by the long-term target" in Path(result.report).read_text()
    with pytest.raises(scenarium.InputError, match=r"assets\.equity\.long_term_volatility: The target cannot be met"):
        scenarium.calibrate(EXAMPLE, DATE, overrides=overrides | {"assets.equity.long_term_volatility": 0.05})


def test_weighting_five_to_nine_years_lowers_their_error(example_calibration):
    overrides = {"assets.equity.weights": [{"maturity": [5, 9], "weight": 100}], "assets.equity.starts": 1}
    plain, weighted = (
        c.fits["equity"].pricing for c in (example_calibration, scenarium.calibrate(EXAMPLE, DATE, overrides=overrides))
    )
    long = plain.quotes.maturity >= 5
    assert np.square(weighted.errors[long]).mean() < 0.6 * np.square(plain.errors[long]).mean()


@pytest.mark.parametrize("model", [name for name in PRICING_MODELS if name not in ("hull_white", "cir2pp")])
def test_dupire_calibrates_on_other_rates_models(model):
    equity = {"model": "dupire", "options": f"{MARKET}/equity_options.csv", "filter": {"maturity": [1, 3]}}
    overrides = {"rates.model": model, "rates.starts": 1, "assets.equity": equity}
    calibration = scenarium.calibrate(
        EXAMPLE, DATE, overrides=overrides | {"simulation": {"years": 3, "scenarios": 8192, "maturities": [1]}}
    )
    engine, noise = calibration.engine()
    quotes = calibration.fits["equity"].pricing.quotes
    simulated = quotes.implied(quotes.deflated_payoffs(engine.simulate(noise, 0, 8192)).mean(axis=0))
    assert np.sqrt(np.mean((simulated - quotes.volatility) ** 2)) < 0.0035


def test_quoted_forwards_set_the_income(config):
    maturity, moneyness, volatility = example_columns("equity_options.csv")
    forward = np.exp(-0.03 - 0.02 * (maturity - 1)) / example_curve().discount(maturity)
    table = np.column_stack([maturity, moneyness, volatility, forward])
    np.savetxt(
        config.parent / MARKET / "equity_options.csv",
        table,
        delimiter=",",
        header="maturity,moneyness,implied_vol,forward",
        comments="",
    )
    scenarios = scenarium.simulate(scenarium.calibrate(config, DATE, overrides=QUICK))
    assert scenarios.income_yield.sel(scenario=1, asset="equity").values == pytest.approx([0.03, 0.03] + 9 * [0.02])


def test_moment_matching_is_disclosed_with_the_tests_before_and_after(tmp_path):
    overrides = QUICK | {"simulation.adjustment": "moment_matching", "simulation.sampling": "pseudo"}
    result, record, tests = run(tmp_path, overrides)
    for name in ("Deflator", "10-year bond", "equity"):
        assert tests["martingale", name]["mean_gap"] < 1e-12 < 1e-4 < tests["unadjusted", name]["mean_gap"]
    assert record["adjustment"]["largest_rescaling"] >= np.abs(tests["unadjusted", "equity"]["gap"]).max() / 2
    assert "were rescaled to match" in Path(result.report).read_text()
    in_memory = scenarium.simulate(scenarium.calibrate(EXAMPLE, DATE, overrides=overrides))
    xr.testing.assert_identical(in_memory, scenarium.open_scenarios(result).load())


def test_the_bands_allow_for_the_noise_of_moment_matching(tmp_path):
    # Antithetic pairs leave a drift almost no noise of its own, so the rescaling's is far the larger.
    matched = {"simulation.adjustment": "moment_matching", "simulation.sampling": "antithetic", "simulation.years": 30}
    result, _, tests = run(tmp_path, QUICK | matched)
    assert result.status == "published", result.failures
    assert tests["drift", "Deflator"]["allowed"] > 2 * tests["unadjusted", "Deflator: drift"]["allowed"]


def test_moment_matching_cannot_hide_a_drift(tmp_path, monkeypatch):
    walk = black_scholes._walk
    monkeypatch.setattr(black_scholes, "_walk", lambda d, z: walk(d, z) + 0.002 * np.arange(len(d) + 1)[:, None])
    result = scenarium.run(
        EXAMPLE, DATE, out=tmp_path, overrides=QUICK | {"simulation.adjustment": "moment_matching"}, direct=True
    )
    assert result.status == "rejected"
    assert any(failure.startswith("property (unadjusted)") for failure in result.failures)


def test_resampling_brings_every_date_inside_the_ordinary_band(tmp_path):
    overrides = QUICK | {"simulation.adjustment": "resampling", "simulation.sampling": "pseudo", "simulation.years": 50}
    # Many assets over many dates, so that some date fails on any seed.
    overrides |= {f"assets.a{n}": {"model": "black_scholes", "parameters": {"volatility": 0.05}} for n in range(6)}
    _, record, tests = run(tmp_path, overrides | {"simulation.steps_per_year": 2, "simulation.maturities": [1]})

    def outside(family):
        chosen = [
            data for (found, _), data in tests.items() if found == family and data.get("kind") in ("deflator", "asset")
        ]
        return sum(np.sum(np.abs(data["gap"]) > np.array(data["ordinary_band_95"]) + 1e-6) for data in chosen)

    assert outside("martingale") == 0 < outside("unadjusted")
    assert record["adjustment"]["redraws"] >= record["adjustment"]["periods_redrawn"] > 0


def test_an_impossible_matrix_is_repaired_on_request_and_the_change_reported():
    correlations = {"rates/equity": 0.9, "rates/property": 0.9, "equity/property": -0.9}
    calibration = scenarium.calibrate(
        EXAMPLE, DATE, overrides=QUICK | {"correlations": correlations, "repair_correlations": True}
    )
    assert any("equity/property from -0.900 to -0.500" in finding.cause for finding in calibration.findings)


def test_study_convergence(tmp_path):
    words = (
        "study",
        "convergence",
        EXAMPLE,
        "--date",
        DATE,
        "--direct",
        "--report",
        tmp_path / "c.html",
        *flags(QUICK),
    )
    grid = (
        "--scenarios",
        "200,3200",
        "--steps",
        "1,12",
        "--schemes",
        "qe,log_euler",
        "--samplings",
        "sobol,pseudo",
        "--seeds",
        6,
    )
    result = json.loads(command(*words, *grid, "--json").stdout)
    by = {(s["scheme"], s["sampling"], s["scenarios"], s["steps_per_year"]): s for s in result["settings"]}
    assert len(by) == 16
    assert (
        by["qe", "sobol", 3200, 12]["noise"]
        < by["qe", "pseudo", 3200, 12]["noise"]
        < by["qe", "pseudo", 200, 12]["noise"]
    )
    assert by["log_euler", "sobol", 3200, 1]["bias"] > 2 * by["log_euler", "sobol", 3200, 12]["bias"]
    assert result["recommended"] in result["front"]
    assert "Recommended:" in (tmp_path / "c.html").read_text()
    assert (command(*words, "--steps", "many").exit_code, command(*words, "--asset", "gold").exit_code) == (2, 2)
