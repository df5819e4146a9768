"""A set passes only if its deflator, its cash and all its assets were tested."""

import datetime as dt
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import scenarium
from scenarium.tasks.exchange.formats import FORMATS
from scenarium.tasks.exchange.layout_options import Context, Dialect, LayoutOptions
from scenarium.tasks.exchange.series import Block, Series, Stream
from scenarium.tasks.reporting import charts
from support.commands import command, replace_in
from support.runs import small_config, small_run
from support.sets import read_whole

TIMES, COUNT = np.arange(4.0), 4
SHARES = "ESG.Assets.EquityAssets.equity.TotalReturn"


@pytest.fixture(autouse=True)
def _no_charts(monkeypatch):
    """Drawing takes most of a small validation's time."""
    monkeypatch.setattr(charts, "validation_charts", lambda _: {"fans": [], "martingales": [], "targets": []})


def write(path, format, growth=1.03, without=(), maturities=(1, 2, 3), **layout):
    """A world with no risk and a rate of 3 %, in which shares grow as they are told."""
    columns = {"deflator": 1.03**-TIMES, "cash_index": 1.03**TIMES, "total_return_index_equity": growth**TIMES}
    columns |= {f"zero_rate_{maturity}": np.full(len(TIMES), 0.03) for maturity in maturities}
    columns = {name: values for name, values in columns.items() if name not in without}
    values = np.tile(np.column_stack(list(columns.values())), (COUNT, 1, 1))
    stream = Stream(TIMES, list(map(Series.named, columns)), lambda: iter([Block(np.arange(1.0, COUNT + 1), values)]))
    dialect = FORMATS[format].dialect or Dialect(",", ".")
    context = Context({"initial_shock": {}}, dt.date(2023, 3, 31), "EUR", COUNT, dialect, LayoutOptions(**layout))
    FORMATS[format].write(stream, path, context)
    return path


def validated(path, format="csv", **options):
    return scenarium.validate(path, format=format, report=path.parent / "report.html", **options)


def verdict(result):
    return Path(result.report).read_text().split('id="verdict"')[1].split("</div>")[0]


@pytest.mark.parametrize("orientation", ["long", "wide"])
@pytest.mark.parametrize("layout", [{}, {"returns": "index"}, {"returns": "rate"}])
def test_moodys_indices_are_written_read_and_tested(tmp_path, orientation, layout):
    path = write(tmp_path / "set", "moodys", growth=1.10, orientation=orientation)
    assert all(name in path.read_text() for name in (f"{SHARES}Index", "NominalYieldCurve.CashTotalReturnIndex"))
    result = validated(path, "moodys", layout=layout)
    tests = {test["name"]: test for test in result.tests if test["family"] == "martingale"}
    assert (result.status, result.untested, tests["Cash"]["status"]) == ("failed", [], "passed")
    assert_allclose(tests["equity"]["data"]["gap"], (1.10 / 1.03) ** TIMES - 1, atol=1e-12)


@pytest.mark.parametrize(
    ("layout", "values"),
    [({}, (1, 1.1, 1.1)), ({"returns": "rate"}, (0, 0.1, 0.1)), ({"returns": "index"}, (1, 1.1, 1.21))],
)
def test_moodys_period_returns_are_still_read(tmp_path, layout, values):
    rows = "".join(f"1,{step},{value}\n" for step, value in enumerate(values))
    (path := tmp_path / "set").write_text(f"Trial,Timestep,{SHARES}\n{rows}")
    stream = FORMATS["moodys"].read(path, LayoutOptions(**layout))
    assert_allclose(next(stream.blocks()).values.ravel(), [1, 1.1, 1.21])


def test_an_index_is_taken_before_its_returns(tmp_path):
    (path := tmp_path / "set").write_text(f"Trial,Timestep,{SHARES},{SHARES}Index\n1,0,0,1\n1,1,0.5,1.5\n")
    assert read_whole(path, "moodys").total_return_index.ravel().tolist() == [1, 1.5]


def renamed(path, format):
    """Give the shares a name that no reader knows, and return it."""
    name = "total_return_index_equity"
    if format == "parquet":
        pd.read_parquet(path).rename(columns={name: "DAX"}).to_parquet(path)
    elif format == "xlsx":
        table = pd.read_excel(path, engine="calamine").rename(columns={name: "DAX"})
        with path.open("wb") as file:
            table.to_excel(file, index=False, engine="openpyxl")
    elif format == "netcdf":
        data = xr.load_dataset(path).drop_encoding()
        data.assign(DAX=data.total_return_index[:, :, 0].drop_vars("asset")).drop_dims("asset").to_netcdf(path)
    elif format == "simbel":
        replace_in(path / "noms_liens.csv", "Globales.csv;Action", "Globales.csv;Aktie")
        (path / "Simulation_Indices/ActionsAutres.csv").write_bytes(
            (path / "Simulation_Indices/Immobilier.csv").read_bytes()
        )
        return "ActionsGlobales.csv"
    elif format == "prophet":
        path.write_text(path.read_text().replace("EQUITY,RET_IDX", "DAX,TRI"))
        return "EUR/DAX/TRI/0"
    else:
        replace_in(path, name if format == "csv" else f"{SHARES}Index", "DAX")
    return "DAX"


