"""One column of cells as numbers: terms in years, rates as decimals, dates as ordinals."""

import datetime as dt
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from scenarium.data_contracts import cells, limits
from scenarium.data_contracts.cells import Cell, CellError, DecimalMark
from scenarium.data_contracts.date_cells import (
    date_order_of,
    first_short_year,
    is_date,
    is_month,
    parse_date,
    years_between,
)
from scenarium.data_contracts.findings import Finding, one_for_all
from scenarium.data_contracts.tables.headers import Header
from scenarium.data_contracts.tables.records import Reading
from scenarium.data_contracts.tables.schemas import CAPS, CURRENCY_TABLES, HISTORY, OPTIONS, Column
from scenarium.data_contracts.tables.table import AT_THE_MONEY
from scenarium.data_contracts.tables.text_column import TextColumn
from scenarium.models.numerics import Array, Mask

Parse = Callable[[Cell], float]

_KINDS = {"cap": 1.0, "call": 1.0, "c": 1.0, "floor": -1.0, "put": -1.0, "f": -1.0, "p": -1.0}
_DEALERS_TERMS = {"spot": "0d", "tn": "2d", "sn": "3d", "sw": "1w"}
_SEXES = dict.fromkeys(("m", "h", "male", "man", "homme", "masculin", "1"), 0.0)
_SEXES |= dict.fromkeys(("f", "female", "woman", "femme", "feminin", "2"), 1.0)


@dataclass(frozen=True, eq=False)
class Parsed:
    """Faults are reported only once it is known which rows are data."""

    title: str
    cells: Sequence[Cell]
    parse: Parse
    values: Array
    faulty: Mask

    def report(self, reading: Reading, places: Sequence[str], kept: Mask) -> None:
        rows = np.flatnonzero(self.faulty & kept)
        found = [self._finding(reading, self.cells[row], places[row]) for row in rows[: limits.QUOTES].tolist()]
        reading.findings += found if len(found) == len(rows) else [one_for_all(found, len(rows))]

    def _finding(self, reading: Reading, cell: Cell, place: str) -> Finding:
        remedy = ""
        try:
            self.parse(cell)
        except CellError as error:
            remedy = f"{error.remedy} {reading.key(error.key)}." if error.key else error.remedy
        return Finding(reading.file, place, f"{self.title} is {cells.shown(cell)[:80]!r}.", remedy, check="types")


def samples_of(column: Sequence[Cell]) -> list[Cell]:
    """At least one cell for each way in which the column's cells are written."""
    return column.samples if isinstance(column, TextColumn) else list(dict.fromkeys(column))


def labels_of(column: Sequence[Cell]) -> list[str]:
    return list(dict.fromkeys(map(cells.shown, column)))


def parse_column(column: Column, texts: Sequence[Cell], parse: Parse, required: bool = False) -> Parsed:
    @cache
    def attempt(cell: Cell) -> float:
        """NaN for a gap, and infinity for a fault."""
        if column.kind in ("amount", "share") and cells.is_dash(cell):
            return 0.0
        if column.kind == "label":  # NA may be a country, and NR a rating
            return math.nan if cell == "" else parse(cell)
        try:
            return math.nan if cells.is_missing(cell) and not required else parse(cell)
        except CellError:
            return math.inf

    if isinstance(texts, TextColumn):
        values = texts.each(attempt) if column.kind in ("sex", "date") else texts.numbers(attempt)
    else:
        values = np.array([attempt(cell) for cell in texts], dtype=float)
    faulty = np.isinf(values)
    values[faulty] = np.nan
    return Parsed(column.title or column.name, texts, parse, values, faulty)


def parser_of(
    reading: Reading, column: Column, header: Header, samples: Sequence[Cell], mark: DecimalMark, today: dt.date
) -> tuple[Parse, str]:
    """With the unit that the cells are read in, in words."""
    if column.kind == "term":
        return _term_parser(reading, column, header, samples, today)
    if column.kind == "date":
        return date_parser(reading, samples), "dates"
    if column.kind == "kind":
        return partial(_parse_kind, "call or put" if reading.schema is OPTIONS else "cap or floor"), ""
    if column.kind == "sex":
        return _sex_parser(reading, samples), ""
    if column.kind == "label":
        numbers = {label: number for number, label in enumerate(labels_of(samples))}
        return lambda cell: numbers[cells.shown(cell)], ""
    large = column.is_large
    number = partial(cells.parse_number, unit=header.unit, mark=mark, large=large, power=header.power)
    if column.kind == "years":
        return lambda cell: number(cell) / header.per_year, _time_unit(header)
    unit = _unit_in_words(column, header, samples)
    if column.name == "strike_offset":
        return partial(parse_offset, number=number), unit
    at_the_money = {"moneyness": 1.0, "strike": AT_THE_MONEY if reading.schema is CAPS else None}
    if (level := at_the_money.get(column.name)) is not None:
        return lambda cell: level if str(cell).lower() == "atm" else number(cell), unit
    return number, unit


