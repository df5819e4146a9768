"""Whole runs with foreign economies: the store, stresses, the report, and the configuration's rules."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import scenarium
from scenarium import InputError
from scenarium.tasks.calibration.currencies import foreign_economies
from scenarium.tasks.stressing.sets import stressed_set
from support.commands import command, flags
from support.currencies import DOLLAR, POUND, calibrated, scenarios_of, typical, world
from support.data import shared_data
from support.runs import DATE

FUNDS = {
    "assets.world": {"model": "constant_mix", "holdings": {"USD.equity": 0.5, "GBP.cash": 0.3, "cash": 0.2}},
    "assets.hedged": {"model": "constant_mix", "holdings": {"USD.equity": 0.6, "USD.bonds": 0.4}, "hedge_ratio": 0.75},
    "economies.USD.assets.bonds": {"model": "bond_fund", "parameters": {"maturity": 10}},
}
THREE = DOLLAR | POUND | FUNDS


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return world(tmp_path_factory.mktemp("world"))


@pytest.fixture(scope="module")
def run(config):
    settings = {"simulation.sampling": "balanced", "simulation.pool": 16, "simulation.scenarios": 256}
    settings["stresses.standard"] = ["currency_down_USD", "certainty_equivalent"]
    result = scenarium.run(config, DATE, out=config.parent / "runs", overrides=THREE | settings, direct=True)
    assert result.status == "published", result.failures
    return Path(result.run)


def test_the_store_has_a_group_for_each_economy_in_its_own_currency(run):
    home, dollar = (xr.open_zarr(run / "scenarios.zarr", group=group) for group in (None, "economies/USD"))
    assert set(dollar.data_vars) == {*home.data_vars, "exchange_rate", "exchange_rate_shock"}
    assert (home.currency, dollar.currency, dollar.asset.values.tolist()) == ("EUR", "USD", ["equity", "bonds"])
    assert float(dollar.exchange_rate[0, 0]) == pytest.approx(1 / 1.04)
    assert float(dollar.zero_coupon_price[0, 0].sel(maturity=1)) == pytest.approx(1 / 1.042)
    np.testing.assert_allclose(dollar.deflator, home.deflator * dollar.exchange_rate * 1.04, rtol=1e-12)
    assert scenarium.open_scenarios(run, group="economies/GBP").currency == "GBP"


def test_a_currency_stress_leaves_the_paths_and_stores_its_shocks(run):
    base, stressed = (
        scenarium.open_scenarios(run, stress=s, group="economies/USD") for s in (None, "currency_down_USD")
    )
    np.testing.assert_array_equal(stressed.exchange_rate, base.exchange_rate)
    assert (float(base.exchange_rate_shock), float(stressed.exchange_rate_shock)) == (0, -0.25)
    shocks = scenarium.open_scenarios(run, stress="currency_down_USD").initial_shock
    np.testing.assert_allclose(shocks.sel(asset=["equity", "world", "hedged"]), [0, -0.125, -0.0625])


def test_the_certainty_equivalent_follows_the_forward(run):
    dollar = scenarium.open_scenarios(run, stress="certainty_equivalent", group="economies/USD")
    assert float(dollar.exchange_rate[0, 1]) == pytest.approx(1.022 / 1.042 / 1.04)


def test_the_report_has_a_section_for_each_economy_and_the_run_replays(run):
    page = (run / "report.html").read_text(encoding="utf-8")
    for text in ("Economy USD", "Economy GBP", "one USD costs 0.961538", "USD.equity: Black-Scholes", "Cross rates"):
        assert text in page
    replayed = scenarium.replay(run, direct=True)
    assert replayed.identical
    assert "currency_down_USD: economies/USD/exchange_rate_shock" in replayed.differences


def test_funds_follow_foreign_assets_curves_and_currencies_together(config):
    storm = {"curve_shift": 0.01, "currencies": ["USD"], "exchange_rate_shock": {"USD": 0.1}}
    base = calibrated(config, THREE, {"stresses.storm": storm | {"initial_shock": {"USD": {"equity": -0.3}}}})
    stressed = stressed_set(base, "storm")
    rate = base.abroad["USD"].economy.rates.curve.zero_rate(10)
    bonds = ((1 + rate) / (1.01 + rate)) ** 10 - 1
    assert foreign_economies(stressed.calibration.economy)["USD"].initial_shock == pytest.approx(
        {"equity": -0.3, "bonds": bonds}
    )
    hedged = 1.1 * (0.6 * 0.7 + 0.4 * (1 + bonds)) - 0.75 * 0.1 - 1
    assert stressed.initial_shock == pytest.approx({"world": 0.5 * (0.7 * 1.1 - 1), "hedged": hedged})
    np.testing.assert_array_equal(scenarios_of(stressed.calibration).deflator, scenarios_of(base).deflator)


def test_standard_stresses_reach_every_economy(config):
    base = calibrated(config, THREE, {"stresses.standard": ["currency_up"], "stresses.currency_shocks.GBP": 0.2})
    assert base.config.stress_names == ["currency_up_USD", "currency_up_GBP"]
    assert stressed_set(base, "currency_up_GBP").initial_shock == pytest.approx({"world": 0.06})
    assert stressed_set(base, "equity_down").initial_shock == pytest.approx(
        {"equity": -0.39, "world": -0.195, "hedged": -0.234}
    )
    up = stressed_set(base, "rates_up").calibration
    # Article 166: 70 % more at one year.
    for own, rate in ((up, 0.022), (up.abroad["USD"], 0.042), (up.abroad["GBP"], 0.041)):
        assert own.economy.rates.curve.zero_rate(1) == pytest.approx(1.7 * rate)
    assert up.parameters["USD"] == base.parameters["USD"]
    assert foreign_economies(up.economy)["USD"].spot == 1 / 1.04
    printed = command("curve", config, "--date", DATE, "--currency", "usd", "--stress", "rates_up", *flags(THREE))
    assert printed.stdout.splitlines()[1].startswith("1,0.0714")


def test_a_stress_confined_abroad_warns_of_the_home_names_that_it_moves(config):
    slip = {"currencies": ["USD"], "curve_shift": 0.01, "initial_shock": {"equity": -0.3}}
    (warning,) = stressed_set(calibrated(config, DOLLAR, {"stresses.slip": slip}), "slip").findings
    assert '"USD.equity"' in warning.remedy


def test_a_currency_pegged_to_the_euro_has_its_own_shock(config):
    krone = POUND["economies.GBP"] | {
        "exchange_rate": {"pair": "EURDKK", "spot": 7.46, "parameters": {"volatility": 0.003}}
    }
    base = calibrated(config, {"economies.DKK": krone, "correlations.rates/DKK.rates": 0.95})
    assert foreign_economies(stressed_set(base, "currency_down_DKK").calibration.economy)["DKK"].rate_shock == -0.0039


def test_stressed_volatilities_and_parameters_reach_a_foreign_model_and_its_exchange_rate(config):
    changes = {"volatility_shift": {"USD": 0.01}, "parameters": {"USD": {"rates": {"volatility": 0.012}}}}
    changes["correlations"] = {"USD.equity/USD.rates": 0.1}
    stressed = stressed_set(calibrated(config, DOLLAR, {"stresses.wild": changes}), "wild").calibration
    assert stressed.parameters["USD.rates"]["volatility"] == 0.012
    pricing, correlations = stressed.fits["USD"].pricing, stressed.economy.correlations
    np.testing.assert_allclose(pricing.volatility[pricing.quotes.weight > 0], [0.09, 0.092, 0.094, 0.098])
    assert correlations.matrix[correlations.names.index("USD.equity"), correlations.names.index("USD.rates.1")] == 0.1


def test_either_order_of_the_pair_describes_one_world(config):
    """A call on one side is a put on the other, with the premium in the other currency."""
    (config.parent / "usdeur.csv").write_text((config.parent / "eurusd.csv").read_text().replace(",-0.", ",0."))
    turned = {"pair": "USDEUR", "spot": 1 / 1.04, "options": "usdeur.csv"}
    first, second = (calibrated(config, DOLLAR, more) for more in ({}, {"economies.USD.exchange_rate": turned}))
    for name, values in scenarios_of(first).variables.items():
        np.testing.assert_allclose(scenarios_of(second).variables[name], values, rtol=1e-9)
    highest = [each.fits["USD"].pricing.quotes for each in (first, second)]
    assert [quotes.volatility[quotes.moneyness[:3].argmax()] for quotes in highest] == pytest.approx([0.09, 0.09])


def test_a_repair_moves_no_correlation_inside_an_economy(config):
    impossible = {"correlations.USD.rates/GBP.rates": -0.5, "repair_correlations": True}
    calibration = calibrated(config, DOLLAR, POUND, impossible)
    matrix = calibration.economy.correlations.matrix
    assert matrix[0, 1] == 0.2
    assert -1e-10 < np.linalg.eigvalsh(matrix)[0] < 1e-6
    assert any("USD.rates/GBP.rates from -0.500" in finding.cause for finding in calibration.findings)


def test_setting_a_currencys_premium_keeps_those_of_its_assets(config):
    premia = {"real_world": {"excess_returns": {"USD": {"equity": 0.04}}}, "real_world.excess_returns.USD": 0.01}
    assert calibrated(config, DOLLAR, premia).config.real_world.excess_returns == {"USD.equity": 0.04, "USD": 0.01}


def test_doubtful_settings_draw_warnings(config):
    pound = {key: value for key, value in POUND.items() if key != "correlations.USD/GBP"}
    told = " ".join(
        map(str, scenarium.check(config, DATE, overrides=DOLLAR | pound | {"curve.volatility_adjustment": 0.002}))
    )
    assert "independent in USD/GBP" in told
    assert "only EUR has a volatility adjustment" in told


_FOREIGN_RATES = "economies.USD.rates"
_NO_DEFLATOR = {"volatility": 0.047, "elasticity": 0.84, "median_rate": 0.02, "log_variance": 0.74}
_NO_DEFLATOR |= {"pricing_mean_reversion": 0.03, "pricing_volatility": 0.008}


@pytest.mark.parametrize(
    ("change", "told"),
    [
        ({"correlations": {}}, 'Add "rates/USD.rates"'),
        ({"correlations.USD.rates/rates.1": 0.1}, "given twice"),
        ({"correlations.USD/USD.equty": 0.1}, "Did you mean USD.equity"),
        ({"correlations.equity/USD": 0.9}, "cannot hold together"),
        ({"economies.USD.exchange_rate.pair": "GBPUSD"}, "exchange_rate.pair: GBPUSD is not a pair of EUR and USD"),
        ({"economies.USD.exchange_rate.spot": -1}, "exchange_rate.spot: -1 is not accepted"),
        ({"economies.USD.exchange_rate.model": "heston"}, "simulation.steps_per_year"),
        ({"economies.USD.exchange_rate.model": "heston", "economies.USD.exchange_rate.scheme": "qe"}, "log_euler"),
        ({"economies.USD.exchange_rate.model": "dupire"}, "black_scholes, heston"),
        ({"economies.USD.curve.urf": 0.03}, "economies.USD.curve.urf: Unknown key. Did you mean ufr"),
        ({"economies.USD.curve": {"file": "usd.csv"}}, "economies.USD.curve.ufr"),
        (
            {"economies.USD.assets.mix": {"model": "constant_mix", "holdings": {"x": 1}}},
            "economies.USD.assets.mix.holdings",
        ),
        (
            {_FOREIGN_RATES: {"model": "ahmad_wilmott", "parameters": _NO_DEFLATOR}},
            "USD.rates.model: ahmad_wilmott has no",
        ),
        (
            {_FOREIGN_RATES: typical("cirpp"), "real_world.market_prices_of_risk": {"USD.rates": 0.1}},
            "not offered abroad",
        ),
        (
            {"simulation.measure": "real_world", "real_world.excess_returns": {"USD.x": 0.1}},
            "For USD: There is no asset",
        ),
        ({"assets.USD": DOLLAR["economies.USD"]["assets"]["equity"]}, "USD names an exchange rate"),
        ({"assets.mix": {"model": "constant_mix", "holdings": {"equity": 1}, "hedge_ratio": 1}}, "no foreign holding"),
        ({"stresses.standard": ["currency_up_JPY"]}, "no foreign economy named 'JPY'"),
        ({"correlations.EURUSD/equity": 0.1}, "Write USD, its home price. It is 1 over EURUSD"),
        ({"correlations.EUR.rates/USD": 0.1}, "Write rates."),
        ({"stresses.x": {"currencies": ["USD"], "initial_shock": {"equity": -0.3}}}, "and there is none"),
        ({"stresses.x.initial_shock.USD": -0.1}, "under exchange_rate_shock"),
        ({"stresses.x.exchange_rate_shock.USD": 10}, "less than 1"),
        ({"currency": "USD"}, "USD is the home currency"),
    ],
)
def test_a_mistake_is_refused_under_the_users_own_key(config, change, told):
    with pytest.raises(InputError) as refusal:
        scenarium.check(config, DATE, overrides=flags(DOLLAR)[1::2] + flags(change)[1::2])
    assert told in str(refusal.value)


def test_the_volatilities_of_10_february_2025_are_the_specifications(tmp_path):
    """Another implementation's, for Hull-White on both sides. With no correlations the last quote has no root."""
    data = shared_data("currencies")

    def economy(code, liquid):
        curve = {"file": str(data.parents[1] / f"figures/currencies/{code}_curve_2025-01-31.csv"), "ufr": 0.033}
        quotes = {"swaptions": str(data / f"{code}_swaptions_2025-02-10.csv"), "filter": {"expiry": [1, 20]}}
        return {"curve": curve | {"last_liquid_point": liquid}, "rates": {"model": "hull_white"} | quotes}

    rate = {"pair": "EURUSD", "spot": 1.032, "options": str(data / "eurusd_options_2025-02-10.csv")}
    dollar = economy("usd", 30) | {"exchange_rate": rate | {"filter": {"maturity": [1, 10]}}}
    pairs = {"rates/USD.rates": 0.77, "rates/USD": -0.06, "USD.rates/USD": 0.17}
    settings = economy("eur", 20) | {"economies.USD": dollar, "correlations": pairs}
    found = scenarium.calibrate(world(tmp_path), "2025-02-10", overrides=settings).parameters["USD"]["volatility"]
    np.testing.assert_allclose(found, [0.0780, 0.0820, 0.0896, 0.0913, 0.0921, 0.0995], atol=2e-4)
    apart = scenarium.calibrate(
        world(tmp_path), "2025-02-10", overrides=settings | {"correlations": {"rates/USD.rates": 0}}
    )
    assert any(finding.check == "no_root" and "at 10 years" in finding.cause for finding in apart.findings)


