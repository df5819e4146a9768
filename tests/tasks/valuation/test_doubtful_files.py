"""Files of policies and assets that can be read, but may not mean what they seem to."""

import datetime as dt

import pytest

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.products.asset_file import read_holdings
from scenarium.tasks.ingestion.product_files import read_product
from scenarium.tasks.valuation.world import World
from support.products import ANNUITY, FLOOR, calibrated, market_config, tables
from support.runs import DATE

UNITS = {"kind": "unit_linked", "fund": {"equity": 0.6, "cash": 0.4}, "policies": "term,account\n5,100"}
PENSION = {"kind": "indexed_pension"}
FUND = {"kind": "with_profits", "term": 5, "holdings": "kind,market_value\ncash,100", "policies": "age,reserves\n50,90"}
BOND = "kind,market_value,book_value,nominal,coupon,maturity"
DAY = dt.date.fromisoformat(DATE)
MONTHS = f"2022-12-31,5,1\n{DATE},5,20\n{DATE},4,300\n2023-04-28,5,4000\n"


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    return World(calibrated(market_config(tmp_path_factory.mktemp("market"))))


def built(world, keys):
    world.product(given := tables(keys))
    return given.inputs


def warnings(inputs):
    return " ".join(str(finding) for finding in inputs.findings if finding.severity == "warning")


@pytest.mark.parametrize("copies", [1, 35_000], ids=["small", "large"])
def test_only_the_latest_extract_is_valued(world, copies):
    inputs = built(world, UNITS | {"policies": "date,term,account\n" + MONTHS * copies})
    assert inputs.control_totals["sums"]["account"] == 320 * copies
    assert f"dated {DATE} are valued: {2 * copies:,} of {4 * copies:,}" in warnings(inputs)


def test_each_extract_may_have_its_total(world):
    rows = [f"{day},{row}" for day in ("2022-12-31", DATE) for row in ("a,cash,30", "b,cash,70", "Total,,100")]
    inputs = built(world, FUND | {"holdings": "\n".join(["as of,name,kind,market_value", *rows])})
    assert inputs.holdings["sums"]["market_value"] == 100


def test_a_released_kind_keeps_the_rows_of_every_date(world):
    inputs = built(world, FUND | {"policies": f"date,age,reserves\n2022-12-31,50,40\n{DATE},50,50"})
    assert inputs.control_totals["sums"]["reserves"] == 90
    assert "but every row is valued" in warnings(inputs)


@pytest.mark.parametrize(
    ("policies", "said"),
    [
        (f"date,term,account\n2011-05-12,5,1\n2015-01-07,5,2\n{DATE},5,4", "has 3 different ones"),
        ("date,term,account\n2031-01-31,5,1", "No row is dated"),
        (f"date,term,account\n{MONTHS},5,7", "row 6: This row has no date"),
        ("date,term,account\nsoon,5,1", "date is 'soon'"),
        ("term,account,equity,cash,USD.equity\n5,100,0.5,0,0.5", "only for the assets in the product's fund"),
    ],
)
def test_refusals(world, policies, said):
    with pytest.raises(InputError, match=said):
        built(world, UNITS | {"policies": policies})


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (UNITS | {"policies": "date,term,account\n2022-12-31,5,1"}, "are dated 2022-12-31"),
        (FUND | {"policies": "date,age,reserves\n2022-12-31,50,90"}, "are dated 2022-12-31"),
        (FUND | {"holdings": f"{BOND}\nbond,100,0.1,100,0.03,5"}, "far from the market_value of 100"),
        (FUND | {"holdings": f"{BOND}\nbond,100,100,1,0.03,5"}, "far from the nominal of 1"),
        (FUND | {"holdings": "kind,market_value\ncash,40\ncash,9\ncash,40"}, "row 4: This row repeats"),
        (FUND | {"policies": "age,reserves\n50,0.1"}, "1,000 times the reserves"),
        (FUND | {"policies": "age,count,reserves,regular_premium\n50,20,90,5"}, "premiums, 100, exceed"),
        (UNITS | {"policies": "term,count,account,regular_premium\n5,20,90,5"}, "premiums, 100, exceed"),
        (UNITS | {"expense_per_policy": 1}, "one policy for expense_per_policy"),
        (UNITS | {"regular_premium": 1}, "one policy for regular_premium"),
        (FLOOR | {"claim_cap": 5}, "one policy for claim_cap"),
        (PENSION | {"policies": "term,pension,frequency\n5,1,monthly"}, "taken as yearly"),
        (UNITS | {"policies": "term,account,fund\n5,1,equity"}, "does not choose a row's assets"),
        (FUND | {"policies": "age,reserves,term\n50,90,2"}, "runs to the product's term"),
        (FUND | {"holdings": f"{BOND},accrued_interest\nbond,99,99,99,0.03,5,2"}, "must include accrued"),
        (FUND | {"holdings": f"{BOND},coupon_type\nbond,99,99,99,0.03,5,floating"}, "with a fixed coupon"),
        (FUND | {"guaranteed_rate": 0.03, "policies": "age,reserves,tmg\n50,90,0.01"}, "The file's column holds"),
        (UNITS | {"policies": "term,account,corporate_bonds\n5,1,1"}, "only for the assets in the product's fund"),
    ],
)
def test_warnings(world, keys, said):
    assert said in warnings(built(world, keys))


