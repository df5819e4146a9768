import json
from pathlib import Path

import pytest

import scenarium
from support.commands import write_config
from support.data import DATE, EXAMPLE, QUICK, shared_data
from support.runs import write_curve

AHMAD_WILMOTT = {
    "simulation.measure": "real_world",
    "rates.model": "ahmad_wilmott",
    "rates.parameters": {"volatility": 0.047, "elasticity": 0.84, "median_rate": 0.02, "log_variance": 0.74},
    "real_world": {"excess_returns": {"equity": 0.04}},
}
HISTORICAL = """
curve = { file = "{date}.csv", ufr = 0.0345 }
assets.equity = { model = "regime_switching", dividend_yield = 0.03 }
assets.property = { model = "mean_reverting", dividend_yield = 0.03 }
simulation = { years = 10, measure = "real_world", steps_per_year = 1, sampling = "pseudo" }
[estimation]
years = 20
short_rate = "cash"
price_index = "prices"
assets = { equity = "stocks", property = "houses" }
"""


def test_ahmad_wilmott_carries_the_examples_assets_and_stores_no_deflator(tmp_path):
    result = scenarium.run(EXAMPLE, DATE, out=tmp_path, overrides=QUICK | AHMAD_WILMOTT, direct=True)
    assert result.status == "published", result.failures
    assert "deflator" not in scenarium.open_scenarios(result)
    assert "Target laws" in Path(result.report).read_text()
    assert scenarium.replay(result, direct=True).identical


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (AHMAD_WILMOTT | {"simulation.measure": "risk_neutral"}, "simulation.measure: ahmad_wilmott has no deflator"),
        (AHMAD_WILMOTT | {"simulation.adjustment": "resampling"}, "no martingale to adjust"),
        (AHMAD_WILMOTT | {"rates.parameters": {"volatility": 0.05}}, "elasticity: This key is missing"),
        (AHMAD_WILMOTT | {"rates.parameters.median_rate": -0.004}, "Raise the shift"),
        (AHMAD_WILMOTT | {"real_world.market_prices_of_risk.rates": 0.1}, "drifts are the real world's"),
        (
            {"estimation": {}, "assets.property": {"model": "mean_reverting"}},
            "property.model: This model has no deflator",
        ),
    ],
)
def test_refusals(overrides, words):
    with pytest.raises(scenarium.InputError, match=words):
        scenarium.calibrate(EXAMPLE, DATE, overrides=QUICK | overrides)


@pytest.fixture
def historical(tmp_path):
    write_curve(tmp_path)
    (tmp_path / "swaps.csv").write_text("maturity,zero_coupon_rate\n1,0.03\n10,0.024\n")
    files = {
        "cash": {"file": "euribor-3m-monthly.csv", "unit": "%"},
        "stocks": {"file": "eurostoxx50.csv"},
        "houses": {"file": "house_prices_france.csv"},
        "prices": {"file": "hicp_ex_tobacco.csv"},
    }
    histories = {name: table | {"file": str(shared_data(f"history/{table['file']}"))} for name, table in files.items()}

    def run(overrides):
        settings = {"histories": histories} | overrides
        result = scenarium.run(write_config(tmp_path, HISTORICAL), DATE, out=tmp_path, overrides=settings, direct=True)
        return result, *(json.loads(Path(result.run, f"{n}.json").read_text()) for n in ("calibration", "validation"))

    return run


def test_ahmad_wilmott_on_real_histories_with_negative_rates(historical):
    curves = {"file": str(shared_data("history/ecb_aaa_spot_rates.xlsx")), "unit": "%", "sheet": "PCA_Input"}
    inflation = {"pricing_mean_reversion": 0.1, "pricing_volatility": 0.007}
    result, fitted, tested = historical(
        {
            "rates.model": "ahmad_wilmott",
            "inflation": {"model": "mean_reverting", "swaps": "swaps.csv", "parameters": inflation},
            "histories.curves": curves,
            "estimation.yield_curve": "curves",
        }
    )
    assert result.status == "published", result.failures
    assert fitted["models"]["rates"]["parameters"]["shift"] == 0.015
    assert 0.01 < fitted["models"]["inflation"]["parameters"]["long_run_mean"] < 0.02
    assert len(fitted["market_price_of_risk"]["value"]) > 100
    assert "Market price of risk" in Path(result.report).read_text()
    equity = {
        row["statistic"]: row for row in tested["ranges"]["history"] if row["series"] == "equity: log return in a year"
    }
    assert equity["deviation"]["distance"] < 2


def test_ahlgrim_on_real_histories_and_a_gate_on_the_history(historical):
    long = {"file": str(shared_data("history/euribor-6m-monthly.csv")), "unit": "%"}
    settings = {"rates.model": "ahlgrim", "histories.long": long, "estimation.long_rate": "long"}
    result, *_ = historical(settings)
    assert result.status == "published", result.failures
    assert "cpi" in scenarium.open_scenarios(result)
    expert = {"validation.history_standard_errors": 4, "assets.equity.parameters.calm_volatility": 0.6}
    assert any(
        "equity: log return in a year (history)" in failure for failure in historical(settings | expert)[0].failures
    )


def test_an_outside_set_has_no_correlation_target_for_a_return_with_memory(tmp_path):
    returns = {"mean_reversion": 0.5, "long_run_mean": 0.06, "volatility": 0.08, "initial_return": 0.01}
    overrides = QUICK | AHMAD_WILMOTT | {"correlations": {"rates/equity": 0.4, "rates/property": 0.6}}
    overrides |= {"assets.property": {"model": "mean_reverting", "parameters": returns}}
    made = scenarium.simulate(scenarium.calibrate(EXAMPLE, DATE, overrides=overrides))
    made.assign_coords(asset=made.asset.astype(object)).to_netcdf(tmp_path / "set.nc")
    result = scenarium.validate(
        tmp_path / "set.nc", format="netcdf", config=EXAMPLE, date=DATE, overrides=overrides, report=tmp_path / "r"
    )
    status = {test["name"]: test["status"] for test in result.tests}
    assert (status["rates/equity"], status["rates/property"]) == ("passed", "not_tested")
