"""What the readers of scenario sets make of odd names and faulty files."""

import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import scenarium
from scenarium.tasks.exchange.formats import FORMATS
from scenarium.tasks.exchange.stages import read_set
from support.sets import joined, made_up, read_whole, write_set

NAMES = (
    *(
        "SCPI|OPCI",
        "a;b",
        "a,b",
        ";" * 60,
        "x;scenario;time;y",
        "1,5",
        "10",
        "NA",
        "nan",
        "True",
        "##END##",
        "{a}",
        "a\\b",
    ),
    *('"a"', 'a"b', "'a'", "l'or", "b'", "=1+1", '="a"', "-a", "@a", "#a", "<b>&amp;", "_x0041_"),
    *(
        "a",
        " a",
        "a ",
        " ",
        "a b",
        "a  b",
        "a\u00a0b",
        "a\u2028b",
        "a\u2013b",
        "m²",
        "m2",
        "Société",
        "Straße",
        "İş",
        "株式",
    ),
)
DIALECTS = [(separator, decimal) for separator in ",;|\t" for decimal in ".," if separator != decimal]
LAYOUTS = [*((format, {}) for format in FORMATS), ("moodys", {"orientation": "wide"})]


@pytest.mark.parametrize(("format", "layout"), LAYOUTS, ids=str)
def test_every_layout_reads_back_any_name_in_any_dialect(tmp_path, format, layout):
    written = joined(made_up(NAMES))
    # SimBEL's files have fixed names, and Prophet's classes have no case.
    names, columns = {
        "simbel": (("ActionsGlobales", "ActionsAutres", "Immobilier"), None),
        "prophet": (tuple(name.upper().lower() for name in NAMES), slice(None)),
    }.get(format, (NAMES, slice(None)))
    for number, (separator, decimal) in enumerate(DIALECTS if FORMATS[format].dialect else DIALECTS[:1]):
        write_set(tmp_path / str(number), format, NAMES, layout, separator, decimal)
        back = read_whole(tmp_path / str(number), format)
        assert back.layout.assets == names
        assert_allclose(back.deflator, written.deflator, rtol=1e-15)
        if columns:
            assert_allclose(back.total_return_index, written.total_return_index, rtol=1e-13)
            assert_allclose(back.variables["income_yield"], written.variables["income_yield"], rtol=1e-13)


def table(tmp_path, text):
    (tmp_path / "set").write_text(text)
    return tmp_path / "set"


@pytest.mark.parametrize("name", ["SCPI|OPCI", "a;b"])
def test_another_separator_may_stand_unquoted_in_a_name(tmp_path, name):
    back = read_whole(table(tmp_path, f"scenario,time,total_return_index_{name}\n1,0,1\n1,1,1.5\n"), "csv")
    assert (back.layout.assets, back.total_return_index.tolist()) == ((name,), [[[1], [1.5]]])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,0,1,,7\n1,1,0.9\n", "row 2: There are more values"),
        ("1,0,True\n1,1,False\n", "row 2, column deflator: 'True' is not a number"),
        ("1,0,1\n1,inf,0.9\n", "not all years"),
    ],
)
def test_a_faulty_row_is_refused(tmp_path, rows, words):
    with pytest.raises(scenarium.InputError, match=words):
        read_whole(table(tmp_path, "scenario,time,deflator\n" + rows), "csv")


def test_a_yield_without_its_index_is_reported(tmp_path):
    path = table(tmp_path, "scenario,time,total_return_index_a,income_yield_b\n1,0,1,0\n1,1,1,0\n")
    outside = read_set(path, "csv", {})
    assert "income_yield" not in joined(outside.stream).variables
    assert [(finding.place, finding.check) for finding in outside.findings] == [("b", "Not tested"), ("", "")]
    assert "no income yield for a" in outside.findings[1].cause


@pytest.mark.parametrize("format", FORMATS)
def test_an_empty_zip_or_file_is_called_empty(tmp_path, format):
    zipfile.ZipFile(tmp_path / "set.zip", "w").close()
    for path, words in ((tmp_path / "set.zip", "This zip is empty"), (table(tmp_path, ""), "The file is empty")):
        with pytest.raises(scenarium.InputError, match=words):
            scenarium.validate(path, format=format)


def test_simbels_links_are_read_by_name_and_an_unknown_type_is_reported(tmp_path):
    write_set(tmp_path / "ESG", "simbel")
    links = pd.read_csv(path := tmp_path / "ESG/noms_liens.csv", sep=";")
    links.replace("Immo", "Imo").iloc[:, ::-1].to_csv(path, sep=";", index=False)
    outside = read_set(tmp_path / "ESG", "simbel", {})
    assert joined(outside.stream).layout.assets == ("ActionsGlobales", "ActionsAutres")
    assert "Immobilier.csv is not tested. Did you mean Immo?" in str(outside.findings[-1])


def test_a_stray_cell_far_from_the_table_is_refused(tmp_path):
    write_set(path := tmp_path / "set.xlsx", "xlsx")
    book = openpyxl.load_workbook(path)
    book["scenarios"]["XFD1048576"] = "x"
    book.save(path)
    with pytest.raises(scenarium.InputError, match="1,048,576 rows and 16,384 columns"):
        read_whole(path, "xlsx")


def test_a_sheet_with_other_columns_is_reported(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "set.xlsx") as book:
        for number, name in enumerate(("deflator", "cpi")):
            pd.DataFrame({"scenario": number, "time": [0, 1], name: 1.0}).to_excel(book, sheet_name=name, index=False)
    outside = read_set(path, "xlsx", {})
    assert len(joined(outside.stream)) == 1
    assert ["other columns" in finding.cause for finding in outside.findings] == [True]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data.drop_vars("maturity"), "maturity: This dimension has no values"),
        (lambda data: data.assign(maturity=[1, np.inf]), "maturity: These are not all years"),
        (lambda data: data.assign(time=data.time.assign_attrs(units="months")), "time: Its units are months"),
        (lambda data: data.assign(cpi=data.cpi.astype(str)), "cpi: This variable does not hold numbers"),
    ],
)
def test_a_faulty_dataset_is_refused(tmp_path, change, words):
    write_set(tmp_path / "set", "netcdf")
    change(xr.load_dataset(tmp_path / "set").drop_encoding()).to_netcdf(tmp_path / "changed")
    with pytest.raises(scenarium.InputError, match=words):
        read_whole(tmp_path / "changed", "netcdf")