@pytest.mark.parametrize(
    "keys",
    [
        UNITS | {"policies": f"date,term,account,frequency\n{DATE},5,1,Annual"},
        UNITS | {"policies": "issue_date,Date de naissance,term,account\n2011-05-12,1960-01-02,5,1"},
        UNITS | {"policies": "count,term,account\n1,5,100", "expense_per_policy": 1},
        FUND | {"holdings": f"{BOND},coupon_type,accrued\nbond,99,99,99,0.03,5,Fixed,0"},
    ],
)
def test_sound_files_draw_no_warning(world, keys):
    assert not warnings(built(world, keys))


def test_a_file_that_is_missing_or_listed_twice(tmp_path):
    product = tmp_path / "fund.toml"
    product.write_text('kind = "with_profits"\nterm = 5\nreserves = 90\nholdings = ["h.csv", "h.csv"]')
    with pytest.raises(InputError, match="starts at the product's folder"):
        read_product(product, DAY)
    (tmp_path / "h.csv").write_text(FUND["holdings"])
    inputs = read_product(product, DAY)
    read_holdings(inputs, inputs.settings.holdings_files)
    assert "holdings.2: h.csv is the same table as holdings.1" in warnings(inputs)


def test_the_histogram_has_every_bond(world):
    inputs = built(world, FUND | {"holdings": BOND + "".join(f"\nbond,{x},30,30,0.03,5" for x in (28, 30, 33))})
    assert inputs.holdings["bonds"]["distribution"]["share"].sum() == pytest.approx(1)


INCOME = ANNUITY | {"guarantees": ["gmib"], "annuity_ratio": 1, "exercise": {"waiting_years": 3}}


def everything_said(world, keys):
    try:
        return warnings(built(world, keys))
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(
    ("keys", "column", "key"),
    [
        (PENSION | {"policies": "term,pension\n5,1"}, "indexation_cap", "indexation_cap"),
        (PENSION | {"policies": "term,pension,indexation\n5,1,1"}, "Indexation floor", "indexation_floor"),
        (INCOME | {"policies": "age,term,account\n60,5,1"}, "waiting_years", "exercise.waiting_years"),
        (UNITS, "management_fee", "management_fee"),
        (FUND, "lapse_rate", "lapse.rate"),
        (FLOOR, "unit_fee", "unit_fee"),
    ],
)
def test_a_column_named_after_a_key_is_told_that_it_cannot_vary(world, keys, column, key):
    header, row = keys["policies"].split("\n")
    said = everything_said(world, keys | {"policies": f"{header},{column}\n{row},0.02"})
    assert f"{key} is a key of the product, and cannot vary by row" in said
    assert "If it is" not in said


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (PENSION | {"policies": "term,pension,index_no\n5,1,7"}, "constants = { indexation = 1 }"),
        (PENSION | {"policies": "term,pension,index_no\n5,1,7", "indexation": 0.8}, "{ indexation = 0.8 }"),
        (PENSION | {"policies": "term,pension,retired_in\n5,1,7", "deferral": 2}, "{ deferral = 2 }"),
        (UNITS | {"policies": "term,account,nb_children\n5,1,2"}, "{ count = 1 }"),
        (INCOME | {"policies": "age,term,account,guarantor\n60,5,1,7"}, "if not, remove the column."),
    ],
)
def test_a_suggested_constant_is_what_holds_without_the_column(world, keys, said):
    assert said in everything_said(world, keys)
