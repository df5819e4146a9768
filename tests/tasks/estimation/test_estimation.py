import datetime as dt
import json
from pathlib import Path

import numpy as np
import pytest

import scenarium
from support.commands import write_config
from support.data import shared_data
from support.runs import DATE, write_curve

CONFIG = """
curve = { file = "{date}.csv", ufr = 0.0345 }
rates = { model = "vasicek", parameters = { long_run_mean = 0.025 } }
assets.equity = { model = "black_scholes", dividend_yield = 0.02 }
histories = { cash = "cash.csv", stocks = "stocks.csv" }
estimation = { years = 30, short_rate = "cash", assets = { equity = "stocks" } }
real_world = {}
simulation = { years = 3, steps_per_year = 1, measure = "real_world" }
"""


@pytest.fixture
def config(tmp_path):
    """Weekly histories that run past the valuation date, and are wild there and before the window."""
    weeks = np.arange(-35 * 52, 52)
    wild = np.where((weeks > 0) | (weeks < -31 * 52), 4, 1)
    shocks = (
        np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.4], [0.4, 1]], len(weeks))
        * wild[:, None]
        / np.sqrt(52)
    )
    rates = [0.03]
    for shock in shocks[1:, 0]:
        rates.append(rates[-1] + (0.03 - rates[-1]) / 52 + 0.008 * shock)
    days = [dt.date.fromisoformat(DATE) + dt.timedelta(weeks=int(week)) for week in weeks]
    for file, column, values in (
        ("cash", "rate", rates),
        ("stocks", "index", np.exp(np.cumsum(0.05 / 52 + 0.15 * shocks[:, 1]))),
    ):
        (tmp_path / f"{file}.csv").write_text(
            f"date,{column}\n" + "".join(f"{d},{v}\n" for d, v in zip(days, values, strict=True))
        )
    write_curve(tmp_path)
    return write_config(tmp_path, CONFIG)


def test_estimates_fill_what_is_open_and_the_report_says_what_an_expert_replaced(config, tmp_path):
    result = scenarium.run(config, DATE, out=tmp_path / "out", direct=True)
    assert result.status == "published", result.failures
    record = json.loads(Path(result.run, "calibration.json").read_text())
    estimates = {estimate["key"]: estimate for estimate in record["estimates"]}
    truth = {
        "rates.parameters.volatility": 0.008,
        "assets.equity.parameters.volatility": 0.15,
        "correlations.rates/equity": 0.4,
    }
    for key, value in (truth | {"real_world.excess_returns.equity": 0.05 + 0.02 - 0.03 + 0.15**2 / 2}).items():
        assert abs(estimates[key]["value"] - value) < 3 * estimates[key]["standard_error"]
    used = record["models"]["rates"]["parameters"]
    assert (used["volatility"], used["long_run_mean"]) == (estimates["rates.parameters.volatility"]["value"], 0.025)
    assert [key for key, estimate in estimates.items() if estimate["given"] is not None] == [
        "rates.parameters.long_run_mean"
    ]
    page = Path(result.report).read_text()
    assert ("replaced by 0.025" in page, result.run_id in page) == (True, True)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("estimation.short_rate=csah", "Did you mean cash"),
        ("estimation.short_rate=stocks", "needs one rate"),
        ("estimation.years=0.1", "an estimate needs 12"),
    ],
)
def test_refusals(config, override, words):
    with pytest.raises(scenarium.InputError, match=words):
        scenarium.check(config, DATE, overrides=[override])


def test_real_histories_with_negative_rates(config):
    files = {
        "cash": "euribor-3m-monthly.csv",
        "stocks": "eurostoxx50.csv",
        "houses": "house_prices_france.csv",
        "curves": "ecb_aaa_spot_rates.xlsx",
    }
    histories = {name: {"file": str(shared_data(f"history/{file}"))} for name, file in files.items()}
    histories["cash"] |= {"unit": "%"}
    curves = histories.pop("curves") | {"unit": "%", "sheet": "PCA_Input"}
    overrides = {
        "histories": histories,
        "estimation.years": 15,
        "assets.property.model": "black_scholes",
        "estimation.assets.property": "houses",
    }

    def estimates(more):
        return {e.key: e.value for e in scenarium.calibrate(config, DATE, overrides=overrides | more).market.estimates}

    vasicek = estimates({})
    assert 0.002 < vasicek["rates.parameters.volatility"] < 0.01
    assert 0.2 < vasicek["assets.equity.parameters.volatility"] < 0.26
    hull_white = estimates(
        {"histories.curves": curves, "estimation.yield_curve": "curves", "rates": {"model": "hull_white"}}
    )
    assert 0.01 < hull_white["rates.parameters.volatility"] < 0.02
    cir = {
        "model": "cirpp",
        "parameters": {"mean_reversion": 0.0291, "long_run_mean": 0.9922, "volatility": 0.021, "initial_rate": 0.01},
    }
    assert (
        0
        < estimates({"rates": cir, "estimation.excess_weights": {"equity": 0.7, "property": 0.3}})[
            "real_world.excess_over_forward"
        ]
        < 0.05
    )
