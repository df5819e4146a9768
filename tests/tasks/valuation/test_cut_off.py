"""The warning that a term cuts off a liability, against the same product on scenarios that are long enough."""

import re

import pytest

from scenarium.tasks.compute import Compute
from scenarium.tasks.valuation.projection import value_in_memory
from scenarium.tasks.valuation.stages import check_product
from scenarium.tasks.valuation.world import World
from support.products import ANNUITY, FLOOR, FUND, PENSION, SAVINGS, calibrated, market_config, tables

DRAWN = ANNUITY | {"guarantees": ["gmwb"], "withdrawal": {"rate": 0.15, "years": 10}}
INCOME = ANNUITY | {"guarantees": ["gmib"], "annuity_rate": 0.1, "annuity_years": 10}


@pytest.fixture(scope="module")
def worlds(tmp_path_factory):
    config = market_config(tmp_path_factory.mktemp("market"))
    return [World(calibrated(config, {"simulation.years": years, "simulation.scenarios": 1024})) for years in (6, 55)]


def shares_warned_of(keys, world):
    inputs = tables(keys).inputs
    check_product(inputs, world)
    return [int(re.search(r"(\d+)%", f.cause)[1]) / 100 for f in inputs.findings if " cuts off " in f.cause]


@pytest.mark.parametrize(
    ("keys", "flows"),
    [
        (PENSION, ["guarantee", "revaluation"]),
        (FLOOR, ["claims", "premiums"]),
        (FUND | {"guaranteed_rate": 0.05}, ["guaranteed_benefits", "discretionary_benefits", "expenses"]),
        (DRAWN, ["gmwb"]),
    ],
    ids=["pension", "death floor", "with-profits", "withdrawals"],
)
def test_the_warning_gives_the_size_of_what_is_cut_off(worlds, keys, flows):
    found = [value_in_memory(tables(keys | {"term": n}), worlds[1], Compute(workers=1)).figures for n in (6, 55)]
    sizes = [[figures["present_values"][name] for name in flows] for figures in found]
    cut, whole = (sum(map(abs, each)) for each in sizes)
    assert shares_warned_of(keys, worlds[0]) == [pytest.approx(1 - cut / whole, rel=0.15)]
    assert shares_warned_of(keys | {"term": 55}, worlds[1]) == []


def test_a_guaranteed_annuity_that_stops_early(worlds):
    def worth(years):
        deferred = PENSION | {"deferral": 6, "term": 6 + years, "indexation": 0}
        return value_in_memory(tables(deferred), worlds[1], Compute(workers=1)).figures["deterministic_value"]

    assert shares_warned_of(INCOME, worlds[0]) == [pytest.approx(1 - worth(10) / worth(49), abs=0.005)]


@pytest.mark.parametrize(
    "keys",
    [
        SAVINGS,
        ANNUITY,
        PENSION | {"mortality": None},
        FLOOR | {"last_age": 66},
        FUND | {"lapse": {"rate": 0.6}},
        DRAWN | {"withdrawal": {"rate": 0.2, "years": 6}},
    ],
)
def test_no_warning_where_the_contracts_end_by_the_term(worlds, keys):
    assert shares_warned_of(keys, worlds[0]) == []
