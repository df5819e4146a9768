import datetime as dt
import io
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarium import InputError
from scenarium.data_contracts import limits
from scenarium.data_contracts.config.tables import TableSource
from scenarium.data_contracts.findings import raise_on_errors
from scenarium.data_contracts.tables.reader import read_table

CURVE = [[0.5, 0.031], [1, 0.03472], [10, -0.0025]]
GRID = [[1, 5, 0.0121], [1, 10, 0.011], [2, 5, 0.0105]]
SWAPTIONS, OPTIONS, HISTORY = "rates.swaptions", "assets.equity.options", "histories.series"


def table(content, role="curve", **options):
    content = content.encode() if isinstance(content, str) else content
    found = read_table("file", content, role, TableSource(file="file", **options), dt.date(2023, 3, 31))
    raise_on_errors(found.findings)
    return found


def read(content, role="curve", **options):
    return table(content, role, **options).frame.to_numpy().tolist()


def workbook(formats=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell, number_format in (formats or {}).items():
            sheet[cell].number_format = number_format
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "Maturité;Taux zéro-coupon (%)\r\n6 mois;3,1\r\n1 an;3,472\r\n10 ans;-0,25\r\n".encode("cp1252"),
        "TERM\tSpot Rate\n10Y\t\u22120.25 %\n6M\t310bp\n12m\t3.472%\n".encode("utf-16"),
        'sep=,\n31/03/2023\n\n,maturity,zero_rate\n,"0,5","0,031"\n\n,1,3.472E-2\n,10,(.25%)\nNote: X, 2023\n',
        "maturity (months),zero rate (bp),comment\n6,310,a;b\n12,347.2,\n120,-25,x\nAverage,210.7\n",
        "maturity,zero_rate\nmonths,%\n6,3.1\n12,3.472\n120,-0.25\n",
        "maturity,0.5,1,10\nzero_rate,0.031,0.03472,-0.0025\n",
        "date,6M,1Y,10Y\n2023-04-28,1,1,1\n2023-03-31,0.031,0.03472,-0.0025\n2023-02-28,oops,0,0\n",
        "Code;Term;28/02/2023;31/03/2023\nA;0,5;0;3,1%\nB;1;0;3,472%\nC;10;0;-0,25%\n",
        "date,maturity,zero_rate\n31-Mar-23,0.5,.031\n31-Mar-23,1,.03472\n31-Mar-23,10,-.0025\n28 février 2023,1,0\n",
        workbook(notes=[["Read me"]], data=[["maturity", "zero_rate"], *CURVE]),
        workbook({"B2": "0.00%", "B3": "0.00%"}, data=[["maturity", "rate (%)"], *CURVE[:2], [10, -0.25]]),
    ],
    ids=range(11),
)
def test_a_curve_as_people_save_it(content):
    assert read(content) == CURVE


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Normal vol (bp)\n,5Y,10Y\n1Y,121,110\n2Y,105,\n", {}),
        ("tenor \\ expiry;1;2\n5;1,21%;1,05%\n10;1,1%;n/a\n", {}),
        (",1,2\n5,121,105\n10,110,\n", {"rows": "tenor", "unit": "bp"}),
        ("121;110\n105;\n", {"axes": {"expiry": (1, "2Y"), "tenor": (5, 10)}, "unit": "bp"}),
        ("1,5,0.0121\n2,5,0.0105\n1,10,0.011\n", {"columns": ("expiry", "tenor", "normal_vol")}),
        (
            "a,b,bid,ask\n1,5,0,0.0121\n2,5,0,0.0105\n1,10,0,0.011",
            {"columns": {"expiry": "a", "tenor": "B", "normal_vol": "ask"}},
        ),
    ],
)
def test_a_volatility_grid_in_any_layout(content, options):
    assert read(content, SWAPTIONS, **options) == GRID


def test_an_option_grid_shows_its_orientation_by_its_labels():
    expected = [[1, 0.9, 0.2], [1, 1, 0.18], [5, 0.9, 0.22], [5, 1, 0.21]]
    assert (
        read(",90%,ATM\n1,0.2,0.18\n5,0.22,0.21", OPTIONS)
        == read(",1,5\n0.9,0.2,0.22\n1,0.18,0.21", OPTIONS)
        == expected
    )


@pytest.mark.parametrize(
    "content",
    [
        'Date,Close\n3/31/2023,"4,315.05"\n1/2/2023,"3,856.09"\n4/3/2023,"4,311.05"\n',
        "date;SX5E\n02.01.2023;3.856,09\n31.03.2023;4 315,05\n15.02.2023;#N/A\n",
        "date,2023-03-31,2023-01-02\nindex,4315.05,3856.09\n",
        "date,level\n44928,3856.09\n45016,4315.05\n",
    ],
)
def test_a_history_is_sorted_and_stops_at_the_valuation_date(content):
    assert read(content, HISTORY) == [
        [dt.date(2023, 1, 2).toordinal(), 3856.09],
        [dt.date(2023, 3, 31).toordinal(), 4315.05],
    ]


