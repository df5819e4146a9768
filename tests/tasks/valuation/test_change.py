"""The walk between two runs, and their report side by side."""

import json
from functools import cache
from itertools import pairwise

import pytest

import scenarium
from scenarium import InputError
from scenarium._requests import market_request
from scenarium.flows.market_data import checked_market
from scenarium.tasks.valuation.mixed_markets import MARKET_STEPS, MixedMarkets, differences
from support.commands import command
from support.credit_runs import write_credit_tables
from support.currencies import DOLLAR, world
from support.data import shared_data
from support.runs import DATE

STEPS = ["time", "curve", "volatility adjustment", "rates volatility", "assets' volatility", "inflation", "spreads"]
STEPS += ["exchange rates", "correlations", "other settings", "sampling"]
BASE = DOLLAR | {
    "simulation": {"scenarios": 256, "years": 3, "steps_per_year": 1, "maturities": [1, 2], "sampling": "antithetic"},
    "simulation.credit_maturities": [2],
    "curve.volatility_adjustment": 0.001,
    "inflation": {
        "model": "jarrow_yildirim",
        "swaps": "swaps.csv",
        "parameters": {"mean_reversion": 0.1, "volatility": 0.006, "index_volatility": 0.01, "correlation": 0.1},
    },
    "credit.firms": {"model": "migration", "transitions": "transitions.csv", "spreads": "spreads.csv"},
    "assets.bonds": {"model": "corporate_bond_fund", "credit": "firms", "rating": "B", "parameters": {"maturity": 2}},
    "assets.world": {"model": "constant_mix", "holdings": {"USD.equity": 0.4, "equity": 0.3, "bonds": 0.3}},
}
ANNUITY = 'kind = "variable_annuity"\npremium = 100\nterm = 3\nfund.world = 1\nguarantees = ["gmab"]\n'
PENSION = 'kind = "indexed_pension"\npayments = [10, 10, 10]\n'
ONE_INPUT = {
    "curve": {"curve.file": "gbp.csv"},
    "volatility adjustment": {"curve.volatility_adjustment": 0.003},
    "rates volatility": {"economies.USD.rates.parameters.volatility": 0.013},
    "assets' volatility": {"assets.equity.parameters.volatility": 0.25},
    "inflation": {"inflation.swaps": "dearer_swaps.csv"},
    "spreads": {"credit.firms.spreads": "wider.csv"},
    "exchange rates": {"economies.USD.exchange_rate.options": "wilder.csv"},
    "correlations": {"correlations.equity/USD.equity": 0.3},
    "other settings": {"assets.world.hedge_ratio": 1},
    "sampling": {"simulation.seed": 2},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("change")
    world(folder)
    write_credit_tables(folder)
    for name, old, (this, that) in (
        ("dearer_swaps", "swaps", ("0.02", "0.03")),
        ("wider", "spreads", ("0.035", "0.05")),
        ("wilder", "eurusd", (",0.08", ",0.12")),
    ):
        (folder / f"{name}.csv").write_text((folder / f"{old}.csv").read_text().replace(this, that))
    (folder / "annuity.toml").write_text(ANNUITY)
    (folder / "pension.toml").write_text(PENSION)
    return folder


@pytest.fixture(scope="module")
def run(folder):
    @cache
    def made(changes, date):
        overrides = BASE | json.loads(changes)
        return scenarium.run(folder / "config.toml", date, out=folder / "runs", overrides=overrides, direct=True).run

    return lambda changes=None, date=DATE: made(json.dumps(changes or {}), date)


def walk(folder, first, second, product="annuity.toml", **options):
    result = scenarium.study_change(
        first, second, folder / product, report=folder / "change.html", direct=True, allow_rejected=True, **options
    )
    assert [step.name for step in result.steps] == STEPS
    assert result.opening + sum(step.change for step in result.steps) == pytest.approx(result.closing, rel=1e-14)
    return result, {step.name: step.change for step in result.steps if step.change}


def value(folder, run, product="annuity.toml"):
    return scenarium.value(run, folder / product, direct=True, allow_rejected=True)


@pytest.mark.parametrize("step", MARKET_STEPS)
def test_each_input_belongs_to_one_step_which_reaches_the_second_market(folder, step):
    requests = (market_request(folder / "config.toml", DATE, BASE | more) for more in ({}, ONE_INPUT[step]))
    markets = MixedMarkets(*map(checked_market, requests))
    between = [markets.after(MARKET_STEPS[:count]) for count in range(len(MARKET_STEPS) + 1)]
    assert [name for name, pair in zip(MARKET_STEPS, pairwise(between), strict=True) if differences(*pair)] == [step]
    assert differences(between[MARKET_STEPS.index(step) + 1], markets.second) == ["name"]


@pytest.mark.parametrize("step", ["curve", "exchange rates"])
def test_one_changed_input_takes_the_whole_change(folder, run, step):
    result, moved = walk(folder, run(), run(ONE_INPUT[step]))
    assert moved == {step: result.closing - result.opening}


def test_each_step_ends_on_the_value_of_a_run_that_has_the_changes_so_far(folder, run):
    """Nothing here rests on the rule that gives a lone step the whole change."""
    so_far, levels = {}, []
    for step in ("curve", "volatility adjustment", "assets' volatility", "sampling"):
        so_far |= ONE_INPUT[step]
        levels.append(value(folder, last := run(so_far)).best_estimate)
    result, moved = walk(folder, run(), last)
    assert result.opening == value(folder, run()).best_estimate
    expected = [after - before for before, after in pairwise([result.opening, *levels])]
    assert list(moved.values()) == pytest.approx(expected, abs=1e-10)
    assert result.steps[4].differences == ["assets.equity.parameters.volatility"]


def test_a_dollar_product_moves_with_the_dollars_models(folder, run):
    (folder / "dollars.toml").write_text(ANNUITY.replace("fund.world", 'fund."EUR.equity"'))
    result, moved = walk(folder, run(), run(ONE_INPUT["exchange rates"]), "dollars.toml", currency="USD")
    assert result.opening == scenarium.value(run(), folder / "dollars.toml", currency="USD", direct=True).best_estimate
    assert list(moved) == ["exchange rates"]


def test_time_holds_the_products_dated_keys(folder, run):
    (folder / "dated.toml").write_text(PENSION.replace("[10, 10, 10]", "{ 2023-01-01 = [10], 2023-04-01 = [12] }"))
    result, moved = walk(folder, run(), run(date="2023-04-30"), "dated.toml")
    assert moved == {"time": pytest.approx(0.2 * result.opening)}


def test_a_balanced_sets_new_choice_goes_with_the_one_input_that_moved(folder, run):
    balanced = {"simulation.sampling": "balanced", "simulation.pool": 4}
    _, moved = walk(folder, run(balanced), run(balanced | ONE_INPUT["curve"]), figure="hedge_cost_bp.total")
    assert list(moved) == ["curve"]


def test_a_step_that_cannot_stand_alone_joins_a_later_one_with_a_warning(folder, run):
    added = {
        "assets.land": {"model": "black_scholes", "parameters": {"volatility": 0.1}},
        "correlations.land/equity": 0.3,
    }
    result, moved = walk(folder, run(), run(added | ONE_INPUT["correlations"]))
    assert list(moved) == ["other settings"]
    assert any("'correlations' cannot be taken alone" in finding.cause for finding in result.findings)


def test_eiopas_own_adjustment_is_parted_from_its_curve(tmp_path):
    """A payment of 1 in five years is worth its discount factor, on the certainty equivalent."""
    dates = "2018-12-31", "2021-12-31"
    books = [shared_data(f"eiopa/EIOPA_RFR_{date.replace('-', '')}_Term_Structures.xlsx") for date in dates]
    config, runs, curves = world(tmp_path), [], []
    (tmp_path / "fixed.toml").write_text('kind = "indexed_pension"\npayments = [0, 0, 0, 0, 1]\nindexation = 0\n')
    for book, date in zip(books, dates, strict=True):
        keys = {
            "curve": {"file": str(book), "volatility_adjustment": True},
            "simulation.sampling": "pseudo",
            "inflation": BASE["inflation"],
        }
        runs.append(scenarium.run(config, date, out=tmp_path / "runs", overrides=keys, direct=True))
        curves.append([scenarium.curve(config, date, overrides=keys, stress=s).zero_rate(5) for s in ("no_va", None)])
    _, moved = walk(tmp_path, *runs, "fixed.toml", figure="deterministic_value")
    (old_basic, old), (new_basic, new) = curves
    between = (1 + new_basic + old - old_basic) ** -5
    assert moved.pop("sampling", 0) == pytest.approx(0, abs=1e-12)
    expected = {"curve": between - (1 + old) ** -5, "volatility adjustment": (1 + new) ** -5 - between}
    assert moved == pytest.approx(expected, abs=5e-5)


def test_the_command_gives_json_and_a_waterfall(folder, run):
    words = "study", "change", run(), run(ONE_INPUT["curve"]), folder / "annuity.toml", "--direct"
    printed = json.loads(command(*words, "--json", "--figure", "tvog", "--report", folder / "w.html").stdout)
    assert printed["steps"][1] == {
        "name": "curve",
        "change": printed["closing"] - printed["opening"],
        "differences": ["curve"],
    }
    assert "Chart: From opening to closing tvog" in (folder / "w.html").read_text(encoding="utf-8")
    refused = command(*words, "--figure", "tvg")
    assert (refused.exit_code, "Did you mean tvog?" in refused.stderr) == (2, True)


def test_runs_in_two_currencies_are_refused(folder, run):
    swiss = {"currency": "CHF", "simulation.sampling": "pseudo"}
    other = scenarium.run(folder / "config.toml", DATE, out=folder / "runs", overrides=swiss, direct=True)
    with pytest.raises(InputError, match="in EUR and CHF"):
        walk(folder, run(), other)


def test_diff_shows_curves_quotes_parameters_and_fans(folder, run):
    second = run(ONE_INPUT["exchange rates"])
    assert command("diff", run(), second, "--report", folder / "diff.html").exit_code == 0
    page = (folder / "diff.html").read_text(encoding="utf-8")
    for text in (
        "Chart: USD zero rates",
        "Second less first, points",
        ">+4.00<",
        "USD.rates",
        "Chart: USD: Short rate",
    ):
        assert text in page
