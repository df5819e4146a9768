"""What a run and a valuation record of the tables that they read."""

import datetime as dt
import json
from pathlib import Path

import pytest

import scenarium
from scenarium.data_contracts.products.schemas import savings_schema
from scenarium.tasks.ingestion.product_files import read_product
from support.commands import command
from support.data import ROOT
from support.runs import DATE, small_config, small_run

MARKUP, ESCAPED = "<script>x</script>", "&lt;script&gt;x&lt;/script&gt;"
FLOOR = """
kind = "death_floor"
policies = "policies.csv"
term = 2
fund = { equity = 1.0 }
mortality = { file = "mortality.csv" }
grouping = true
roll_forward = { years = 0.25, returns = { equity = 0.5 } }
"""
POLICIES = f"""{MARKUP},age,sex,count,premiums (kEUR),unit_fund
a,50,M,1,1.25,1000.25
b,50,M,2,2.50,2000.50
c,60,F,12,8.25,7000.01
Total,,,15,12,10000.76
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    config = small_config(folder := tmp_path_factory.mktemp("run"))
    (folder / f"{DATE}.csv").write_text(f"maturity,zero_rate (%),{MARKUP}\n1,3,a\n20,2.8,b\n")
    return small_run(config, folder / "out", overrides={"stresses.standard": ["equity_down"]})


@pytest.fixture
def product(tmp_path):
    (tmp_path / "policies.csv").write_text(POLICIES)
    (tmp_path / "mortality.csv").write_text("age,qx\n" + "".join(f"{age},{age / 100}\n" for age in range(101)))
    (path := tmp_path / "floor.toml").write_text(FLOOR)
    return path


def page(path):
    return Path(path).read_text(encoding="utf-8")


def test_a_run_records_and_reports_what_check_shows(run):
    shown = command("check", Path(run.run).parents[3] / "config.toml", "--date", DATE, "--show", "--json")
    (curve,) = json.loads(page(Path(run.run, "calibration.json")))["tables"]
    assert [curve] == json.loads(shown.stdout)["tables"]
    for report in map(page, (run.report, Path(run.run, "stresses", "equity_down.html"))):
        folded = report.split("<details>")[1].split("</details>")[0]
        assert "<td>%</td><td>0.028 to 0.03</td>" in folded
        assert (ESCAPED in folded, MARKUP in report) == (True, False)


def test_control_totals_are_the_files_before_rolling_grouping_and_stress(run, product):
    words = ("value", run.run, product, "--direct", "--json", "--stress", "equity_down")
    result, again = (json.loads(command(*words).stdout) for _ in range(2))
    assert again == result | {"reused": True}
    assert any("3 rows are grouped into 2" in finding["cause"] for finding in result["findings"])
    assert "currency" not in [finding["check"] for finding in result["findings"]]
    assert {table["role"]: table["rows"] for table in result["tables"]} == {"mortality": 101, "policies": 3}
    totals = result["control_totals"]
    assert (totals["rows"], totals["currency"]) == (3, "EUR")
    assert totals["sums"] == pytest.approx({"premiums": 12_000, "unit_fund": 10_000.76, "count": 15}, abs=1e-9)
    assert totals["by_sex"] == {
        "male": {"rows": 2, "sums": {"premiums": 3750, "unit_fund": 3000.75, "count": 3}},
        "female": {"rows": 1, "sums": {"premiums": 8250, "unit_fund": 7000.01, "count": 12}},
    }
    assert {each["where"] for each in totals["left_out"]} == {"row 5", MARKUP}
    report = page(result["report"])
    section = report.split('id="control-totals"')[1].split("<h2>")[0]
    assert all(text in section for text in (">3,000.75<", ">10,000.76<", ">15<", "Left out: row 5.", ESCAPED))
    assert (report.count("<details>"), MARKUP in report) == (2, False)


def test_a_policy_file_in_another_currency_draws_a_warning(run, product):
    (product.parent / "policies.csv").write_text(POLICIES.replace("kEUR", "GBP"))
    result = scenarium.value(run, product, direct=True)
    (warning,) = (finding for finding in result.findings if finding.check == "currency")
    assert (warning.file, warning.severity) == ("policies.csv", "warning")
    assert "Its amounts are in GBP, but the run is in EUR." in page(result.report)


@pytest.mark.parametrize(
    ("cell", "currency", "warnings"),
    [("$5", "USD", 0), ("$5", "CAD", 0), ("$5", "EUR", 1), ("$5", "MAD", 1), ("5 USD", "CAD", 1), ("5", "CHF", 0)],
)
def test_a_bare_dollar_sign_fits_any_dollar(product, cell, currency, warnings):
    (product.parent / "policies.csv").write_text(f"age,reserves\n50,{cell}\n")
    inputs = read_product(product, dt.date.fromisoformat(DATE))
    inputs.table("policies", savings_schema(0))
    assert len(inputs.other_currencies(currency)) == warnings
    assert (inputs.control_totals["sums"], inputs.control_totals["by_sex"]) == ({"reserves": 5}, {})


def test_a_run_that_records_no_tables_is_valued_and_compared(run, tmp_path):
    (old,) = scenarium.list_runs(ROOT / "tests" / "format_1")
    assert "tables" not in json.loads(page(Path(old.run, "calibration.json")))
    (product := tmp_path / "p.toml").write_text('kind = "unit_linked"\npremium = 100\nterm = 2\nfund.cash = 1\n')
    result = scenarium.value(old.run, product, out=tmp_path, direct=True)
    assert result.best_estimate == pytest.approx(100, rel=1e-5)
    assert (result.tables, result.control_totals) == ([], None)
    assert "Control totals" not in page(result.report)
    assert scenarium.diff(old.run, run.run)["settings"]["simulation.scenarios"] == (32, 700)


def test_a_run_that_records_its_tables_replays_with_no_change(run):
    replayed = scenarium.replay(run.run, direct=True)
    assert (replayed.identical, replayed.changes) == (True, {})


def test_a_grouping_error_is_reported_and_warned_of_whatever_the_workers(run, product, tmp_path):
    (tmp_path / "policies.csv").write_text(
        "age,sex,premiums,unit_fund,equity,cash\n60,M,90,100,1,0\n60,M,90,100,0.1,0.9"
    )
    product.write_text(FLOOR.split("grouping")[0].replace("1.0 }", "0.5, cash = 0.5 }") + "grouping.share = 10")
    words = ("value", run.run, product, "--direct", "--json")
    one, two = (json.loads(command(*words, "--workers", n, "--out", tmp_path / n).stdout) for n in "12")
    whole = json.loads(command(*words, "--set", "grouping=false").stdout)["best_estimate"]
    assert one["grouping_error"] == two["grouping_error"]
    assert one["grouping_error"]["percent"] == pytest.approx(100 * (one["best_estimate"] / whole - 1), rel=1e-4)
    assert [each["severity"] for each in one["findings"] if each["place"] == "grouping"] == ["warning"]
    assert "Grouping lowers the best estimate" in page(one["report"])
