"""Policy and mortality tables as back offices write them, each of which was once misread or refused."""

import numpy as np
import pytest

import scenarium
from scenarium.data_contracts.products import schemas
from scenarium.data_contracts.tables import large
from support.commands import write_config
from support.data import DATE, EXAMPLE, MARKET
from support.layouts import POLICIES, SAVINGS
from support.tables import checked, only_error, read, rows, said

HEADER = ["age", "sex", "duration", "count", "premiums", "euro_fund", "unit_fund", "equity", "cash"]
BOOK = [
    [38, "F", 1, 1200, 24_000_000, 8_000_000, 15_000_000, 0.8, 0.2],
    [44, "M", 3, 900, 27_000_000, 9_000_000, 18_500_000, 0.7, 0.3],
    [52, "F", 6, 1500, 66_000_000, 35_000_000, 36_000_000, 0.6, 0.4],
    [57, "M", 2, 1100, 61_000_000, 22_000_000, 34_000_000, 0.6, 0.4],
    [63, "F", 9, 1300, 85_000_000, 58_000_000, 41_000_000, 0.5, 0.5],
    [68, "M", 4, 700, 56_000_000, 30_000_000, 25_000_000, 0.4, 0.6],
    [74, "F", 12, 600, 42_000_000, 38_000_000, 14_000_000, 0.3, 0.7],
]
COLUMNS = (*HEADER[:7], "share_1", "share_2")
TRUTH = [[age, sex == "F", *rest] for age, sex, *rest in BOOK]


def csv(lines, delimiter=","):
    return "".join(delimiter.join(map(str, line)) + "\n" for line in lines)


def renamed(**names):
    return csv([[names.get(name, name) for name in HEADER], *BOOK])


def labelled(title, labels):
    return csv([[title, *HEADER], *([label, *row] for label, row in zip(labels, BOOK, strict=True))])


def in_euros(row):
    return [*row[:4], *(f"{amount:,} €".replace(",", "\u00a0") for amount in row[4:7]), *row[7:]]


FILES = {
    "plain": renamed(),
    "a usual name": renamed(euro_fund="Fonds en euros"),
    "currency codes": renamed(**{name: f"{name} (EUR)" for name in HEADER[4:7]}),
    "currency signs": csv([HEADER, *map(in_euros, BOOK)], ";").encode("cp1252"),
    "sex as 1 and 2": renamed().replace(",M,", ",1,").replace(",F,", ",2,"),
    "references with #": labelled("id", ["A0", "#1", "A2", "#3", "A4", "#5", "A6"]),
    "a product called Total": labelled("product", (["Multi Vie", "Total Epargne"] * 4)[:7]),
}
DOTS = """age;sex;duration;count;premiums;euro_fund;unit_fund
38;F;1;12;480.000;160.000;300.000
44;M;3;9;540.000;180.000;370.000
52;F;6;15;1.320.000;700.000;720.000
57;M;2;11;1.220.000;440.000;680.000
63;F;9;13;1.700.000;1.160.000;820.000
68;M;4;7;1.120.000;600.000;500.000
74;F;12;6;840.000;760.000;280.000
"""


