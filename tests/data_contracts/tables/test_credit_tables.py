"""Transition matrices, spreads and CDS, in the layouts that people have them in."""

import numpy as np
import pytest

from scenarium.data_contracts.checks.credit import check_matrix, check_ratings
from scenarium.data_contracts.credit_tables import transition_matrix
from scenarium.data_contracts.tables.description import describe
from support.data import ROOT
from support.tables import checked, only_error, read, rows, said

MATRIX, SPREADS = "credit.c.transitions", "credit.c.spreads"
PLAIN = "from,BBB,B,D,NR\nBBB,0.9,0.05,0,0.05\nB,0.1,0.7,0.1,0.1\n"


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "Transitions\n\nFrom/To (%);BBB;B;D;NR;Total\nBBB;90,0;5,0;-;5,0;100\nB;10;70;10;10;100\nSource: S&P\n",
        ",WR,Default,B,BBB\nBBB,5%,0%,5%,90%\nB,10%,10%,70%,10%\nDefault,0%,100%,0%,0%\n",
        "from,to,probability\nBBB,BBB,0.9\nBBB,B,0.05\nB,BBB,0.1\nB,B,0.7\nB,Default,0.1\nDefault,Default,1\n",
    ],
)
def test_a_matrix_is_read_by_its_names_and_keeps_its_order(text):
    table = read(text, MATRIX)
    ratings, matrix = transition_matrix(table)
    assert ratings == ("BBB", "B")
    np.testing.assert_allclose(matrix, [[0.9, 0.05, 0], [0.1, 0.7, 0.1], [0, 0, 1]])
    assert describe(table)["columns"][0]["range"].startswith("BBB, B")


@pytest.mark.parametrize(
    "text",
    [
        "Rating,Term,Spread (bp)\nAA,2Y,-10\nAA,5Y,50\nB,5Y,400\n",
        "bp,2Y,5Y\nAA,-10,50\nB,,400\n",
        "maturity,AA,B\n2,-0.1%,\n5,0.5%,4%\n",
    ],
)
def test_spreads_come_as_records_or_as_a_grid(text):
    found = rows(read(text, SPREADS), "rating", "maturity", "spread")
    assert found == [["AA", 2, -0.001], ["AA", 5, 0.005], ["B", 5, 0.04]]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (PLAIN.replace("0.7", "0.8"), "row 3, column B: The probabilities from B sum to 110.00%."),
        (PLAIN.replace("0.7", "0.6"), "The probabilities from B sum to 90.00%."),
        (PLAIN.replace("\nB,", "\nBB,"), "BB has a row, but no column."),
        (PLAIN + "D,0,0.1,0.9,0\n", "10.00% of defaulted issuers leave default."),
        (PLAIN.replace(",D,", ",C,"), "The matrix has no columns of defaults."),
    ],
)
def test_a_matrix_that_cannot_be_one_is_refused(text, error):
    assert error in said(check_matrix(read(text, MATRIX)), "error")


def test_moodys_rows_may_lack_the_withdrawn_share():
    table = read((ROOT / "tests/figures/credit/transitions_moodys_1980_1999.csv").read_bytes(), MATRIX)
    findings = check_matrix(table)
    assert transition_matrix(table)[0] == ("Aaa", "Aa", "A", "Baa", "Ba", "B", "C")
    assert not said(findings, "error")
    assert "from Aaa sum to 96.15%. The rest is taken for withdrawn" in said(findings, "warning")


def test_faulty_cells_and_foreign_ratings_are_placed():
    assert "row 3, column C: probability = -0.7" in only_error(checked, PLAIN.replace("0.7", "-0.7"), MATRIX, None)
    spreads = read("rating,maturity,spread\nB,2,0.01\nBaa,2,0.01\nBaa,5,0.01\n", SPREADS)
    (finding,) = check_ratings(spreads, read(PLAIN, MATRIX))
    assert "row 3: The transition matrix has no rating Baa. Use the names in file: BBB, B." in str(finding)
