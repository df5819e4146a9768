"""What an export's record and its redundant columns tell `validate`."""

import pandas as pd
import pytest

import scenarium
from support.runs import DATE, small_config, small_run

REAL_WORLD = {"excess_returns": {"equity": 0.05}, "market_prices_of_risk": {"rates": -0.15}}
MATCHED = {"scenarios": 500, "years": 10, "steps_per_year": 1, "maturities": [1, 9, 10], "sampling": "antithetic"}
MATCHED |= {"adjustment": "moment_matching", "measure": "real_world"}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    config = small_config(folder := tmp_path_factory.mktemp("matched"))
    changes = {"simulation": MATCHED, "real_world": REAL_WORLD, "stresses.standard": ["rates_up"]}
    return config, small_run(config, folder / "runs", overrides=changes)


def test_a_matched_stressed_export_passes_on_what_its_record_says(made, tmp_path):
    scenarium.export(made[1], tmp_path / "up", format="parquet", stress="rates_up", zero_rates=True)
    result = scenarium.validate(tmp_path / "up", format="parquet", config=made[0], date=DATE, report=tmp_path / "r")
    assert result.status == "passed", result.failures
    assert any("names the stress rates_up" in finding.cause for finding in result.findings)
    assert "Volatility of rates" in [test["name"] for test in result.tests if test["status"] == "not_tested"]


def test_a_rate_that_disagrees_with_its_price_fails(made, tmp_path):
    scenarium.export(made[1], tmp_path / "set", format="parquet", zero_rates=True)
    pd.read_parquet(tmp_path / "set").assign(zero_rate_10=0.5).to_parquet(tmp_path / "spoilt")
    failures = scenarium.validate(tmp_path / "spoilt", format="parquet", report=tmp_path / "r").failures
    assert "zero_rate_10 is 0.5" in failures[0]