@pytest.fixture(params=["small", "large"])
def _any_size(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(large, "_LARGE_BYTES", 0)


at_any_size = pytest.mark.usefixtures("_any_size")


def policies(content, **options):
    return read(content, "policies", POLICIES, **options)


def savings(content, **options):
    return read(content, "policies", SAVINGS, **options)


@at_any_size
@pytest.mark.parametrize("name", FILES)
def test_the_same_policies_however_they_are_written(name):
    assert rows(policies(FILES[name]), *COLUMNS) == TRUTH


@at_any_size
def test_an_accounting_dash_is_zero():
    table = policies(renamed().replace(",8000000,", ", - ,"))
    assert table.column("euro_fund").tolist() == [0, *(row[5] for row in BOOK[1:])]


@at_any_size
def test_a_column_has_one_convention_for_thousands():
    expected = [[int(cell.replace(".", "")) for cell in line.split(";")[4:]] for line in DOTS.splitlines()[1:]]
    assert rows(policies(DOTS), "premiums", "euro_fund", "unit_fund") == expected


@at_any_size
@pytest.mark.parametrize("name", ["TMG", "Taux technique", "Technical rate", "Taux minimum garanti"])
def test_a_guaranteed_rate_under_a_usual_name_is_read(name):
    table = savings(f"age,PM,{name}\n50,45,3.5%\n60,40,4.5%\n")
    assert rows(table, "age", "reserves", "guaranteed_rate") == [[50, 45, 0.035], [60, 40, 0.045]]
    assert not said(table.findings, "warning")


NEAR_MISSES = [
    (policies, renamed(euro_fund="Encours du fonds euro net"), "euro_fund", "Encours du fonds euro net"),
    (policies, renamed(euro_fund="euro_fnud"), "euro_fund", "euro_fnud"),
    (policies, renamed(unit_fund="Provision UC"), "unit_fund", "Provision UC"),
    (savings, "age,PM,Taux garanti net\n50,45,3.5%\n60,40,4.5%\n", "guaranteed_rate", "Taux garanti net"),
]


@at_any_size
@pytest.mark.parametrize(("reader", "text", "column", "title"), NEAR_MISSES, ids=[miss[3] for miss in NEAR_MISSES])
def test_a_near_miss_is_refused_and_either_remedy_works(reader, text, column, title):
    error = only_error(reader, text)
    assert f"{title!r} is not read, and {column} is taken as 0" in error
    assert f'policies.columns = {{ {column} = "{title}" }}' in error
    assert f"policies.constants = {{ {column} = 0 }}" in error
    assert rows(reader(text, columns={column: title}), column) == rows(reader(text.replace(title, column)), column)
    assert not reader(text, constants={column: 0}).column(column).any()


@at_any_size
@pytest.mark.parametrize(
    ("reader", "text", "column"),
    [(policies, renamed(euro_fund="Poche A"), "euro_fund"), (savings, "age,PM,Poche A\n50,45,3%\n", "guaranteed_rate")],
    ids=["euro_fund", "guaranteed_rate"],
)
def test_any_other_unread_number_beside_a_default_draws_a_warning(reader, text, column):
    table = reader(text)
    assert column not in table.frame
    assert "Columns not used: Poche A" in said(table.findings, "warning")
    assert f"{column} is taken as 0" in said(table.findings, "warning")


@at_any_size
def test_unread_text_beside_a_default_is_only_noted():
    table = savings("age,PM,Produit\n50,45,Vie\n60,40,Retraite\n")
    assert "Columns not used: Produit" in said(table.findings, "note")
    assert not said(table.findings, "warning")


FIRST, SECOND = "A,40,100\nA,50,250\n", "B,60,410\nB,70,30\n"
TOTALS = {
    "last": f"{FIRST}{SECOND}Total,,790\n",
    "first": f"Total,,790\n{FIRST}{SECOND}",
    "in the ages": f"{FIRST}{SECOND},Total,790\n",
    "with a mean age": f"{FIRST}{SECOND}TOTAL,55,790\n",
    "of any name": f"{FIRST}{SECOND}Portefeuille,,790\n",
    "of no name": f"{FIRST}{SECOND},,790\n",
    "subtotals": f"{FIRST}Total A,,350\n{SECOND}Total B,,440\nTotal,,790\n",
    "subtotals above": f"Total A,,350\n{FIRST}Total B,,440\n{SECOND}",
    "and an average": f"{FIRST}{SECOND}Total,,790\nAverage,55,197.5\n",
}
SAVERS = [[40, 100], [50, 250], [60, 410], [70, 30]]


@at_any_size
@pytest.mark.parametrize("name", TOTALS)
def test_a_row_of_sums_is_left_out_with_a_note(name):
    table = savings("product,age,reserves\n" + TOTALS[name])
    assert rows(table) == SAVERS
    assert "Its amounts are the sums" in said(table.findings, "note")
    assert not said(table.findings, "warning")


@at_any_size
def test_a_last_policy_with_no_age_is_no_footer():
    text = f"product,age,reserves\n{FIRST}{SECOND}Retraite,,500\n"
    assert "row 6: age is empty" in only_error(checked, text, "policies", SAVINGS)


@at_any_size
def test_a_total_with_too_many_cells_is_refused():
    text = "product,age,reserves\nA,40,100\nTotal,40,100,50\n"
    assert "row 3: There are more values than column names" in only_error(savings, text)


@at_any_size
def test_a_total_that_the_rows_do_not_reach_draws_a_warning():
    table = savings(f"product,age,reserves\n{FIRST}{SECOND}Total,,990\n")
    assert rows(table) == SAVERS
    assert "row 6. It is called a total, but the rows do not add up to it" in said(table.findings, "warning")


@at_any_size
def test_a_valid_row_called_total_that_is_no_sum_is_data():
    table = savings(f"product,age,reserves\n{FIRST}{SECOND}Total,55,990\n")
    assert sorted(rows(table)) == sorted([*SAVERS, [55, 990]])
    assert "row 6: It is labelled 'Total'" in said(table.findings, "warning")


@at_any_size
@pytest.mark.parametrize(("setting", "reserves"), [(None, [10, 20, 30]), (False, [10, 20, 30]), (True, [10, 20])])
def test_a_sum_that_may_be_chance_is_settled_by_a_key(setting, reserves):
    table = savings("age,reserves\n40,10\n50,20\n60,30\n", **({} if setting is None else {"total_row": setting}))
    assert table.column("reserves").tolist() == reserves
    assert ("policies.total_row" in said(table.findings, "warning")) == (setting is None)


@pytest.mark.parametrize(
    ("money", "marks", "encoding"),
    [("{} €", "\u00a0,", "cp1252"), ("€{}", ".,", "utf-8-sig"), ("EUR {}", ",.", "utf-16"), ("${}", "'.", "ascii")],
)
def test_a_file_above_two_megabytes_with_signs_units_and_totals(money, marks, encoding):
    def written(cents):
        digits = f"{cents // 100:,}.{cents % 100:02}".translate(str.maketrans(",.", marks))
        return money.format(digits if cents else "-")

    random, count = np.random.default_rng(1), 50_000
    ages, sexes, cents = (
        random.integers(20, 90, count),
        random.integers(0, 2, count),
        random.integers(1, 10**8, (count, 3)),
    )
    cents[::97, 1] = 0
    lines = [
        [f"P{row}", ages[row], sexes[row] + 1, *map(written, amounts)] for row, amounts in enumerate(cents.tolist())
    ]
    lines.insert(20_000, ["Sous-total", "", "", *map(written, cents[:20_000].sum(axis=0).tolist())])
    head = [["Extract of 31/03/2023"], ["Ref", "Age", "Sexe", "Primes", "Fonds en euros", "UC"]]
    units = ["", "years", "", *[money.format("").strip()] * 3]
    content = csv([*head, units, *lines, ["Total", "", "", *map(written, cents.sum(axis=0).tolist())]], ";").encode(
        encoding
    )
    assert len(content) > 2_000_000
    table = policies(content)
    expected = np.column_stack([ages, sexes, cents / 100]).tolist()
    assert sorted(rows(table, "age", "sex", "premiums", "euro_fund", "unit_fund")) == sorted(expected)
    assert "row 20004, row 50005. Its amounts are the sums" in said(table.findings, "note")


@at_any_size
@pytest.mark.parametrize(
    ("line", "cause"),
    [("{0},X{0},100,50", "sex is"), ("{0},M,-{0},50", "premiums = -"), ("{0},M,,50", "premiums is empty")],
)
def test_hundreds_of_rows_with_one_fault_are_one_error(line, cause):
    text = "age,sex,premiums,euro_fund\n" + "".join(line.format(20 + row // 10) + "\n" for row in range(500))
    error = only_error(checked, text, "policies", POLICIES)
    assert f"row 2: {cause}" in error
    assert "The same goes for 499 more" in error


MEN, WOMEN = ({age: round(level * 1.09 ** (age - 40), 6) for age in range(30, 100)} for level in (0.002, 0.001))
BY_ROW = csv(
    [["age", "sexe", "qx"], *([age, sex, q] for sex, qx in (("H", MEN), ("F", WOMEN)) for age, q in qx.items())]
)


def by_column(*titles):
    return csv([["age", *titles], *([age, MEN[age], WOMEN[age]] for age in MEN)])


def mortality(content, **options):
    return read(content, "mortality", schemas.MORTALITY, **options)


@pytest.mark.parametrize("titles", [("qx", "qy"), ("male", "female"), ("Hommes", "Femmes"), ("qx_m", "qx_f")])
def test_a_column_for_each_sex(titles):
    expected = [[age, sex, rates[age]] for age in MEN for sex, rates in enumerate((MEN, WOMEN))]
    assert rows(mortality(by_column(*titles)), "age", "sex", "qx") == expected


def test_one_column_for_both_sexes_beside_another_is_never_silent():
    table = mortality(by_column("qx", "other"))
    assert rows(table) == [[age, rate] for age, rate in MEN.items()]
    assert "one table serves both sexes" in said(table.findings, "warning")
    assert "Name each sex's column" in only_error(mortality, by_column("qx", "q women smokers"))
    named = mortality(by_column("qx", "other"), columns={"male": "qx", "female": "other"})
    assert rows(named, "age", "sex", "qx") == rows(mortality(BY_ROW), "age", "sex", "qx")


def test_a_gap_within_a_mortality_column_is_refused():
    text = "age,qx\n60,0.1\n61,\n62,1\n"
    assert "row 3: qx is empty" in only_error(checked, text, "mortality", schemas.MORTALITY)


RUN = """
curve = { file = "curve.csv", ufr = 0.0345, last_liquid_point = 20 }
rates = { model = "hull_white", parameters = { mean_reversion = 0.03, volatility = 0.008 } }
assets.equity = { model = "black_scholes", parameters = { volatility = 0.18 } }
assets.property = { model = "black_scholes", parameters = { volatility = 0.075 } }
simulation = { scenarios = 256, years = 10, steps_per_year = 1, maturities = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10] }
"""
GOMPERTZ = 'mortality = { law = "gompertz", level = 0.0018, age = 40, growth = 0.085 }\n'
DEATH_FLOOR = """
kind = "death_floor"
policies = "policies.csv"
term = 10
fund = { equity = 0.6, cash = 0.4 }
unit_fee = 0.009
euro_rate = 0.015
premium_rate = "5 bp"
last_age = 85
lapse = { rates = [0.03, 0.03, 0.03, 0.03, 0.04, 0.04, 0.04, 0.04, 0.09, 0.06] }
top_up = { rate = 0.02 }
roll_forward = { years = 0.25, returns = { equity = 0.1, cash = 0.006 } }
"""
WITH_PROFITS = """
kind = "with_profits"
policies = "policies.csv"
term = 10
assets = 100.0
allocation = { bonds = 0.75, equity = 0.12, property = 0.08, cash = 0.05 }
unrealised_gains = { equity = 0.15, property = 0.1 }
bond_coupon = 0.02
loading = 0.006
expenses = 0.003
profit_share = 0.9
profit_reserve = [0.8, 0.8, 0.7, 0.7]
capitalisation_reserve = 1.5
lapse = { rate = 0.04, dynamic = true }
"""
UNIT_LINKED = """
kind = "unit_linked"
premium = 100
term = 5
age = 60
fund = { cash = 1 }
management_fee = 0.01
mortality = { file = "mortality.csv", columns = { qx = "new" } }
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    (folder / "curve.csv").write_bytes((EXAMPLE.parent / MARKET / "curve.csv").read_bytes())
    return scenarium.run(write_config(folder, RUN), DATE, out=folder / "out", direct=True, workers=1)


@pytest.fixture
def value(run, tmp_path):
    def valued(product, **tables):
        for name, content in tables.items():
            (tmp_path / f"{name}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "product.toml").write_text(product)
        return scenarium.value(run, tmp_path / "product.toml", out=tmp_path / "out", direct=True, workers=1)

    return valued


@pytest.mark.parametrize("name", ["plain", "a usual name", "references with #", "a product called Total"])
def test_the_value_of_the_death_floor(name, value):
    assert value(DEATH_FLOOR + GOMPERTZ, policies=FILES[name]).best_estimate == pytest.approx(-1_182_830, abs=2)


def test_the_value_of_amounts_with_dots_for_thousands(value):
    assert value(DEATH_FLOOR + GOMPERTZ, policies=DOTS).best_estimate == pytest.approx(-22_529, abs=0.5)


def test_the_value_of_savings_with_a_technical_rate(value):
    result = value(WITH_PROFITS + GOMPERTZ, policies="age,PM,Taux technique\n50,45,3.5%\n60,40,4.5%\n")
    assert result.best_estimate == pytest.approx(96.58, abs=0.005)


def test_a_valuation_says_that_zero_was_assumed(value):
    result = value(DEATH_FLOOR + GOMPERTZ, policies=renamed(euro_fund="Poche A"))
    assert "euro_fund is taken as 0" in said(result.findings, "warning")


def test_women_die_at_the_rates_of_their_own_column(value):
    by_row, by_sex, as_men = (
        value(
            DEATH_FLOOR + 'mortality = { file = "mortality.csv" }', policies=FILES["plain"], mortality=table
        ).best_estimate
        for table in (BY_ROW, by_column("qx", "qy"), csv([["age", "qx"], *MEN.items()]))
    )
    assert by_sex == by_row
    assert abs(as_men / by_row - 1) > 0.01


@pytest.mark.parametrize("last_row", ["63,1,\n", ""])
def test_a_mortality_column_that_ends_before_the_next(last_row, value):
    result = value(UNIT_LINKED, mortality="age,old,new\n60,0.2,0.1\n61,0.4,0.3\n62,0.6,1\n" + last_row)
    deaths = np.array([0.1, 0.9 * 0.3, 0.9 * 0.7])
    assert result.best_estimate == pytest.approx(100 * deaths @ 0.99 ** np.arange(1, 4), abs=1e-4)
    assert result.best_estimate == pytest.approx(97.491537, abs=1e-5)
