"""`check --show`, and what reaches the terminal."""

import io
import json
import logging
import sys

import pytest

from scenarium import Finding
from scenarium.cli.output import print_findings, print_table, reporting
from scenarium.cli.terminal import say
from support import eiopa
from support.commands import command, write_config
from support.runs import DATE, small_config

GRID = "Expiry / Tenor,2Y,10Y\n6M,85,80\n1Y,86,81\n"
SWAPTIONS = ("--set", 'rates.swaptions={file = "swaptions.csv", unit = "bp"}')
RATES = 'rates = { model = "hull_white", parameters = { mean_reversion = 0.03, volatility = 0.01 } }\n'


@pytest.fixture
def config(tmp_path):
    path = small_config(tmp_path)
    (tmp_path / f"{DATE}.csv").write_text("Taux (%);Maturité;Source\n2,8;20Y;x\n3,0;6M;x\n", encoding="utf-8")
    (tmp_path / "swaptions.csv").write_text(GRID)
    return path


def check(config, *words):
    return command("check", config, "--date", DATE, *words)


def tables(config, *words):
    return {each["role"]: each for each in json.loads(check(config, "--show", "--json", *words).stdout)["tables"]}


def squeezed(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_tables_are_shown_in_years_and_decimals_beside_the_files_units(config):
    done = check(config, "--show", *SWAPTIONS)
    lines = squeezed(done.stdout)
    assert (done.exit_code, lines[-1]) == (0, "The inputs pass, with no warnings.")
    assert "in years and decimals" in lines[0]
    assert {
        f"curve: {DATE}.csv",
        "2 rows. A row for each record.",
        "Left out: Source. These columns are not used.",
        "maturity column B, 'Maturité' years 0.5 to 20",
        "zero_rate column A, 'Taux (%)' % 0.028 to 0.03",
        "row 3 0.5 0.03",
        "row 2, column C 0.5 10 0.008",
    } <= set(lines)
    assert "rows are read as expiry and its columns as tenor" in " ".join(lines)


def test_json_has_the_tables_only_when_asked(config):
    plain, shown = (json.loads(check(config, "--json", *SWAPTIONS, *more).stdout) for more in ((), ("--show",)))
    curve, grid = shown.pop("tables")
    assert shown == plain
    assert (curve["role"], grid["rows"]) == ("curve", 4)
    assert (grid["columns"][2]["unit"], grid["columns"][2]["range"]) == ("bp", "0.008 to 0.0086")


@pytest.mark.parametrize(
    ("swaptions", "more", "roles"),
    [
        (GRID.replace("85", "oops"), (), ["curve", "rates.swaptions"]),
        ("nothing,of use\n", (), ["curve"]),
        (GRID, ("--set", "rates.swaptions.file=absent.csv"), ["curve"]),
        (GRID, ("--set", "simulation.sead=1"), []),
    ],
)
def test_errors_are_the_same_and_hide_no_table_that_could_be_read(config, swaptions, more, roles):
    (config.parent / "swaptions.csv").write_text(swaptions)
    plain, shown = (check(config, *SWAPTIONS, *more, *flag) for flag in ((), ("--show",)))
    assert (plain.exit_code, shown.exit_code, shown.stderr) == (2, 2, plain.stderr)
    assert [line.split(":")[0] for line in shown.stdout.splitlines() if line.endswith(".csv")] == roles
    assert list(tables(config, *SWAPTIONS, *more)) == roles


def test_a_history_is_shown_even_if_it_is_too_short_to_estimate_from(tmp_path):
    (tmp_path / "cash.csv").write_text("date,rate\n2023-01-31,2.5%\n2023-02-28,2.75%\n2023-04-30,9%\n")
    settings = 'rates.model = "vasicek"\nhistories.cash = "cash.csv"\nestimation.short_rate = "cash"\n'
    config = write_config(tmp_path, settings)
    done = check(config, "--show")
    assert (done.exit_code, "an estimate needs" in done.stderr) == (2, True)
    history = tables(config)["histories.cash"]
    assert [column["range"] for column in history["columns"]] == ["2023-01-31 to 2023-02-28", "0.025 to 0.0275"]
    assert "after the valuation date" in history["left_out"][0]["reason"]


@pytest.mark.parametrize(("adjusted", "sheet"), [("0", "RFR_spot_no_VA"), ("true", "RFR_spot_with_VA")])
def test_eiopas_curve_names_its_workbook_sheet_and_column(tmp_path, adjusted, sheet):
    (tmp_path / "eiopa.zip").write_bytes(eiopa.monthly_zip())
    config = write_config(tmp_path, f'{RATES}curve = {{ file = "eiopa.zip", volatility_adjustment = {adjusted} }}')
    curve = tables(config)["curve"]
    assert f"sheet '{sheet}' of March/EIOPA_RFR_20230331_Term_Structures.xlsx" in curve["layout"]
    assert "ufr = 0.033" in curve["layout"]
    assert [column["origin"] for column in curve["columns"]] == ["column A", "column C, 'Euro'"]
    assert (curve["rows"], curve["first_rows"][0][:2]) == (150, ["Euro, row 9", "1"])


@pytest.mark.parametrize("width", [80, 120])
def test_long_headers_wrap_and_numbers_stay_whole(config, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    name = "the rate as the back office sends it " * 3 + "x" * 130
    (config.parent / f"{DATE}.csv").write_text(f"maturity,{name},{'y' * 200}\n1,0.0301234,a\n20,0.0281234,a\n")
    done = check(config, "--show", "--set", f'curve.columns={{zero_rate = "{name}"}}')
    assert width - 10 < max(map(len, done.stdout.splitlines())) <= width
    assert done.stdout.count("0.0301234") == 2


def test_no_control_character_of_a_file_reaches_the_terminal(config):
    (config.parent / f"{DATE}.csv").write_text("maturity,zero_rate,\x1b[31mnote\x07\n1,0.03,a\n20,0.028,a\n")
    done = check(config, "--show")
    for text in (done.stdout, done.stderr):
        assert r"\x1b[31mnote\x07" in text
        assert text.replace("\n", "").isprintable()


def test_tables_logs_and_errors_are_escaped_too(capsys, monkeypatch):
    text, escaped = "é\x9b\u202e\r\n", r"é\x9b\u202e\r\n"
    print_table([(text, "a"), ("b", "c")])
    assert capsys.readouterr().out == f"{escaped}  a\n{'b':{len(escaped)}}  c\n"
    with reporting(False):
        logging.getLogger("scenarium").warning(text)
    assert capsys.readouterr().err == f"{escaped}\n"
    monkeypatch.setattr(sys, "stdout", narrow := io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    say("é≥")
    assert narrow.buffer.getvalue().strip() == b"\xe9\\u2265"


def test_many_warnings_hide_no_error_of_the_same_check(capsys):
    warnings = [Finding("a.csv", f"row {row}", "Odd.", "", "warning", "range") for row in range(12)]
    print_findings([*warnings, Finding("a.csv", "row 99", "Wrong.", "", "error", "range")])
    assert capsys.readouterr().err.splitlines()[10:] == [
        "error: a.csv, row 99: Wrong.",
        "a.csv: 2 more warnings of the check 'range'; --json lists them.",
    ]


@pytest.mark.parametrize("name", ["check", "curve"])
def test_json_lists_the_findings_that_the_terminal_cuts(config, name):
    rows = "".join(f"{year},16%\n" for year in range(1, 14))
    (config.parent / f"{DATE}.csv").write_text(f"maturity,zero_rate\n{rows}")
    done = command(name, config, "--date", DATE, "--json", "--set", 'curve={file = "{date}.csv", method = "spline"}')
    assert "3 more warnings of the check 'unusual'; --json lists them." in done.stderr
    assert [finding["check"] for finding in json.loads(done.stdout)["findings"]].count("unusual") == 13