def test_euro_dollar_and_sterling_are_published_on_the_quotes_of_10_february_2025(tmp_path):
    """The quoted pairs are both against the dollar, so that is home, and EURGBP is the cross."""
    data = shared_data("currencies")
    curves = data.parents[1] / "figures" / "currencies"

    def economy(code, liquid, quotes):
        curve = {"file": str(curves / f"{code}_curve_2025-01-31.csv"), "ufr": 0.033, "last_liquid_point": liquid}
        kept = {"expiry": [1, 10], "tenor": [1, 10]} if quotes == "swaptions" else {"maturity": [2, 10]}
        file = str(data / f"{code}_{quotes}_2025-02-10.csv")
        return {"curve": curve, "rates": {"model": "hull_white", quotes: file, "filter": kept}}

    def abroad(code, liquid, quotes):
        rate = {"pair": f"{code}usd", "spot": str(data / "spot_2025-02-10.csv")}
        return economy(code, liquid, quotes) | {
            "exchange_rate": rate | {"options": str(data / f"{code}usd_options_2025-02-10.csv")}
        }

    settings = economy("usd", 30, "swaptions") | {"currency": "USD", "assets": {}}
    settings["economies"] = {"EUR": abroad("eur", 20, "swaptions"), "GBP": abroad("gbp", 50, "caps")}
    settings["economies"]["EUR"]["exchange_rate"]["forwards"] = str(data / "eurusd_forwards_2025-02-10.csv")
    settings["correlations"] = {"rates/EUR.rates": 0.77, "rates/GBP.rates": 0.8, "EUR.rates/GBP.rates": 0.8}
    settings["correlations"] |= {"EUR/GBP": 0.75, "rates/EUR": -0.17, "EUR/EUR.rates": 0.06}
    settings["simulation"] = {"scenarios": 1000, "years": 10, "maturities": [0.25, *range(1, 11)]}
    result = scenarium.run(world(tmp_path), "2025-02-10", out=tmp_path / "runs", overrides=settings, direct=True)
    assert result.status == "published", result.failures
    record = json.loads(Path(result.run, "calibration.json").read_text())
    assert all(record["models"][code]["fit"]["largest_error"] < 0.001 for code in ("EUR", "GBP"))
    euro, pound = (
        scenarium.open_scenarios(result.run, group=f"economies/{code}").sel(time=5) for code in ("EUR", "GBP")
    )
    cross, (crossed,) = euro.exchange_rate / pound.exchange_rate, record["crosses"]
    forward = crossed["spot"] * float(euro.deflator.mean() / pound.deflator.mean())
    straddle = float((pound.deflator * abs(cross - forward)).mean() / pound.deflator.mean())
    assert straddle / forward / (2 * 5 / np.pi) ** 0.5 == pytest.approx(crossed["volatility"][2], abs=0.003)
