import hashlib
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import scenarium
from scenarium.data_contracts.tables import delimited
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.tasks.exchange import tabular as tables
from scenarium.tasks.exchange.formats import FORMATS
from scenarium.tasks.exchange.layout_options import LayoutOptions
from scenarium.tasks.exchange.series import as_scenarios
from support.commands import command, flags
from support.data import DATE, EXAMPLE, QUICK, shared_data
from support.runs import REJECTED, small_config, small_run

SETTINGS = QUICK | {
    "simulation.maturities": [*range(1, 11), 15],
    "simulation.outputs_per_year": 2,
    "simulation.scenarios": 600,
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return scenarium.run(EXAMPLE, DATE, out=tmp_path_factory.mktemp("runs"), overrides=SETTINGS, direct=True)


@pytest.fixture(scope="module")
def stored(run):
    return xr.open_zarr(f"{run.run}/scenarios.zarr").load()


def read_back(path, format, **options):
    return Scenarios.join(list(as_scenarios(FORMATS[format].read(path, LayoutOptions(**options)), "")))


@pytest.mark.parametrize(
    ("format", "options", "precision"),
    [
        ("csv", {}, 0),
        ("csv", {"decimal": ","}, 0),
        ("parquet", {}, 0),
        ("netcdf", {}, 0),
        ("xlsx", {}, 1e-15),
        ("prophet", {"layout": {"preamble": "{columns}\\nESG", "scenario_key": "SCENARIO"}}, 1e-15),
        ("moodys", {}, 0),
        ("moodys", {"layout": {"returns": "factor"}}, 1e-13),
        ("moodys", {"layout": {"orientation": "wide"}, "separator": "tab"}, 1e-13),
    ],
)
def test_every_format_round_trips(run, stored, tmp_path, monkeypatch, format, options, precision):
    monkeypatch.setattr(delimited, "_CELLS_PER_PIECE", 3000)
    monkeypatch.setattr(tables, "_SHEET_ROWS", 500)
    result = scenarium.export(run, tmp_path / "set", format=format, scenarios="230-270", zero_rates=True, **options)
    back = read_back(tmp_path / "set", format, steps_per_year=2)
    assert (back.layout.assets, set(back.variables)) == (
        ("equity", "property"),
        set(stored.data_vars) - {"initial_shock"},
    )
    assert_array_equal(back.layout.times, stored.time)
    for name, values in back.variables.items():
        assert_allclose(values, stored[name][229:270], rtol=precision, atol=0)
    receipt = json.loads(Path(result.receipt).read_text())
    assert receipt["run_id"] == run.run_id
    assert receipt["sha256"] == {"set": hashlib.sha256((tmp_path / "set").read_bytes()).hexdigest()}


def test_the_table_is_as_other_programs_expect(run, stored, tmp_path):
    words = ("--scenarios", "2,300", "--times", "0-10:5", "--maturities", "1,10", "--zero-rates", "--decimals", 8)
    assert command("export", run.run, "--format", "csv", "--to", tmp_path / "a.csv", *words).exit_code == 0
    table = pd.read_csv(tmp_path / "a.csv", index_col=["scenario", "time"])
    assert table.index.tolist() == [(scenario, time) for scenario in (2, 300) for time in (0, 5, 10)]
    row, price = table.loc[300, 5], float(stored.zero_coupon_price.sel(scenario=300, time=5, maturity=10))
    assert (row.zero_coupon_price_10, row.zero_rate_10) == pytest.approx((price, price**-0.1 - 1), abs=0.5e-8)
    assert row.total_return_index_equity == round(float(stored.total_return_index[299, 10, 0]), 8)


def test_prophets_rows(run, stored, tmp_path):
    scenarium.export(run, tmp_path / "a.fac", format="prophet", scenarios=[1], times=[0, 0.5, 1], decimals=6)
    lines = (tmp_path / "a.fac").read_bytes().decode().split("\r\n")
    assert lines[:2] == ["3", "!6,SIMULATION,ECONOMY,CLASS,MEASURE,OS_TERM,202303,202309,202403"]
    assert "*,1,EUR,VALN,DEF,0,1," + ",".join(f"{x:.6g}" for x in stored.deflator[0, 1:3].round(6).values) in lines


def test_simbels_folder_has_a_column_for_each_year(run, stored, tmp_path):
    result = scenarium.export(run, tmp_path / "ESG", format="simbel")
    assert any("11, 12, 13, 14 are not stored" in finding.cause for finding in result.findings)
    third = pd.read_csv(tmp_path / "ESG/Simulation_CourbeDesTaux/Courbe_Taux_dans_3_an.csv", sep=";", decimal=",")
    assert (third.shape, third.columns[-1]) == ((600, 15), "15")
    prices = stored.zero_coupon_price.sel(time=3)
    assert_allclose((1 + third["12"]) ** -12, prices.sel(maturity=10) ** 0.6 * prices.sel(maturity=15) ** 0.4)
    back, yearly = read_back(tmp_path / "ESG", "simbel"), stored.isel(time=slice(None, None, 2))
    assert_allclose(back.zero_coupon_price[:, :, :10], yearly.zero_coupon_price[:, :, :10], rtol=1e-13)
    assert_array_equal(back.total_return_index, yearly.total_return_index[:, :, [0, 0, 1]])
    assert_array_equal([back.deflator, back.cpi], [yearly.deflator, yearly.cpi])
    scenarium.export(run, tmp_path / "ESG", format="simbel", times="0-2:1", overwrite=True)
    assert len(list((tmp_path / "ESG/Simulation_CourbeDesTaux").iterdir())) == 3


def test_simbels_price_indices_leave_out_the_income_that_it_pays_on_top(tmp_path):
    overrides = {"assets.equity.dividend_yield": 0.03, "simulation.outputs_per_year": 2}
    run, folder = small_run(small_config(tmp_path), tmp_path / "runs", overrides=overrides), tmp_path / "ESG"
    result = scenarium.export(run, folder, format="simbel", layout={"price_indices": "equity,property"})
    whole = scenarium.open_scenarios(run).total_return_index.sel(asset="equity", time=[0, 1, 2]).to_numpy()
    price, other = (
        pd.read_csv(folder / f"Simulation_Indices/Actions{name}.csv", sep=";", decimal=",").to_numpy()
        for name in ("Globales", "Autres")
    )
    assert_allclose(price, whole * np.exp([0, -0.03, -0.06]), rtol=1e-12)
    assert_allclose(other, whole, rtol=1e-12)
    told = {finding.cause.split()[0]: finding for finding in result.findings if "ind_invest" in finding.cause}
    assert ("3.000%" in told["ActionsGlobales.csv"].cause, "ActionsAutres" in told["Total"].cause) == (True, True)
    assert told["Immobilier.csv"].severity == "warning"  # cash stands in, and pays no rent

    assert_allclose(read_back(folder, "simbel").total_return_index[:, :, 0], whole, rtol=1e-12)
    (folder / "Simulation_Revenus/ActionsGlobales.csv").unlink()
    found = scenarium.validate(folder, format="simbel", report=tmp_path / "report.html").findings
    assert [each.place for each in found if "income is not known" in each.cause] == ["ActionsGlobales.csv"]


@pytest.mark.parametrize("format", ["csv", "netcdf", "simbel", "prophet", "moodys"])
def test_a_sound_export_passes(run, tmp_path, format):
    scenarium.export(run, tmp_path / "set", format=format, **({"decimals": 6} if FORMATS[format].dialect else {}))
    result = scenarium.validate(tmp_path / "set", format=format, report=tmp_path / "report.html")
    assert (result.status, result.scenarios) == ("passed", 600), result.failures


@pytest.mark.parametrize(
    ("column", "drift", "failure"),
    [
        ("total_return_index_equity", 0.01, "equity (drift)"),
        ("zero_coupon_price_5", 0.01, "5-year bond (martingale)"),
        ("cpi", 0.002, "Price index (martingale)"),
        ("deflator", 0.002, "Deflator (drift)"),
    ],
)
def test_the_same_export_fails_with_a_drift(run, tmp_path, column, drift, failure):
    scenarium.export(run, tmp_path / "set", format="parquet")
    table = pd.read_parquet(tmp_path / "set")
    table.assign(**{column: table[column] * np.exp(drift * table.time)}).to_parquet(tmp_path / "set")
    done = command("validate", tmp_path / "set", "--format", "parquet", "--json", "--report", tmp_path / "r.html")
    assert (done.exit_code, "has changed since" in done.stderr) == (1, True)
    assert any(text.startswith(failure) for text in json.loads(done.stdout)["failures"])


def test_against_market_data(run, tmp_path):
    scenarium.export(run, tmp_path / "set", format="prophet")
    words = ("validate", tmp_path / "set", "--format", "prophet", "--config", EXAMPLE, "--date", DATE, "--json")
    words += ("--report", tmp_path / "r.html")
    tests = {test["name"]: test["status"] for test in json.loads(command(*words).stdout)["tests"]}
    assert {tests[name] for name in ("Initial curve", "Swaptions", "Options on equity", "rates/equity")} == {"passed"}
    other = flags({"curve.credit_risk_adjustment": "3 bp", "correlations.rates/equity": -0.2})
    failed = [failure.split(" (")[0] for failure in json.loads(command(*words, *other).stdout)["failures"]]
    assert {"Initial curve", "rates/equity"} <= set(failed)


def test_a_set_with_half_the_volatility_fails_the_markets_quotes(tmp_path):
    calm = scenarium.simulate(
        scenarium.calibrate(EXAMPLE, DATE, overrides=QUICK | {"rates.parameters.volatility": 0.006})
    )
    calm.assign_coords(asset=calm.asset.astype(object)).to_netcdf(tmp_path / "set.nc")
    result = scenarium.validate(tmp_path / "set.nc", format="netcdf", config=EXAMPLE, date=DATE, report=tmp_path / "r")
    assert [failure.split(" (")[0] for failure in result.failures] == ["Swaptions", "Swaptions: bias"]


def test_simbels_own_example_is_read_and_its_oddities_are_reported(tmp_path):
    result = scenarium.validate(shared_data("simbel/ESG"), format="simbel", report=tmp_path / "report.html")
    assert [failure.split(":")[0] for failure in result.failures] == ["Scenario counts (start)"]
    assert "ActionsAutres.csv 49" in (tmp_path / "report.html").read_text()
    assert {"ActionsGlobales", "10-year bond"} <= {test["name"] for test in result.tests if test["status"] == "passed"}


def test_names_stay_text_and_a_rejected_run_must_be_asked_for(tmp_path):
    name = '=cmd|" ,x;<b>'
    assets = {"assets": {name: {"model": "black_scholes", "parameters": {"volatility": 0.2}}}, "correlations": {}}
    paired = {"simulation.sampling": "antithetic"}
    run = small_run(small_config(tmp_path), tmp_path / "out", overrides=REJECTED | assets | paired)
    done = command("export", run.run, "--to", tmp_path / "a.csv")
    assert (done.exit_code, "--allow-rejected" in done.stderr, (tmp_path / "a.csv").exists()) == (2, True, False)
    for format in ("csv", "xlsx", "prophet", "moodys"):
        scenarium.export(run, tmp_path / f"a.{format}", format=format, allow_rejected=True)
        assert read_back(tmp_path / f"a.{format}", format).layout.assets == (name,)
    assert ",\"'=CMD" in (tmp_path / "a.prophet").read_text()
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert ({cell.data_type for cell in book["scenarios"][1]}, book["about"]["B1"].value) == ({"s"}, run.run_id)
    assert scenarium.validate(tmp_path / "a.csv", report=tmp_path / "r.html").status == "passed"
    assert "<b>" not in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"format": "cvs"}, "Did you mean csv"),
        ({"maturities": "12"}, "12 is not stored"),
        ({"scenarios": "1-601"}, "601 is not stored"),
        ({"times": "soon"}, "not understood"),
        ({"separator": ",", "decimal": ","}, "cannot be used together"),
        ({"stress": "rates_up"}, "no stressed set"),
        ({"format": "moodys", "times": "0,1,5"}, "even steps"),
        ({"format": "simbel", "layout": {"equity": "stocks"}}, "no asset named"),
        ({"format": "simbel", "layout": {"price_indices": "equities"}}, "Did you mean equity"),
    ],
)
def test_a_refused_export_leaves_nothing(run, tmp_path, options, words):
    with pytest.raises(scenarium.InputError, match=words):
        scenarium.export(run, tmp_path / "set", **options)
    assert not list(tmp_path.iterdir())