@pytest.mark.parametrize("format", FORMATS)
def test_an_unrecognised_asset_denies_a_pass_until_it_is_mapped_or_ignored(tmp_path, format):
    assert validated(write(tmp_path / f"sound.{format}", format), format).status == "passed"
    name = renamed(path := write(tmp_path / f"set.{format}", format, growth=1.10), format)
    result = validated(path, format)
    assert (result.status, result.untested, result.failures) == ("incomplete", [name], [])
    assert all(words in verdict(result) for words in ("not a pass", name, "--ignore"))
    result = validated(path, format, names={name: "total_return_index_dax"})
    assert (result.status, result.untested) == ("failed", [])
    assert any(failure.startswith("dax (martingale)") for failure in result.failures)
    result = validated(path, format, ignore=[name[:-1] + "*"])
    assert (result.status, result.untested, result.ignored) == ("passed", [], [name])
    assert name in verdict(result)


def test_the_command_has_an_exit_status_for_each_result(tmp_path):
    renamed(path := write(tmp_path / "set", "csv", growth=1.10), "csv")
    words = ("validate", path, "--report", tmp_path / "r.html")
    done = command(*words, "--json")
    assert (done.exit_code, *map(json.loads(done.stdout).get, ("status", "untested"))) == (3, "incomplete", ["DAX"])
    assert "Not tested: DAX.\nValidation is incomplete." in command(*words).stdout
    for more, status in (
        (("--ignore", "DAX"), 0),
        (("--ignore", "CAC"), 3),
        (("--map", "DAX=total_return_index_dax", "--ignore", "*"), 1),
        (("--map", "CAC=total_return_index_cac"), 2),
        (("--map", "DAX=shares"), 2),
    ):
        assert command(*words, *more).exit_code == status, more


@pytest.mark.parametrize(
    ("options", "untested", "once_ignored"),
    [
        ({"maturities": ()}, "deflator", "passed"),
        ({"maturities": (10,)}, "deflator", "passed"),
        ({"maturities": (), "without": ["deflator"]}, "deflator", "passed"),
        ({"maturities": (2,), "without": ["cash_index", "total_return_index_equity"]}, "deflator", "passed"),
        ({"maturities": (), "without": ["cash_index", "total_return_index_equity"]}, "the whole set", "incomplete"),
        ({"without": ["deflator", "cash_index"]}, "the whole set", "incomplete"),
    ],
    ids=str,
)
def test_a_deflator_that_no_test_reaches(tmp_path, options, untested, once_ignored):
    result = validated(path := write(tmp_path / "set", "csv", **options))
    assert (result.status, result.untested) == ("incomplete", [untested])
    assert validated(path, ignore="*").status == once_ignored


def test_what_a_reader_passes_over_is_named(tmp_path):
    book = openpyxl.load_workbook(path := write(tmp_path / "set.xlsx", "xlsx"))
    book.create_sheet("empty")
    book.create_sheet("property").append([1, 1.1, 1.2])
    book.save(path)
    assert validated(path, "xlsx").untested == ["property"]

    xr.Dataset({"deflator": ("time", [1.0])}).to_netcdf(path := write(tmp_path / "set.nc", "netcdf"), "a", group="usd")
    assert validated(path, "netcdf").untested == ["usd"]

    indices = write(tmp_path / "ESG", "simbel") / "Simulation_Indices"
    (indices / "Gold.csv").write_bytes((indices / "Immobilier.csv").read_bytes())
    (indices / "Immobilier.csv").write_text("0;1;2;3;4\n" + f"{';'.join(str(1.03**t) for t in range(5))}\n" * COUNT)
    assert validated(indices.parent, "simbel").untested == ["Gold.csv", "Immobilier.csv"]

    pd.read_csv(path := write(tmp_path / "set", "csv")).assign(income_yield_gold=0.0).to_csv(path)
    assert validated(path).untested == ["column 1", "gold"]


def test_exports_with_no_deflator_are_incomplete_and_not_failed(tmp_path):
    rates = {"volatility": 0.047, "elasticity": 0.84, "median_rate": 0.02, "log_variance": 0.74}
    rates |= {"pricing_mean_reversion": 0.05, "pricing_volatility": 0.005}
    overrides = {
        "simulation": {"measure": "real_world", "years": 3, "scenarios": 200, "maturities": [1, 2, 3]},
        "rates": {"model": "ahmad_wilmott", "parameters": rates},
        "assets": {"equity": {"model": "black_scholes", "parameters": {"volatility": 0.05}}},
        "correlations": {},
        "real_world": {"excess_returns": {"equity": 0.04}},
    }
    run = small_run(small_config(tmp_path), tmp_path / "out", overrides=overrides)
    for format in sorted(set(FORMATS) - {"simbel"}):
        export = scenarium.export(run, path := tmp_path / format, format=format)
        result = validated(path, format, ignore="*")
        assert (result.status, result.untested) == ("incomplete", ["the whole set"]), result.failures
        Path(export.receipt).unlink()
        layout = {"measure": "real_world"} if FORMATS[format].dialect else {}
        assert validated(path, format, layout=layout).status == "incomplete"
