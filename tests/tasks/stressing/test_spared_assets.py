import json
from pathlib import Path

import pytest

import scenarium
from support.runs import DATE, small_config, small_run

MORE = """
assets.overseas = { model = "black_scholes", parameters = { volatility = 0.2 } }
assets.property = { model = "black_scholes", parameters = { volatility = 0.1 } }
assets.bonds = { model = "bond_fund", parameters = { maturity = 5 } }
stresses = { standard = ["equity_down"], symmetric_adjustment = 0.0 }
"""


def spared(findings):
    return [finding.cause for finding in findings if "spared_assets" in finding.remedy]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, "overseas under equity_down"),
        ({"standard": ["property_down", "equity_down"]}, "overseas under equity_down or property_down"),
        ({"equity_type_1": ["overseas"]}, "equity under equity_down"),
        ({"standard": ["property_down"], "properties": ["overseas"]}, "property under property_down"),
        ({"equity_type_2": ["overseas"]}, None),
        ({"spared_assets": ["overseas"]}, None),
        ({"standard": ["rates_up"]}, None),
    ],
)
def test_check_names_the_assets_that_are_in_no_class(tmp_path, keys, expected):
    overrides = {f"stresses.{key}": value for key, value in keys.items()}
    found = scenarium.check(small_config(tmp_path, MORE), DATE, overrides=overrides)
    assert spared(found) == ([f"No shock falls on {expected}."] if expected else [])


def test_a_spared_asset_exists_and_is_in_no_other_class(tmp_path):
    for keys, words in (
        ({"spared_assets": ["oversea"]}, "overseas"),
        (
            {"spared_assets": ["overseas"], "properties": ["overseas"]},
            "two classes",
        ),
    ):
        with pytest.raises(scenarium.InputError, match=words):
            scenarium.check(small_config(tmp_path, MORE), DATE, overrides={f"stresses.{k}": x for k, x in keys.items()})


def test_the_run_and_a_valuation_under_the_stress_warn(tmp_path):
    run = small_run(small_config(tmp_path, MORE), tmp_path / "out")
    recorded = json.loads(Path(run.run, "calibration.json").read_text())["findings"]
    assert sum("No shock falls on overseas" in finding["cause"] for finding in recorded) == 1
    assert "No shock falls on overseas" in Path(run.report).read_text()
    (product := tmp_path / "p.toml").write_text('kind = "unit_linked"\npremium = 100\nterm = 2\nfund.overseas = 1')
    base, stressed = (scenarium.value(run, product, stress=name, direct=True) for name in (None, "equity_down"))
    assert (spared(base.findings), spared(stressed.findings)) == ([], ["No shock falls on overseas under equity_down."])
