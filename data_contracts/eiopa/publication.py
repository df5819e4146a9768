"""One country's curve out of EIOPA's workbooks. Labels and countries are found by name, never by position."""

import datetime as dt
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from scenarium.data_contracts.eiopa.workbooks import Rows, Workbooks, plain
from scenarium.data_contracts.findings import InputError, suggest
from scenarium.data_contracts.tables.date_cells import is_date, parse_date
from scenarium.models.numerics import Array

# Currencies whose code does not begin with EIOPA's code for the country, and countries that changed their name.
_OTHER_NAMES = {"gbp": "uk", "gb": "uk", "czechrepublic": "cz", "czechia": "cz", "turkiye": "tr"}
_CURRENCIES = (
    "aud bgn brl cad chf clp cny cop czk dkk hkd hrk huf inr isk jpy krw mxn myr nok nzd pln ron rub sek sgd thb try "
    "twd usd zar"
)
_IDENTIFIER = re.compile(r"([A-Z]{2,3})_(\d{1,2})_(\d{1,2})_(\d{4})(?:_.*)?")
# Each label's key here, and the power of ten that makes its value a decimal.
_LABELS = {
    "llp": ("last_liquid_point", 0),
    "convergence": ("convergence_period", 0),
    "ufr": ("ufr", -2),
    "alpha": ("alpha", 0),
    "cra": ("credit_risk_adjustment", -4),
    "va": ("volatility_adjustment", -4),
}


@dataclass(frozen=True, eq=False)
class Publication:
    country: str
    date: dt.date
    parameters: dict[str, float]
    maturities: Array
    rates: Array  # NaN where a cell holds no number
    rows: list[int]
    qb: tuple[Array, Array] | None  # cash-flow dates and weights


def read_publication(books: Workbooks, country: str, adjusted: bool) -> Publication:
    rows = books.rates(adjusted)
    if rows is None:
        raise InputError.at(books.file, "", "The sheet of spot rates is missing.", "Use the workbook as published.")
    top, side = _first_maturity(books.file, rows)
    column, name, code = _find_country(books.file, rows[:top], side, country)
    parameters = {
        _LABELS[plain(row[side])][0]: float(Decimal(f"{row[column]:.12g}").scaleb(_LABELS[plain(row[side])][1]))
        for row in rows[:top]
        if plain(row[side]) in _LABELS and _is_number(row[column])
    }
    numbers = [number for number in range(top, len(rows)) if _is_number(rows[number][side])]
    maturities = np.array([rows[number][side] for number in numbers], dtype=float)
    rates = np.array([rows[n][column] if _is_number(rows[n][column]) else np.nan for n in numbers], dtype=float)
    date = _date(books, [row[column] for row in rows[:top]])
    qb = _weights(books.weights(adjusted) or [], code)
    return Publication(name, date, parameters, maturities, rates, [number + 1 for number in numbers], qb)


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def _first_maturity(file: str, rows: Rows) -> tuple[int, int]:
    for top in range(len(rows) - 4):
        for side in range(len(rows[top])):
            if [row[side] for row in rows[top : top + 5]] == [1, 2, 3, 4, 5]:
                return top, side
    raise InputError.at(file, "", "The column of maturities was not found.", "Use the workbook as published.")


def _find_country(file: str, heading: Rows, side: int, country: str) -> tuple[int, str, str]:
    """The column, the name and the code."""
    wanted = plain(country)
    code_wanted = _OTHER_NAMES.get(wanted, wanted[:2] if wanted in _CURRENCIES.split() else wanted)
    names = []
    for column in range(side + 1, len(heading[0]) if heading else 0):
        texts = [row[column].strip() for row in heading if isinstance(row[column], str) and row[column].strip()]
        if texts:
            code = next((match[1] for text in texts if (match := _IDENTIFIER.fullmatch(text))), "")
            code = code or ("EUR" if plain(texts[0]) == "euro" else texts[0])
            if wanted == plain(texts[0]) or code_wanted == plain(code):
                return column, texts[0], code
            names.append(texts[0])
    raise InputError.at(file, "curve.country", f"The workbook has no curve for {country!r}.", suggest(country, names))


def _date(books: Workbooks, heading: list[Any]) -> dt.date:
    """From the curve's identifier, or else the menu's first cell. The menu's title can be years out of date."""
    for cell in heading:
        if match := _IDENTIFIER.fullmatch(str(cell).strip()):
            return dt.date(int(match[4]), int(match[3]), int(match[2]))
    for cell in (cell for row in books.menu()[:1] for cell in row if is_date(cell)):
        date = parse_date(cell, "day_first")
        return dt.date(date.year, date.month, date.day)
    raise InputError.at(books.file, "", "The workbook does not state its date.", "Use the workbook as published.")


def _weights(rows: Rows, code: str) -> tuple[Array, Array] | None:
    """A country's code stands above its weights, and their dates are in the column to the left."""
    for top, row in enumerate(rows):
        if code in row[1:]:
            column = row.index(code, 1)
            pairs = [pair for below in rows[top + 1 :] if all(map(_is_number, pair := below[column - 1 : column + 1]))]
            dated = np.array([pair for pair in pairs if pair[0] > 0], dtype=float)
            return (dated[:, 0].copy(), dated[:, 1].copy()) if len(dated) else None
    return None
