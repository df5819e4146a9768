import datetime as dt
import shutil
from dataclasses import replace

import pytest

import scenarium
from scenarium.tasks.curves.building import curve_of
from scenarium.tasks.ingestion.checking import check_inputs
from scenarium.tasks.ingestion.reading import read_inputs
from support.commands import replace_in
from support.data import DATE, MARKET
from support.runs import small_config


def findings(config, **overrides):
    try:
        found = scenarium.check(config, DATE, overrides=overrides)
    except scenarium.InputError as error:
        found = error.findings
    return [(finding.file.split("/")[-1], finding.place, finding.check, finding.severity) for finding in found]


def test_the_example_is_clean(config):
    assert findings(config) == []


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("20,0.02674", "20,0.002674", "ten times"),
        ("12,0.0287", "12,0.000287", "a hundred times"),
        ("20,0.02674", "20,0.0167", None),
    ],
)
def test_a_misplaced_point_is_refused_though_it_moves_a_low_rate_little(config, old, new, words):
    replace_in(config.parent / MARKET / "curve.csv", old, new)
    assert [each[2:] for each in findings(config)] == [("neighbours", "error" if words else "warning")]
    if words:
        with pytest.raises(scenarium.InputError, match=f"It would fit at {words} its size"):
            scenarium.check(config, DATE)
        assert scenarium.check(config, DATE, overrides={"checks.neighbours.waive": "It is right"})


@pytest.mark.parametrize("rates", [(0.003, 0.003, 0.03, 0.003), (0.01, 0.01, -0.01, 0.01)])
def test_a_slip_upwards_or_of_the_sign_is_refused_but_a_run_that_kept_one_still_opens(tmp_path, rates):
    config = small_config(tmp_path)
    rows = [f"{term},{rate}" for term, rate in enumerate((*rates, rates[0]), 1)]
    (tmp_path / f"{DATE}.csv").write_text("\n".join(["maturity,zero_rate", *rows]))
    inputs = read_inputs(config, dt.date.fromisoformat(DATE), [])
    with pytest.raises(scenarium.InputError, match=r"row 4.*It would fit"):
        check_inputs(inputs, curve_of)
    assert [each.severity for each in check_inputs(replace(inputs, are_kept=True), curve_of).findings] == ["warning"]


def test_every_fault_is_found_at_once_with_its_row(config):
    market = config.parent / MARKET
    replace_in(market / "curve.csv", "3,0.0314", "3,3.14")
    replace_in(market / "curve.csv", "12,0.0287", "12,0.0387")
    replace_in(market / "swaptions.csv", "1,3,0.0122", "1,3,")
    replace_in(market / "swaptions.csv", "1,5,0.0115", "1,5,abc")
    replace_in(market / "swaptions.csv", "2,2,0.0113", "2,1,0.0113")
    replace_in(market / "swaptions.csv", "4,5,0.01\n", "4,5,0.014\n")
    replace_in(market / "swaptions.csv", "7,7,0.0086", "7,7,0.00086")
    replace_in(market / "equity_options.csv", "1,0.9,0.1914", "1,0.9,19.14")
    assert set(findings(config)) == {
        ("curve.csv", "row 4", "range", "error"),
        ("curve.csv", "row 13", "neighbours", "warning"),
        ("swaptions.csv", "row 4", "gaps", "error"),
        ("swaptions.csv", "row 6", "types", "error"),
        ("swaptions.csv", "row 16", "duplicates", "error"),
        ("swaptions.csv", "row 17", "duplicates", "error"),
        ("swaptions.csv", "row 48", "neighbours", "warning"),
        ("swaptions.csv", "row 78", "slip", "error"),
        ("equity_options.csv", "row 3", "range", "error"),
    }


