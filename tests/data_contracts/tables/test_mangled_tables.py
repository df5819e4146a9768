"""Tables in random layouts, damaged at random: small and large CSV files, and workbooks."""

import io
import re
import time
import zipfile

import openpyxl
import pytest

from scenarium.data_contracts.cells import is_term
from scenarium.data_contracts.checks.contracts import check_cells
from scenarium.data_contracts.config.loading import parse_config
from scenarium.data_contracts.config.tables import TableSource
from scenarium.data_contracts.findings import InputError, raise_on_errors
from scenarium.data_contracts.input_file import InputFile
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.tables import large
from scenarium.data_contracts.tables.description import describe
from scenarium.data_contracts.tables.reader import read_table
from scenarium.tasks.curves.building import curve_of
from scenarium.tasks.ingestion.checking import check_inputs
from scenarium.tasks.ingestion.overrides import as_overrides
from support.draws import assert_no_traceback
from support.layouts import TODAY, Drawn, draw
from support.mangling import mangled

# Great Expectations takes a hundred times as long as the reader.
SHARE_CHECKED = 0.01
OPTIONS = "assets.equity.options"
CONFIG = b"""
name = "test"
currency = "EUR"
curve = { file = "curve", method = "log_linear" }
rates = { model = "hull_white", parameters = { mean_reversion = 0.05, volatility = 0.005 } }
assets.equity = { model = "black_scholes", parameters = { volatility = 0.2 } }
"""
CURVE = b"maturity,zero_rate\n1,0.03\n30,0.03\n"
# The layouts hold no prices.
CHAIN = "Expiry,Strike,Call,Put\n1,3600,617,111\n1,4000,377,260\n1,4400,212,484\n2,4000,563,333\n2,4400,392,539"
PRICES = Drawn(OPTIONS, [], [line.split(",") for line in CHAIN.split("\n")], spot=4000, content=CHAIN.encode())


def any_table(random):
    return PRICES if random.random() < 0.08 else draw(random.getrandbits(32))


def policies(random):
    while (drawn := draw(random.getrandbits(32))).role != "policies":
        pass
    return drawn


def workbook(rows):
    """With no time of saving in it, so that a draw can be repeated."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([float(cell) if re.fullmatch(r"-?\d+(\.\d+)?", cell) else cell or None for cell in row])
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            member = re.sub(rb"\d{4}-\d\d-\d\dT[\d:]{8}Z", b"2023-03-31T00:00:00Z", source.read(name))
            archive.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def check_as_a_run_does(drawn, content):
    overrides = {drawn.role: {"file": "file", **drawn.options}, "curve.method": "log_linear"}
    overrides |= {"assets.equity.spot": drawn.spot} if drawn.spot else {}
    config = parse_config(CONFIG, "config.toml", TODAY, as_overrides(overrides))
    files = {"curve": InputFile("curve", "curve", CURVE), drawn.role: InputFile(drawn.role, "file", content)}
    check_inputs(Inputs(TODAY, config, InputFile("configuration", "config.toml", CONFIG), (), files), curve_of)


def read(drawn, content, checked):
    source = TableSource(file="file", **drawn.options)
    table = read_table("file", content, drawn.role, source, TODAY, drawn.schema, drawn.spot)
    describe(table)
    if checked and drawn.schema:
        raise_on_errors(check_cells(table))
    elif checked:
        check_as_a_run_does(drawn, content)
    raise_on_errors(table.findings)


@pytest.mark.parametrize(("form", "draws"), [("small", 400), ("large", 150), ("workbook", 100)])
def test_a_damaged_table(form, draws, monkeypatch):
    if form == "large":
        monkeypatch.setattr(large, "_LARGE_BYTES", 0)

    def attempt(random):
        drawn = policies(random) if form == "large" else any_table(random)
        content = mangled(workbook(drawn.rows) if form == "workbook" else drawn.content, random)
        read(drawn, content, checked=random.random() < SHARE_CHECKED)

    assert_no_traceback(attempt, draws)


def test_the_checks_are_reached():
    """A fault in the configuration would refuse every draw before its table is looked at."""
    check_as_a_run_does(PRICES, PRICES.content)
    for role in ("curve", "rates.swaptions", "rates.caps", OPTIONS, "histories.series"):
        drawn = next(drawn for seed in range(200) if (drawn := draw(seed)).role == role)
        with pytest.raises(InputError, match=r"^error: file"):
            check_as_a_run_does(drawn, b"")


def test_a_long_run_of_digits_is_no_term_and_takes_no_time():
    """A search that starts again at each digit takes seconds on this."""
    start = time.process_time()
    assert not is_term("9" * 10_000 + " €x")
    assert time.process_time() - start < 0.5