@pytest.mark.parametrize(
    ("content", "role", "words"),
    [
        ("date,maturity,zero_rate\n03/02/2023,1,0.03\n", "curve", "curve.date_order"),
        ('date,index\n2023-01-31,"4,181"\n', HISTORY, "histories.series.decimal"),
        ("maturity,zero_rate,par_rate\n1,0.03,0.03\n", "curve", "curve.columns"),
        ("1,0.03\n2,0.03\n", "curve", "curve.columns"),
        ("1,5,0.0121\n1,10,0.011\n2,5,0.0105\n", SWAPTIONS, "rates.swaptions.axes"),
        (workbook(a=[["maturity", "rate"], [1, 0.03]], b=[["maturity", "rate"], [1, 0.04]]), "curve", "curve.sheet"),
        ("maturity,zero_rate\n1,0,03472\n", "curve", "row 2: There are more values than column names"),
        ("Title\n\nmaturity,zero_rate\n1,0.03\n1O,0.03\n", "curve", "row 5: maturity is '1O'"),
        ("maturity,zero_rate\n1,0.03\ntwenty,0.02674\n", "curve", "row 3: maturity is 'twenty'"),
        (",5,10\n1,0.01,O.01\n", SWAPTIONS, "row 2, column C: normal_vol is 'O.01'"),
        (workbook(a=[["maturity", "rate"], [dt.date(2023, 5, 1), 0.03]]), "curve", "turned it into a date"),
        (workbook(a=[["maturity", "rate"], [1, 0.03]])[:900], "curve", "damaged"),
        (",#REF!,5,10\n1,0.01,0.01,0.01\n", SWAPTIONS, "row 2, column B: tenor is '#REF!'"),
        ("maturity,zero_rate\n", "curve", "no rows"),
        (b"\x00\x01\x02\xff\x00\x00\x00\x00\x89", "curve", "not text"),
    ],
    ids=range(15),
)
def test_what_is_ambiguous_or_broken_is_refused_with_the_way_out(content, role, words):
    with pytest.raises(InputError, match=words):
        read(content, role)


def test_the_named_keys_settle_it():
    assert read("date,maturity,zero_rate\n03/02/2023,1,3\n", date_order="day_first", unit="%") == [[1, 0.03]]
    assert read('date,index\n2023-01-31,"4,181"\n', HISTORY, decimal=".")[0][1] == 4181
    sheets = workbook(a=[["maturity", "rate"], [1, 0.03]], b=[["maturity", "rate"], [1, 0.04]])
    assert read(sheets, sheet="B") == read(sheets, sheet=2) == [[1, 0.04]]


def test_what_is_assumed_or_left_out_is_said():
    found = table("maturity,rate,source\n1,0.03,x\nSource: a bank\n")
    assert [finding.cause for finding in found.findings] == [
        "Not read as data: row 3.",
        "Columns not used: source.",
        "The values are read as zero_rate.",
    ]
    assert table("expiry,tenor,normal_vol,wieght\n1,1,0.01,2\n", SWAPTIONS).findings[0].severity == "warning"


@pytest.mark.parametrize(
    ("limit", "content"),
    [("ROWS", "maturity,rate\n" + "1,0\n" * 99), ("UNPACKED_BYTES", workbook(a=[[1]]))],
    ids=["rows", "unpacked"],
)
def test_limits(monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 50)
    with pytest.raises(InputError, match="more than 50"):
        read(content)


@st.composite
def saved_curves(draw):
    """A curve, and one of the many ways to save it."""
    quotes = draw(st.dictionaries(st.integers(1, 600), st.integers(-999, 9999), min_size=1, max_size=12))
    delimiter, mark = draw(st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (",", ",")]))
    unit, power = draw(st.sampled_from([("", -5), ("%", -3), ("bp", -1)]))
    in_header, label = draw(st.booleans()), draw(st.sampled_from(["{}M", "{} mois", "{}m", "{} Months"]))
    header = [draw(st.sampled_from(["maturity", "Échéance", "TERM"])), draw(st.sampled_from(["zero_rate", "Taux ZC"]))]
    header[1] += f" ({unit})" if unit and in_header else ""
    rows = [
        [label.format(months), f"{Decimal(rate).scaleb(power):f}".replace(".", mark) + ("" if in_header else unit)]
        for months, rate in quotes.items()
    ]
    order, quote = draw(st.sampled_from([1, -1])), '"' if delimiter == mark or draw(st.booleans()) else ""
    lines = [delimiter.join(f"{quote}{cell}{quote}" for cell in row[::order]) for row in (header, *rows)]
    lines.insert(draw(st.integers(0, len(lines))), draw(st.sampled_from(["", delimiter])))
    lines = [
        *draw(st.sampled_from([[], ["Courbe des taux, mars 2023"]])),
        *lines,
        *draw(st.sampled_from([[], ["Source : banque"]])),
    ]
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]))
    expected = [[months / 12, float(Decimal(rate).scaleb(-5))] for months, rate in sorted(quotes.items())]
    return draw(st.sampled_from(["\n", "\r\n", "\r"])).join(lines).encode(encoding), expected


@settings(max_examples=400)
@given(saved_curves())
def test_every_way_of_saving_gives_the_same_bits(saved):
    assert read(saved[0]) == saved[1]


PIECES = [
    "maturity",
    "date",
    "expiry",
    "tenor",
    "rate",
    "vol",
    "1",
    "2Y",
    "0,5",
    "3.1%",
    "31/03/2023",
    "atm",
    "1e99",
    "-",
    '"',
    ".",
]


@settings(max_examples=500)
@given(
    st.one_of(
        st.binary(max_size=60), st.lists(st.sampled_from([*PIECES, *",,,,;\n\n\n\t "]), max_size=40).map("".join)
    ),
    st.sampled_from(["curve", SWAPTIONS, OPTIONS, HISTORY, "rates.caps"]),
)
def test_any_file_is_read_or_refused_and_never_crashes(content, role):
    try:
        outcome = read(content, role)
    except InputError as error:
        outcome = error.findings
    assert outcome
