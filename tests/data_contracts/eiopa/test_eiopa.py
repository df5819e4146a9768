import datetime as dt
import io
import re
import zipfile
from functools import cache

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import scenarium
from scenarium.data_contracts.config.loading import parse_config
from scenarium.data_contracts.eiopa import workbooks
from scenarium.data_contracts.eiopa.publication import read_publication
from scenarium.data_contracts.eiopa.table import published_table
from scenarium.tasks.curves.building import build_curve
from support import eiopa
from support.commands import write_config
from support.data import DATE, published_rates, shared_data

YEARS = np.arange(1, 151)
MONTHS = ["20160131", "20181231", "20201231", "20211231", "20221231", "20230131", "20230228", "20230331", "20260630"]
PUBLICATIONS = {f"EIOPA_RFR_{month}_Term_Structures.xlsx": month for month in MONTHS}
PUBLICATIONS |= {"December 2015.zip": "20151231", "EIOPA_RFR_20251231.zip": "20251231"}

# ISO 4217, by the name that heads the column.
CURRENCIES = {
    "Euro": "EUR", "Australia": "AUD", "Brazil": "BRL", "Bulgaria": "BGN", "Canada": "CAD", "Chile": "CLP",
    "China": "CNY", "Colombia": "COP", "Croatia": "HRK", "Czech Republic": "CZK", "Czechia": "CZK", "Denmark": "DKK",
    "Hong Kong": "HKD", "Hungary": "HUF", "Iceland": "ISK", "India": "INR", "Japan": "JPY", "Malaysia": "MYR",
    "Mexico": "MXN", "New Zealand": "NZD", "Norway": "NOK", "Poland": "PLN", "Romania": "RON", "Russia": "RUB",
    "Singapore": "SGD", "South Africa": "ZAR", "South Korea": "KRW", "Sweden": "SEK", "Switzerland": "CHF",
    "Taiwan": "TWD", "Thailand": "THB", "Turkey": "TRY", "United Kingdom": "GBP", "United States": "USD",
}  # fmt: skip
# Each begins like the code of a country in the workbook: Spain, Switzerland, China, Cyprus, Slovenia, Belgium.
LOOK_ALIKES = ["ESP", "CHE", "CNH", "CYP", "SIT", "BEF"]


def assert_each_label_finds_its_own_column(books, date):
    rows = books.rates(False)
    names = rows[1][2:]
    gone = {code for code, year in (("HRK", 2023), ("BGN", 2026)) if date.year >= year}
    for column, name in enumerate(names, 2):
        rates = [row[column] for row in rows[10:160]]
        labels = {name, name.upper(), rows[2][column].split("_")[0], CURRENCIES.get(name, name)}
        for label in labels - gone | ({"GB", "UK"} if name == "United Kingdom" else set()):
            found = read_publication(books, label, False)
            assert (found.country, found.qb is not None) == (name, True), label
            assert_array_equal(found.rates, rates)
        # So the list above lacks no currency, and those that are gone have indeed given way to the euro.
        if name not in CURRENCIES or CURRENCIES[name] in gone:
            twin = 2 + names.index("Switzerland" if name == "Liechtenstein" else "Euro")
            assert rates == [row[twin] for row in rows[10:160]], name
    for label in {*CURRENCIES.values(), *LOOK_ALIKES} - set(map(CURRENCIES.get, names)) | gone:
        with pytest.raises(scenarium.InputError, match="euro replaced" if label in gone else "has no curve"):
            read_publication(books, label, False)


@pytest.mark.parametrize("name", PUBLICATIONS)
def test_every_country_returns_its_published_rates(name, monkeypatch):
    monkeypatch.setattr(workbooks, "_sheet", cache(workbooks._sheet))
    path, date = shared_data(f"eiopa/{name}"), dt.date.fromisoformat(PUBLICATIONS[name])
    qb = path.with_name(name.replace("Term_Structures", "Qb_SW")).read_bytes()
    books = workbooks.find_workbooks(name, path.read_bytes(), qb)
    assert_each_label_finds_its_own_column(books, date)
    from_qb = []
    for adjusted in (False, True):
        rows = books.rates(adjusted)
        assert len(rows[1][2:]) >= 41
        for column, country in enumerate(rows[1][2:], 2):
            overrides = [f"curve.country={country}", f"curve.volatility_adjustment={str(adjusted).lower()}"]
            config = parse_config(b'name = "a"\ncurrency = "EUR"\ncurve.file = "f"', "config", date, overrides)
            built = build_curve(published_table(books, config, date), config, date)
            assert_allclose(built.curve.zero_rate(YEARS), [row[column] for row in rows[10:160]], rtol=0, atol=6e-6)
            from_qb.append(not built.findings)
    assert np.mean(from_qb) > 0.9