@pytest.mark.parametrize(
    ("old", "new", "kind", "row"),
    [
        ("5,1.0,0.1985", "5,1.0,0.21", "Butterfly", "row 33"),
        ("9,1.2,0.2067", "9,1.2,0.25", "Call spread", "row 64"),
        ("9,1.0,0.2213", "9,1.0,0.19", "Calendar", "row 61"),
    ],
)
def test_option_arbitrage_is_a_warning(config, old, new, kind, row):
    replace_in(config.parent / MARKET / "equity_options.csv", old, new)
    assert any(f.cause.startswith(kind) and f.place == row for f in scenarium.check(config, DATE))


def test_a_missing_file_does_not_hide_the_faults_of_the_others(config):
    (config.parent / MARKET / "curve.csv").unlink()
    replace_in(config.parent / MARKET / "swaptions.csv", "normal_vol", "colour")
    assert [file for file, *_ in findings(config)] == ["curve.csv", "swaptions.csv"]


def test_quotes_beyond_the_last_liquid_point_are_not_dropped_silently(config):
    (note,) = scenarium.check(config, DATE, overrides={"curve.last_liquid_point": 18})
    assert "left out: 19, 20 years" in note.cause


def test_a_curve_that_stops_short_of_its_last_liquid_point_is_refused(config):
    replace_in(config.parent / MARKET / "curve.csv", "20,0.02674\n", "")
    assert findings(config) == [("config.toml", "curve.last_liquid_point", "", "error")]


def test_rates_in_per_cent_with_no_unit_name_the_key_that_settles_it(config):
    (config.parent / MARKET / "curve.csv").write_text("maturity,zero_rate\n1,0.25\n10,0.45\n20,0.55\n")
    with pytest.raises(scenarium.InputError, match=r"ambiguous.*curve\.unit"):
        scenarium.check(config, DATE)
    assert scenarium.curve(config, DATE, overrides={"curve.unit": "%"}).zero_rate(10) == pytest.approx(0.0045)


@pytest.fixture
def with_last_month(config):
    shutil.copytree(config.parent / MARKET, february := config.parent / "market/2023-02-28")
    (february / "equity_options.csv").unlink()
    replace_in(february / "curve.csv", "3,0.0314", "3,0.02")
    return config


def test_a_jump_and_a_file_that_was_not_refreshed_warn(with_last_month):
    assert findings(with_last_month) == [
        ("curve.csv", "row 4", "jump", "warning"),
        ("swaptions.csv", "", "unchanged", "warning"),
    ]


def test_checks_can_be_tightened_and_waived(with_last_month):
    assert ("curve.csv", "row 4", "jump", "error") in findings(with_last_month, checks={"jump": {"severity": "error"}})
    checks = {"jump": {"rate_bp": 120}, "unchanged": {"waive": "Market closed", "tables": ["rates.swaptions"]}}
    waiver, waived = scenarium.check(with_last_month, DATE, overrides={"checks": checks})
    assert (waiver.cause, waived.severity, waived.remedy) == (
        "Waived for rates.swaptions: Market closed",
        "note",
        "Waived.",
    )
    for refused in ({"unchanged": {"waive": " "}}, {"gaps": {"waive": "No"}}, {"jump": {"days": 3}}):
        assert findings(with_last_month, checks=refused)[0][3] == "error"


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        ("03-31", []),
        ("03-30", [("quote_date", "warning")]),
        ("02-28", [("stale", "error")]),
        ("04-03", [("missing", "error")]),
    ],
)
def test_quotes_dated_otherwise_than_the_run(config, day, expected):
    (config.parent / MARKET / "curve.csv").write_text(f"date,maturity,zero_rate\n2023-{day},20,0.03\n")
    assert [found[2:] for found in findings(config) if found[0] == "curve.csv"] == expected


def test_par_swaps_far_from_the_curve(config):
    (config.parent / "swaps.csv").write_text("maturity,par_rate\n1,0.0347\n10,0.0326\n30,0.031\n")
    assert findings(config, **{"curve.par_swaps": "swaps.csv"}) == [("swaps.csv", "row 3", "curve_gap", "warning")]