def _unit_in_words(column: Column, header: Header, samples: Sequence[Cell]) -> str:
    if not column.is_rate:
        return {0: "", 3: "thousands", 6: "millions"}[header.power]
    marked = [cells.has_unit(cell) for cell in samples if cells.is_number(cell)]
    default = header.unit or "decimal"
    return default if not any(marked) else "as each cell says" if all(marked) else f"as each cell says, or {default}"


def _time_unit(header: Header) -> str:
    return {1.0: "years", 12.0: "months", 365.0: "days"}.get(header.per_year, "weeks")


def parse_offset(cell: Cell, number: Parse) -> float:
    return number(re.sub(r"(?i)^atmf? ?(?=[+-]|$)", "", cell) or "0") if isinstance(cell, str) else number(cell)


def date_parser(reading: Reading, samples: Sequence[Cell]) -> Parse:
    order = reading.source.date_order or date_order_of(samples)
    first = first_short_year(samples, order)

    def parse(cell: Cell) -> float:
        date = parse_date(cell, order)
        if first + 100 <= date.year <= 2068:
            date = date.replace(year=date.year - 100)
        return date.toordinal()

    return parse


def _term_parser(
    reading: Reading, column: Column, header: Header, samples: Sequence[Cell], today: dt.date
) -> tuple[Parse, str]:
    """Dates count only in a column without bare terms, where no spreadsheet can have turned 1.5 into 1 May."""
    term = partial(cells.parse_term, per_year=header.per_year)
    if reading.schema in CURRENCY_TABLES:
        term = partial(_dealers_term, header.per_year)
    dates = [cell for cell in samples if is_date(cell) or _is_serial(cell, today)]
    is_mixed = any(cells.is_number(cell) for cell in set(samples) - set(dates))
    is_lone = len(dates) == 1 and isinstance(dates[0], dt.date) and not (reading.schema.axes or column.sparse)
    if not dates or is_mixed or is_lone or column.name not in ("maturity", "expiry") or reading.schema is HISTORY:
        return term, _time_unit(header)
    order, known = reading.source.date_order or date_order_of(dates), set(dates)
    cause = f"Each {column.name} that is a date is counted from {today}, a month being a twelfth of a year."
    if any(map(is_month, dates)):
        reading.warn("", f"{cause} A month stands for its last day.", "If that is not the day, write it.")
    else:
        reading.report("", cause)
    return (
        lambda cell: years_between(today, parse_date(cell, order)) if cell in known else term(cell),
        f"dates, from {today}",
    )


def _dealers_term(per_year: float, cell: Cell) -> float:
    return cells.parse_term(_DEALERS_TERMS.get(str(cell).lower().replace("/", ""), cell), per_year)


def _is_serial(cell: Cell, today: dt.date) -> bool:
    """A spreadsheet's number of a day to come, or 20240331."""
    if not re.fullmatch(r"([3-7][0-9]{4}|2[01][0-9]{6})(\.0)?", str(cell)):
        return False
    try:
        return parse_date(cell, None) >= today
    except CellError:
        return False


def _parse_kind(choices: str, cell: Cell) -> float:
    if str(cell).lower() not in _KINDS:
        raise CellError(f"Write {choices}.")
    return _KINDS[str(cell).lower()]


def _sex_word(cell: Cell) -> str:
    return re.sub(r"(?<=\d)[.,]0$", "", cells.fold(cells.shown(cell)))


def _sex_parser(reading: Reading, samples: Sequence[Cell]) -> Parse:
    words = set(map(_sex_word, samples))
    if words & {"1", "2"} and "0" not in words:
        say = reading.report if "2" in words else reading.warn
        say("", "Sex 1 is read as male, and 2 as female.", "If they are not, write M and F.")
    if {"h", "m"} <= words and "f" not in words:
        reading.warn("", "Both H and M are read as male.", "Write F for women.")

    def parse(cell: Cell) -> float:
        if (word := _sex_word(cell)) not in _SEXES:
            raise CellError("Write M or F, or 1 for a man and 2 for a woman.")
        return _SEXES[word]

    return parse
