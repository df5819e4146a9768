"""Sets of three economies: exported, read back, and validated with and without planted faults."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import scenarium
from scenarium.tasks.exchange.economy_names import EconomyNames
from scenarium.tasks.exchange.formats import FORMATS
from scenarium.tasks.exchange.series import Series
from scenarium.tasks.exchange.stages import read_set
from scenarium.tasks.reporting import charts

DATE, USD = "2025-01-31", "economies/USD/"
CONFIG = """
name = "three"
currency = "EUR"
curve = { file = "eur.csv", ufr = 0.033, last_liquid_point = 20 }
rates = { model = "hull_white", parameters = { mean_reversion = 0.05, volatility = 0.007 } }
assets.equity = { model = "black_scholes", parameters = { volatility = 0.2 } }
assets.fund_USD = { model = "constant_mix", holdings = { "USD.equity" = 1.0 } }
simulation = { scenarios = 512, years = 5, maturities = [1, 5, 9, 10], sampling = "antithetic" }
[economies.USD]
curve = { file = "usd.csv", ufr = 0.033, last_liquid_point = 20 }
rates = { model = "hull_white", parameters = { mean_reversion = 0.05, volatility = 0.009 } }
assets.equity = { model = "black_scholes", parameters = { volatility = 0.2 } }
exchange_rate = { pair = "EURUSD", spot = 1.25, options = "options.csv" }
[economies.GBP]
curve = { file = "usd.csv", ufr = 0.033, last_liquid_point = 20 }
rates = { model = "hull_white", parameters = { mean_reversion = 0.05, volatility = 0.008 } }
exchange_rate = { pair = "GBPEUR", spot = 1.2, parameters = { volatility = 0.08 } }
[correlations]
"rates/USD.rates" = 0.6
"rates/GBP.rates" = 0.5
"USD/GBP" = 0.3
"USD/USD.equity" = -0.6
[stresses]
mine = { curve_shift = 0.01, initial_shock = { "USD.equity" = -0.3 }, exchange_rate_shock = { USD = -0.25 } }
"""


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    folder = tmp_path_factory.mktemp("three")
    for name, rate in (("eur", 0.02), ("usd", 0.045)):
        (folder / f"{name}.csv").write_text("maturity,zero_rate\n" + "".join(f"{n},{rate}\n" for n in range(1, 21)))
    (folder / "options.csv").write_text("maturity,atm_vol\n1,0.15\n3,0.15\n5,0.15\n")
    (config := folder / "three.toml").write_text(CONFIG)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(charts, "validation_charts", lambda _: {"fans": [], "martingales": [], "targets": []})
        run = scenarium.run(config, date=DATE, out=folder / "runs", workers=1, direct=True)
        assert run.status == "published"
        yield run.run, {"config": config, "date": DATE}


@pytest.fixture(scope="module")
def table(world, tmp_path_factory):
    return pd.read_parquet(scenarium.export(world[0], tmp_path_factory.mktemp("t") / "set", format="parquet").path)


def stored(world, group, store="scenarios.zarr"):
    return xr.open_zarr(Path(world[0], store), group=group)


def validated(path, format, **options):
    return scenarium.validate(path, format=format, report=Path(path).parent / "report.html", **options)


def of_table(table, folder, **options):
    table.to_parquet(folder / "changed")
    return validated(folder / "changed", "parquet", **options)


def passed(result):
    return {test["name"] for test in result.tests if test["status"] == "passed"}


def columns(path, format):
    stream = read_set(Path(path), format, {}).stream
    values = np.concatenate([block.values for block in stream.blocks()])
    return {str(series).lower(): values[:, :, at] for at, series in enumerate(stream.series)}


@pytest.mark.parametrize("format", [name for name in FORMATS if name != "simbel"])
def test_every_economy_reads_back_as_it_is_stored(world, tmp_path, format):
    choice = {"scenarios": "3-6", "times": "0-4:2", "maturities": "5,10", "zero_rates": True, "stress": "mine"}
    result = scenarium.export(world[0], tmp_path / "set", format=format, **choice)
    found, part = columns(result.path, format), {"scenario": slice(3, 6), "time": [0, 2, 4]}
    for code in ("", "USD", "GBP"):
        inside = f"economies/{code}/" * bool(code)
        data = stored(world, inside.rstrip("/") or None, "stresses/mine.zarr").sel(part)
        wanted = {"deflator": data.deflator, "zero_rate_10": data.zero_coupon_price.sel(maturity=10) ** -0.1 - 1}
        wanted |= {f"total_return_index_{a}": data.total_return_index.sel(asset=a) for a in data.asset.values}
        for name, values in (wanted | ({"exchange_rate": data.exchange_rate} if code else {})).items():
            assert_allclose(found[(inside + name).lower()], values, rtol=1e-12)
        assert f"{inside}zero_coupon_price_1".lower() not in found
    shocks = json.loads(Path(result.receipt).read_text())["economies"]
    assert shocks["USD"] == {"initial_shock": {"equity": -0.3}, "exchange_rate_shock": -0.25}
    if format == "netcdf":
        data = xr.load_dataset(result.path, group="economies/USD")
        assert (data.exchange_rate_shock.item(), data.initial_shock.item()) == (-0.25, -0.3)


@pytest.mark.parametrize("format", ["csv", "netcdf", "prophet", "moodys"])
def test_a_right_set_passes_with_every_economy_tested(world, tmp_path, format):
    result = validated(
        scenarium.export(world[0], tmp_path / "set", format=format, scenarios="1-128").path, format, **world[1]
    )
    assert (result.status, result.failures, result.untested) == ("passed", [], [])
    wanted = {"USD: equity", "USD: Spot", "USD: Currency options", "GBP: Cash", "GBP: Exchange rate"}
    assert wanted | {"GBP: Initial curve", "Between economies"} <= passed(result)


@pytest.mark.parametrize("format", ["parquet", "netcdf", "prophet", "moodys", "simbel"])
def test_one_economy_is_exported_and_validated_alone(world, tmp_path, format):
    result = scenarium.export(world[0], tmp_path / "set", format=format, currency="usd", stress="mine")
    receipt, found = json.loads(Path(result.receipt).read_text()), columns(result.path, format)
    assert [receipt[key] for key in ("currency", "exchange_rate_shock", "initial_shock")] == [
        "USD",
        -0.25,
        {"equity": -0.3},
    ]
    assert_allclose(found["deflator"], stored(world, "economies/USD", "stresses/mine.zarr").deflator, rtol=1e-12)
    assert ("exchange_rate" in found, any("/" in name for name in found)) == (format != "simbel", False)
    assert validated(result.path, format, currency="USD", **world[1]).status == "passed"


def test_simbel_says_what_it_leaves_out_and_other_currencies_are_refused(world, tmp_path):
    result = scenarium.export(world[0], tmp_path / "set", format="simbel", scenarios="1-2")
    assert any("leaves out GBP, USD" in finding.cause for finding in result.findings)
    assert_array_equal(columns(result.path, "simbel")["deflator"], stored(world, None).deflator[:2])
    with pytest.raises(scenarium.InputError, match="no economy in 'CHF'"):
        scenarium.export(world[0], tmp_path / "other", currency="CHF")
    with pytest.raises(scenarium.InputError, match="no economy in 'USD'"):
        validated(result.path, "simbel", currency="USD")


@pytest.mark.parametrize(
    ("column", "growth", "test"),
    [
        ("exchange_rate", 0.025, "USD: Cash"),  # the gap between the two rates
        ("total_return_index_equity", -0.6 * 0.2 * 0.15, "USD: equity"),  # without its quanto drift
        ("zero_coupon_price_5", 0.01, "USD: Every bond"),
    ],
)
def test_a_planted_drift_fails_where_only_the_home_deflator_is_given(table, tmp_path, column, growth, test):
    bare = table.drop(columns=f"{USD}deflator")
    result = of_table(bare.assign(**{USD + column: bare[USD + column] * np.exp(growth * bare.time)}), tmp_path)
    assert result.status == "failed"
    assert any(failure.startswith(test) for failure in result.failures)


@pytest.mark.parametrize("dropped", [[], [f"{USD}deflator"]])
def test_an_inverted_rate_fails_with_a_hint_that_mends_it(world, table, tmp_path, dropped):
    turned = table.assign(**{f"{USD}exchange_rate": 1 / table[f"{USD}exchange_rate"]}).drop(columns=dropped)
    assert any("--layout inverted=USD" in failure for failure in of_table(turned, tmp_path).failures)
    assert of_table(turned, tmp_path, layout={"inverted": "USD"}, **world[1]).status == "passed"
    assert of_table(turned, tmp_path, currency="EUR").status == "passed"


def test_a_foreign_deflator_must_agree_in_every_scenario(table, tmp_path):
    spoilt = table.copy()
    spoilt.loc[100, f"{USD}deflator"] *= 1.001
    assert [failure.split(" (")[0] for failure in of_table(spoilt, tmp_path).failures] == ["USD: Exchange rate"]


@pytest.mark.parametrize(
    ("setting", "test"),
    [("economies.USD.exchange_rate.spot=1.26", "USD: Spot"), ("correlations.USD/GBP=-0.1", "Between economies")],
)
def test_another_market_fails(world, table, tmp_path, setting, test):
    result = of_table(table, tmp_path, overrides=[setting], **world[1])
    assert [failure.split(" (")[0] for failure in result.failures] == [test]


@pytest.mark.parametrize(
    ("dropped", "place"),
    [
        ("USD/exchange_rate", f"{USD}deflator"),
        ("USD/.*equity", f"{USD}equity"),
        ("GBP", "economies/GBP"),
        ("USD/zero", f"{USD}zero_coupon_price"),
    ],
)
def test_a_foreign_series_that_is_left_out_denies_a_pass(world, table, tmp_path, dropped, place):
    result = of_table(table.drop(columns=table.filter(regex=dropped).columns), tmp_path, **world[1])
    assert (result.status, place in result.untested) == ("incomplete", True)


def test_it_does_so_for_one_economy_alone_too(world, table, tmp_path):
    result = of_table(
        table.drop(columns=table.filter(regex="USD/.*equity").columns), tmp_path, currency="USD", **world[1]
    )
    assert result.status == "incomplete"


def test_four_decimals_pass_and_fewer_draw_a_warning(world, tmp_path):
    scenarium.export(world[0], tmp_path / "four.csv", format="csv", decimals=4)
    assert not any("Exchange rate" in failure for failure in validated(tmp_path / "four.csv", "csv").failures)
    coarse = scenarium.export(world[0], tmp_path / "three.csv", format="csv", decimals=3)
    assert any("round its exchange rate" in finding.cause for finding in coarse.findings)


def test_an_economy_that_only_the_record_names_denies_a_pass(world, table, tmp_path):
    scenarium.export(world[0], tmp_path / "changed", format="parquet")
    assert of_table(table.drop(columns=table.filter(regex="GBP").columns), tmp_path).untested == ["economies/GBP"]


def test_the_home_economy_need_not_come_first(world, tmp_path):
    path = scenarium.export(world[0], tmp_path / "set", format="moodys", scenarios="1-2").path
    pd.read_csv(path).iloc[:, ::-1].to_csv(tmp_path / "turned", index=False)
    assert columns(tmp_path / "turned", "moodys").keys() == columns(path, "moodys").keys()


def test_the_layout_key_still_chooses_one_economy(world, tmp_path):
    path = scenarium.export(world[0], tmp_path / "set", format="prophet", scenarios="1-128").path
    one = validated(path, "prophet", layout={"economy": "USD"})
    assert (one.status, "EUR/VALN/DEF/0" in one.untested, "equity" in passed(one)) == ("incomplete", True, True)
    assert validated(path, "prophet", layout={"economy": "USD"}, ignore=["EUR/*", "GBP/*"]).status == "passed"
    from_abroad = validated(path, "prophet", layout={"home": "USD"})
    assert (from_abroad.status, "EUR: Exchange rate" in passed(from_abroad)) == ("passed", True)


@pytest.mark.parametrize("asset", ["equity", "E_EUR", "fund_USD", "x_usd_EUR"])
@pytest.mark.parametrize("code", ["", "USD"])
def test_an_assets_name_keeps_its_economy(asset, code):
    names, series = EconomyNames("EUR", ["USD"]), Series("total_return_index", asset).within(code)
    assert names.asset("total_return_index", names.asset_name(series)) == series
