"""One country's curve out of EIOPA's workbooks. Labels and countries are found by name, never by position."""

import datetime as dt
import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from scenarium.data_contracts.date_cells import is_date, parse_date
from scenarium.data_contracts.eiopa.countries import EURO, country_key, replaced_by_euro
from scenarium.data_contracts.eiopa.workbooks import Rows, Workbooks, plain
from scenarium.data_contracts.findings import InputError, suggest
from scenarium.models.numerics import Array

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
# Far wider than anything published, as decimals and years.
_RANGES = {"last_liquid_point": (1, 150), "convergence_period": (1, 200), "ufr": (-0.05, 0.5), "alpha": (0, 10)}


@dataclass(frozen=True, eq=False)
class Publication:
    country: str
    date: dt.date
    parameters: dict[str, float]
    maturities: Array
    rates: Array  # NaN where a cell holds no number
    rows: list[int]
    columns: tuple[int, int]  # of the maturities and of the rates, from 0
    qb: tuple[Array, Array] | None  # cash-flow dates and weights


def read_publication(books: Workbooks, country: str, adjusted: bool) -> Publication:
    rows = books.rates(adjusted)
    if rows is None:
        raise InputError.at(books.file, "", "The sheet of spot rates is missing.", "Use the workbook as published.")
    top, side = _first_maturity(books.file, rows)
    column, name, keys = _find_country(books.file, rows[:top], side, country)
    parameters = {
        _LABELS[plain(row[side])][0]: float(Decimal(f"{row[column]:.12g}").scaleb(_LABELS[plain(row[side])][1]))
        for row in rows[:top]
        if plain(row[side]) in _LABELS and _is_number(row[column])
    }
    for key, (low, high) in _RANGES.items():
        if not low <= parameters.get(key, low) <= high:
            cause = f"{key} = {parameters[key]:g} is outside {low:g} to {high:g}."
            raise InputError.at(books.file, name, cause, "Use the workbook as published.")
    numbers = [number for number in range(top, len(rows)) if _is_number(rows[number][side])]
    maturities = np.array([rows[number][side] for number in numbers], dtype=float)
    rates = np.array([rows[n][column] if _is_number(rows[n][column]) else np.nan for n in numbers], dtype=float)
    date = _date(books, [row[column] for row in rows[:top]])
    if date >= (replaced := replaced_by_euro(country)):
        cause = f"The euro replaced {country.upper()} on {replaced}, and the curve of {name} is now in euros."
        raise InputError.at(books.file, "currency", cause, f'Write currency = "{EURO}", and curve.country = "{name}".')
    qb = _weights(books.weights(adjusted) or [], keys)
    return Publication(
        name, date, parameters, maturities, rates, [number + 1 for number in numbers], (side, column), qb
    )


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell)


def _first_maturity(file: str, rows: Rows) -> tuple[int, int]:
    for top in range(len(rows) - 4):
        for side in range(len(rows[top])):
            if [row[side] for row in rows[top : top + 5]] == [1, 2, 3, 4, 5]:
                return top, side
    raise InputError.at(file, "", "The column of maturities was not found.", "Use the workbook as published.")


def _find_country(file: str, heading: Rows, side: int, country: str) -> tuple[int, str, set[str]]:
    """The column, the name, and the keys of its name and its code."""
    names, found = [], []
    for column in range(side + 1, len(heading[0]) if heading else 0):
        texts = [row[column].strip() for row in heading if isinstance(row[column], str) and row[column].strip()]
        if texts:
            codes = [match[1] for text in texts if (match := _IDENTIFIER.fullmatch(text))]
            keys = {country_key(label) for label in (texts[0], *codes[:1])} - {""}
            names.append(texts[0])
            if country_key(country) in keys:
                found.append((column, texts[0], keys))
    if not found:
        cause = f"The workbook has no curve for {country!r}."
        raise InputError.at(file, "curve.country", cause, suggest(country, names))
    # A column's name outranks its code, which a country may share with the one whose currency it uses.
    return next((each for each in found if country_key(each[1]) == country_key(country)), found[0])


def _date(books: Workbooks, heading: list[Any]) -> dt.date:
    """From the curve's identifier, or else the menu's first cell. The menu's title can be years out of date."""
    for cell in heading:
        if match := _IDENTIFIER.fullmatch(str(cell).strip()):
            try:
                return dt.date(int(match[4]), int(match[3]), int(match[2]))
            except ValueError:
                cause = f"The curve's identifier, {match[0]}, holds no valid date."
                raise InputError.at(books.file, "", cause, "Use the workbook as published.") from None
    for cell in (cell for row in books.menu()[:1] for cell in row if is_date(cell)):
        date = parse_date(cell, "day_first")
        return dt.date(date.year, date.month, date.day)
    raise InputError.at(books.file, "", "The workbook does not state its date.", "Use the workbook as published.")


def _weights(rows: Rows, keys: set[str]) -> tuple[Array, Array] | None:
    """A country's code stands above its weights, and their dates are in the column to the left.

    The code need not be that of the sheet of rates: sterling's was UK here while it was GB there.
    """
    for top, row in enumerate(rows):
        for column in (n for n, cell in enumerate(row) if n and isinstance(cell, str) and country_key(cell) in keys):
            pairs = [pair for below in rows[top + 1 :] if all(map(_is_number, pair := below[column - 1 : column + 1]))]
            dated = np.array([pair for pair in pairs if pair[0] > 0], dtype=float)
            return (dated[:, 0].copy(), dated[:, 1].copy()) if len(dated) else None
    return None
