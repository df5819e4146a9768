"""Other people's files, read as they were saved."""

import datetime as dt

import numpy as np
import pytest

import scenarium
from scenarium.data_contracts.option_quotes import swaption_quotes
from scenarium.tasks.curves.building import curve_of
from scenarium.tasks.ingestion.checking import check_inputs
from scenarium.tasks.ingestion.overrides import as_overrides
from scenarium.tasks.ingestion.reading import read_inputs
from support.commands import command, write_config
from support.data import DATE, EXAMPLE, published_rates, shared_data

TERMS = [*range(1, 11), 12, 15, 20, 25, 30]


def tables(date, overrides):
    return check_inputs(
        read_inputs(EXAMPLE, dt.date.fromisoformat(date), as_overrides(overrides), only=list(overrides)), curve_of
    ).tables


@pytest.mark.parametrize(
    ("name", "options", "rows", "last"),
    [
        ("cpi_france_quarterly.csv", {}, 82, 104.6866666666666667),
        ("eonia.csv", {"unit": "%"}, 5311, -0.00451),
        ("euribor-3m-monthly.csv", {"unit": "%"}, 328, 0.022),
        ("euribor-6m-monthly.csv", {"unit": "%"}, 328, 0.02558),
        ("eurostoxx50.csv", {}, 4737, 6113.919921875),
        ("hicp_ex_tobacco.csv", {}, 150, 126.5),
        ("house_prices_france.csv", {}, 224, 127.8877),
    ],
)
def test_histories(name, options, rows, last):
    source = {"file": str(shared_data(f"history/{name}"))} | options
    table = tables("2026-06-30", {"histories.series": source, "checks.stale.waive": "old copies"})["histories.series"]
    assert (len(table.frame), table.column(table.value)[-1]) == (rows, last)


def test_the_ecb_workbook_is_the_same_wide_and_long():
    source = {"file": str(shared_data("history/ecb_aaa_spot_rates.xlsx")), "unit": "%"}
    read = tables(DATE, {"histories.wide": source | {"sheet": "PCA_Input"}, "histories.long": source | {"sheet": 2}})
    assert read["histories.wide"].frame.equals(read["histories.long"].frame)
    assert read["histories.wide"].frame.iloc[0].tolist() == [dt.date(2004, 9, 6).toordinal(), 1, 0.0229883846146041]


@pytest.mark.parametrize("date", ["2019-12-31", "2023-01-31", "2025-02-10"])
def test_market_folders(date):
    roles = {
        "curve": "curve.file",
        "caps": "rates.caps",
        "swaptions": "rates.swaptions",
        "swaption_cube": "rates.swaptions",
    }
    for path in shared_data(f"market/{date}").iterdir():
        key = roles.get(path.stem, path.stem.replace("_", "."))
        role = key.removesuffix(".file")
        overrides = as_overrides(
            {"rates": {"model": "hull_white", "parameters": {"mean_reversion": 0, "volatility": 0}}, key: str(path)}
        )
        table = check_inputs(
            read_inputs(EXAMPLE, dt.date.fromisoformat(date), overrides, only=[role]), curve_of
        ).tables[role]
        assert len(table.frame) == len(path.read_text().splitlines()) - 1


def test_grids_without_labels():
    normal = {
        "file": str(shared_data("as_saved/VolSwaptionN30092021.csv")),
        "unit": "bp",
        "axes": {"expiry": TERMS, "tenor": TERMS},
    }
    frame = tables(DATE, {"rates.swaptions": normal})["rates.swaptions"].frame
    assert (len(frame), frame.iloc[-1].tolist()) == (13 * 15 + 5 + 1, [30, 30, 0.01008])

    lognormal = {"file": str(shared_data("as_saved/VolSwaptionLN31122021.csv")), "unit": "%", "quote": "lognormal_vol"}
    table = tables(DATE, {"rates.swaptions": lognormal | {"axes": {"expiry": TERMS[:11], "tenor": TERMS}}})[
        "rates.swaptions"
    ]
    assert table.frame.iloc[0].tolist() == [1, 7, 3.1443]
    assert np.all(swaption_quotes(table, scenarium.curve(EXAMPLE, DATE)).volatility > 0)

    equity = {"file": str(shared_data("as_saved/VolImpSX5T30092021.csv")), "columns": ["maturity", "implied_vol"]}
    frame = tables(DATE, {"assets.equity.options": equity | {"constants": {"moneyness": 1}}})[
        "assets.equity.options"
    ].frame
    assert (len(frame), frame.iloc[0].tolist()) == (40, [1, 1, 0.1844])


@pytest.mark.parametrize(
    ("name", "date", "ufr"),
    [
        ("Input_swap.csv", "2021-10-31", 0.036),
        ("Input_swap.csv", "2020-12-31", 0.0375),
        ("03_eusa.xlsx", "2025-06-30", 0.033),
    ],
)
def test_saved_swaps_build_curves_near_eiopas(tmp_path, name, date, ufr):
    keys = f"quote = 'par_rate'\nunit = '%'\nufr = {ufr}\nlast_liquid_point = 20\ncredit_risk_adjustment = '10 bp'"
    config = write_config(tmp_path, f"[curve]\nfile = '{shared_data(f'as_saved/{name}')}'\n{keys}")
    assert np.abs(scenarium.curve(config, date).zero_rate(np.arange(1, 151)) - published_rates(date)).max() < 0.001


def test_the_real_curve_of_february_2025(tmp_path):
    folder = shared_data("market/2025-02-10")
    config = write_config(
        tmp_path,
        f"curve = {{ file = '{folder}/curve.csv', ufr = 0.033 }}\ninflation.swaps = '{folder}/inflation_swaps.csv'",
    )
    first = command("curve", config, "--date", "2025-02-10", "--real").stdout.splitlines()[1]
    assert float(first.split(",")[1]) == pytest.approx(1.02293 / 1.02195007 - 1, abs=1e-11)