def test_an_export_replaces_nothing_unasked(run, tmp_path):
    (tmp_path / "mine.csv").write_text("mine")
    for target, options in ((tmp_path / "mine.csv", {}), (tmp_path, {"overwrite": True}), (Path(run.run, "a"), {})):
        with pytest.raises(scenarium.InputError, match="--to"):
            scenarium.export(run, target, format="simbel", **options)
    assert (tmp_path / "mine.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,0,1\n1,1,0.9\n2,0,1\n2,1,x\n", "row 5, column deflator: 'x' is not a number"),
        ("1,0,1\n1,1,\n", "row 3, column deflator: There is no number"),
        ("1,0,1\n1,1,0.9\n2,0,1\n", "row 4: Scenario 2 has 1 rows"),
        ("1,0,1\n1,1,0.9\n2,0,1\n2,2,0.9\n", "row 5: This row is not"),
        ("1,0,1\n2,0,1\n1,1,0.9\n2,1,0.9\n", "Sort the rows by scenario"),
        ("1,0,1\n1,1,0,9\n", "row 3: There are more values"),
        ("", "holds no scenario"),
    ],
)
def test_a_faulty_file_is_refused_at_its_row(tmp_path, rows, words):
    (tmp_path / "set.csv").write_text("scenario,time,deflator\n" + rows)
    with pytest.raises(scenarium.InputError, match=words):
        scenarium.validate(tmp_path / "set.csv", report=tmp_path / "r.html")


@pytest.mark.parametrize("format", FORMATS)
def test_a_file_of_another_kind_is_refused(tmp_path, format):
    (tmp_path / "set").write_bytes(bytes(range(256)))
    assert command("validate", tmp_path / "set", "--format", format).exit_code == 2
