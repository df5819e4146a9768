import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import scenarium
from scenarium.models.quotes.inflation import YearOnYearSwaps
from support.data import DATE, EXAMPLE, QUICK, shared_data

GIVEN = {"mean_reversion": 0.1, "volatility": 0.008, "index_volatility": 0.02, "correlation": -0.3}


@pytest.fixture
def with_inflation(config):
    (config.parent / "swaps.csv").write_text("maturity,zero_coupon_rate\n1,0.03\n5,0.025\n10,0.024\n")
    inflation = {"model": "jarrow_yildirim", "swaps": "swaps.csv", "parameters": GIVEN}
    return QUICK | {
        "inflation": inflation,
        "correlations.rates/inflation.real": 0.5,
        "correlations.equity/inflation.index": 0.1,
    }


def test_a_run_stores_the_index_and_real_bonds_and_reports_break_even_inflation(config, with_inflation, tmp_path):
    result = scenarium.run(
        config, DATE, out=tmp_path, overrides=with_inflation | {"simulation.adjustment": "moment_matching"}, direct=True
    )
    assert result.status == "published", result.failures
    data = xr.open_zarr(f"{result.run}/scenarios.zarr")
    assert (data.cpi.dims, data.real_zero_coupon_price.dims[2], float(data.cpi[0, 0])) == (
        ("scenario", "time"),
        "maturity",
        1,
    )
    assert float((data.deflator * data.cpi).sel(time=5).mean()) == pytest.approx((1.025 / 1.0293) ** 5)
    assert "Break-even inflation" in Path(result.report).read_text()
    assert scenarium.replay(result, direct=True).identical


def test_year_on_year_swaps_recover_one_parameter_and_say_how_little_they_settle(config, with_inflation):
    truth, years = scenarium.calibrate(config, DATE, overrides=with_inflation).economy.inflation, np.array([2.0, 5, 10])
    swaps = YearOnYearSwaps(truth.nominal.curve, years, 0 * years, 1 + 0 * years)
    rates = swaps.implied(replace(truth, index_volatility=0.03).prices(swaps))
    np.savetxt(
        config.parent / "yoy.csv", np.column_stack([years, rates]), delimiter=",", header="maturity,rate", comments=""
    )
    others = {name: value for name, value in GIVEN.items() if name != "index_volatility"}
    overrides = with_inflation | {"inflation.year_on_year_swaps": "yoy.csv", "inflation.parameters": others}
    calibration = scenarium.calibrate(config, DATE, overrides=overrides)
    assert calibration.parameters["inflation"]["index_volatility"] == pytest.approx(0.03, rel=0.01)
    assert any("weakly" in finding.cause for finding in calibration.findings)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ({"correlations.inflation.real/inflation.index": 0.2}, "Set it as a parameter"),
        ({"inflation.parameters": {"volatility": 0.01}}, "no quotes to calibrate mean_reversion"),
        ({"inflation.parameters.correlation": 0.99}, "cannot hold together"),
    ],
)
def test_refusals(config, with_inflation, override, words):
    with pytest.raises(scenarium.InputError, match=words):
        scenarium.calibrate(config, DATE, overrides=with_inflation | override)


def test_stored_scenarios_return_the_swap_rates_of_february_2025(tmp_path):
    folder = shared_data("market/2025-02-10")
    overrides = {
        "curve": {"file": f"{folder}/curve.csv", "ufr": 0.033},
        "rates": {
            "model": "hull_white",
            "swaptions": f"{folder}/swaptions.csv",
            "filter": {"expiry": [1, 20]},
            "starts": 1,
        },
        "inflation": {
            "model": "jarrow_yildirim",
            "swaps": f"{folder}/inflation_swaps.csv",
            "options": f"{folder}/inflation_options.csv",
        },
        "assets": {},
        "correlations": {"rates/inflation.real": 0.6},
        "simulation": {"scenarios": 4096, "years": 30, "steps_per_year": 1},
    }
    result = scenarium.run(EXAMPLE, "2025-02-10", out=tmp_path, overrides=overrides, direct=True)
    assert result.status == "published", result.failures
    assert "Inflation options: formula against market" in [figure.name for figure in result.summary]
    tests = json.loads(Path(result.run, "validation.json").read_text())["tests"]
    simulated = next(test["data"]["volatility"] for test in tests if test["name"] == "Zero-coupon inflation swaps")
    market = np.loadtxt(folder / "inflation_swaps.csv", delimiter=",", skiprows=1, usecols=1)
    assert np.abs(np.array(simulated[:15]) - market[:15]).max() < 1e-4