def test_our_refit_gives_eiopas_adjusted_curve(tmp_path):
    path = shared_data("eiopa/EIOPA_RFR_20251231.zip")
    config = write_config(tmp_path, f"[curve]\nfile = '{path}'\nvolatility_adjustment = '14 bp'")
    curve = scenarium.curve(config, "2025-12-31")
    assert curve.alpha == 0.0873
    assert_allclose(curve.zero_rate(YEARS), published_rates("2025-12-31", "spot_with_va"), rtol=0, atol=5.1e-6)


@pytest.fixture
def config(tmp_path):
    (tmp_path / "20230331_Term_Structures.xlsx").write_bytes(eiopa.term_structures())
    return write_config(tmp_path, '[curve]\nfile = "{date:%Y%m%d}_Term_Structures.xlsx"')


@pytest.mark.parametrize(("scale", "finding"), [(None, "no Qb"), (1.001, "does not give"), (1, None)])
def test_qb_is_used_only_where_it_agrees(config, scale, finding):
    if scale:
        config.with_name("20230331_Qb_SW.xlsx").write_bytes(eiopa.qb(scale))
    assert [finding in found.cause for found in scenarium.check(config, DATE)] == ([True] if finding else [])
    expected = eiopa.RATES if finding else eiopa.CURVE.zero_rate(YEARS)
    assert_allclose(scenarium.curve(config, DATE).zero_rate(YEARS), expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("override", ["currency=NOK", "curve.country=norway", "curve.country=NO"])
def test_a_country_is_found_by_name_code_or_currency(config, override):
    assert scenarium.curve(config, DATE, overrides=[override]).zero_rate(7) == pytest.approx(0.04)


@pytest.mark.parametrize("label", ["GBP", "GB", "uk", "United Kingdom"])
@pytest.mark.parametrize("code", ["GB", "UK"])
def test_sterling_is_found_under_either_code(label, code):
    books = workbooks.find_workbooks("a", eiopa.term_structures(country="United Kingdom", code=code))
    assert read_publication(books, label, False).rates[9] == 0.04


def test_an_empty_zip_is_called_empty(config):
    zipfile.ZipFile(config.with_name("month.zip"), "w").close()
    with pytest.raises(scenarium.InputError, match=r"month\.zip: This zip is empty"):
        scenarium.check(config, DATE, overrides=["curve.file=month.zip"])


@pytest.mark.parametrize(
    ("cell", "value", "words"),
    [
        ("XFD1048576", 1, "stray cells"),
        ("C2", "EUR_31_02_2023_SWP", "no valid date"),
        ("C5", 1e18, "last_liquid_point = 1e.18 is outside"),
    ],
)
def test_a_workbook_with_a_mistyped_cell(cell, value, words):
    book = openpyxl.load_workbook(io.BytesIO(eiopa.term_structures()))
    book["RFR_spot_no_VA"][cell] = value
    book.save(buffer := io.BytesIO())
    with pytest.raises(scenarium.InputError, match=words):
        read_publication(workbooks.find_workbooks("a", buffer.getvalue()), "EUR", False)


def test_eiopas_own_adjustment(config):
    curve = scenarium.curve(config, DATE, overrides={"curve.volatility_adjustment": True})
    assert curve.zero_rate(100) == pytest.approx(eiopa.RATES[99] + 0.002)


@pytest.mark.parametrize(
    ("date", "override", "words"),
    [
        ("2023-04-30", "curve.file=20230331_Term_Structures.xlsx", "is for 2023-03-31, not for 2023-04-30"),
        (DATE, "curve.country=Norwya", "Did you mean Norway?"),
        (DATE, "curve.ufr=0.04", "curve.ufr: EIOPA's workbook brings its own value, 0.033"),
    ],
)
def test_refusals(config, date, override, words):
    with pytest.raises(scenarium.InputError, match=re.escape(words)):
        scenarium.check(config, date, overrides=[override])
