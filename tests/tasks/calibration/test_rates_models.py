"""Each rates model through the configuration, on real quotes. benchmarks/rates_models.py measures the full figures."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import scenarium
from scenarium.models.rates import PRICING_MODELS
from support.commands import command, flags, write_config
from support.data import DATE, EXAMPLE, MARKET, QUICK, assert_mean, caps, example_curve, shared_data, swaptions

RATES_ONLY = {"assets": {}, "correlations": {}}
SHORT = {key: value for key, value in QUICK.items() if not key.startswith("rates.")} | {"rates.starts": 1}


@pytest.mark.parametrize(
    ("model", "structure", "target"),
    [
        ("g2pp", "constant", 7),
        ("g2pp", "piecewise", 2),
        ("cirpp", "", 8),
        ("cir2pp", "", 8),
        ("lmm", "", 3),
        ("sabr_lmm", "", 3),
        ("vasicek", "", 8),
    ],
)
def test_one_line_changes_the_model_of_a_whole_run(tmp_path, model, structure, target):
    overrides = SHORT | {"rates.model": model} | ({"rates.volatility_structure": structure} if structure else {})
    result = scenarium.run(EXAMPLE, DATE, out=tmp_path, overrides=overrides, direct=True)
    assert result.status == "published", result.failures
    assert json.loads(Path(result.run, "calibration.json").read_text())["models"]["rates"]["fit"]["rms_error"] <= target
    assert any(finding.check == "own_curve" for finding in result.findings) == (model == "vasicek")


def test_vasicek_runs_without_a_curve(tmp_path):
    given = "mean_reversion = 0.44, long_run_mean = 0.0566, volatility = 0.0293"
    config = write_config(tmp_path, f"simulation.years = 3\n[rates]\nmodel = 'vasicek'\nparameters = {{ {given} }}")
    with pytest.raises(scenarium.InputError, match="no curve to fit initial_rate"):
        scenarium.check(config, DATE)
    result = scenarium.run(config, DATE, out=tmp_path, overrides={"rates.parameters.initial_rate": 0.0266}, direct=True)
    assert (result.status, float(scenarium.open_scenarios(result).short_rate[0, 0])) == (
        "published",
        pytest.approx(0.0266),
    )


def market_overrides(date, ufr, **rates):
    return RATES_ONLY | {"curve": {"file": str(shared_data(f"market/{date}/curve.csv")), "ufr": ufr}, "rates": rates}


@pytest.mark.parametrize("model", PRICING_MODELS)
def test_every_model_calibrates_to_caps_on_negative_rates_and_is_a_martingale_for_50_years(model):
    overrides = market_overrides(
        "2019-12-31", 0.039, model=model, caps=str(shared_data("market/2019-12-31/caps.csv")), starts=1
    )
    overrides["rates"]["filter"] = {"strike": ["-1%", "2%"]}
    calibration = scenarium.calibrate(EXAMPLE, "2019-12-31", overrides=overrides | {"simulation.maturities": [10]})
    assert calibration.fit_errors["rates"] < 15
    scenarios, curve = scenarium.simulate(calibration), calibration.economy.rates.curve
    assert_mean(scenarios.deflator.values, curve.discount(scenarios.time), errors=3)
    assert_mean(
        (scenarios.deflator * scenarios.zero_coupon_price[:, :, 0]).values,
        curve.discount(scenarios.time + 10),
        errors=3,
    )


def test_the_stored_scenarios_show_the_cubes_smile(tmp_path):
    ranges = {"expiry": [1, 5], "tenor": [1, 10], "strike_offset": ["-200bp", "200bp"]}
    cube = str(shared_data("market/2025-02-10/swaption_cube.csv"))
    overrides = market_overrides("2025-02-10", 0.033, model="sabr_lmm", swaptions=cube, filter=ranges, starts=1)
    overrides |= {
        "simulation": {"scenarios": 8192, "years": 5, "maturities": range(1, 11)},
        "validation.auxiliary_scramblings": 8,
    }
    result = scenarium.run(EXAMPLE, "2025-02-10", out=tmp_path, overrides=overrides, direct=True)
    fit = json.loads(Path(result.run, "calibration.json").read_text())["models"]["rates"]["fit"]
    repricing = next(
        t for t in json.loads(Path(result.run, "validation.json").read_text())["tests"] if t["family"] == "repricing"
    )
    assert (result.status, fit["rms_error"] < 5, repricing["data"]["rms_to_market"] < 5) == ("published", True, True)
    smile = (np.array(fit["terms"]["expiry"]) == 5) & (np.array(fit["terms"]["tenor"]) == 5)
    simulated = np.array(repricing["data"]["volatility"], dtype=float)[smile]
    assert simulated[-1] > simulated[len(simulated) // 2] + 0.001
    assert "Chart: Expiry 5, tenor 10" in Path(result.report).read_text()


def test_the_arbitrage_in_januarys_cube_is_pointed_out():
    cube = str(shared_data("market/2023-01-31/swaption_cube.csv"))
    overrides = market_overrides("2023-01-31", 0.0345, model="sabr_lmm", swaptions=cube)
    assert (
        sum(finding.check == "arbitrage" for finding in scenarium.check(EXAMPLE, "2023-01-31", overrides=overrides))
        > 50
    )


def quotes_read(config, table, text, **rates):
    (config.parent / "quotes.csv").write_text(text)
    section = {
        "model": "hull_white",
        table: "quotes.csv",
        "parameters": {"mean_reversion": 0.03},
        "volatility_structure": "constant",
    }
    return (
        scenarium.calibrate(config, DATE, overrides=RATES_ONLY | {"rates": section | rates})
        .fits["rates"]
        .pricing.quotes
    )


def test_prices_and_log_normal_quotes_become_normal_volatilities(config):
    cap = caps(example_curve(), 5, 0.01, 0.009)
    assert quotes_read(
        config, "caps", f"maturity,strike,price\n5,0.01,{cap.quoted_prices(cap.prices)[0]}"
    ).volatility == pytest.approx(0.009)
    # At the money and for a short time, a normal volatility is the log-normal one times the shifted forward.
    forward = swaptions(example_curve(), 0.25, 5).forward[0]
    read = quotes_read(config, "swaptions", "expiry,tenor,lognormal_vol,shift\n3M,5,20%,2%")
    assert read.volatility == pytest.approx(0.2 * (forward + 0.02), rel=1e-3)
    with pytest.raises(scenarium.InputError, match=r"row 2: .*Give the quotes' shift"):
        quotes_read(config, "caps", "maturity,strike,lognormal_vol\n5,-0.005,0.3")


def test_filters_and_weights(config):
    text = (config.parent / MARKET / "swaptions.csv").read_text()
    quotes = quotes_read(
        config, "swaptions", text, filter={"expiry": ["2Y", 5]}, weights=[{"tenor": [20, 30], "weight": 9}]
    )
    assert (set(quotes.expiry), set(quotes.weight[quotes.tenor >= 20]), set(quotes.weight[quotes.tenor < 20])) == (
        {2, 3, 4, 5},
        {9},
        {1},
    )
    centred = quotes_read(config, "swaptions", text, duration=12)
    assert set((centred.expiry + centred.tenor)[centred.weight == 1]) == {12}
    with pytest.raises(scenarium.InputError, match=re.escape("rates.filter.expiyr: There is no term")):
        quotes_read(config, "swaptions", text, filter={"expiyr": [1, 2]})


def test_fellers_condition_on_request():
    overrides = RATES_ONLY | {"rates.model": "cirpp", "rates.starts": 1}
    free, held = (
        scenarium.calibrate(EXAMPLE, DATE, overrides=overrides | {"rates.feller": f}).parameters["rates"]
        for f in (False, True)
    )
    margins = [2 * p["mean_reversion"] * p["long_run_mean"] - p["volatility"] ** 2 for p in (free, held)]
    assert margins[0] < 0
    assert margins[1] > -1e-18


def test_study_models(tmp_path):
    words = (
        "study",
        "models",
        EXAMPLE,
        "--date",
        DATE,
        "--direct",
        "--report",
        tmp_path / "models.html",
        *flags(SHORT),
    )
    done = command(*words, "--models", "hull_white,cirpp", "--json")
    hull_white, cirpp = json.loads(done.stdout)["models"]
    assert hull_white["fit_bp"] < 2 < cirpp["fit_bp"] < 8
    assert 0 < hull_white["ranges"]["negative_rate_share"] < 0.2
    assert "cirpp: 10-year zero rate" in (tmp_path / "models.html").read_text()
    assert command(*words, "--models", "g2p").exit_code == 2
