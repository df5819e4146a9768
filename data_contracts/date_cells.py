"""Cells as dates. Whether the day or the month comes first is settled by the whole column, never guessed."""

import calendar
import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Literal

from scenarium.data_contracts.cells import Cell, CellError, fold
from scenarium.data_contracts.dates import month_end

DateOrder = Literal["day_first", "month_first"]

_MONTHS = ("jan", "feb|fev", "mar", "apr|avr", "may|mai", "jun|juin", "jul|juil", "aug|aou", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"[t ]\d{1,2}:\d{2}.*")
_NUMERIC = re.compile(r"(\d{1,2})[-/. ]+(\d{1,2})[-/. ]+(\d{4}|\d{2})")
_MONTH_AND_YEAR = re.compile(
    r"(?:jan(?:v|vier|uary)?|feb(?:ruary)?|fev(?:r|rier)?|mar(?:s|ch)?|a[pv]r(?:il)?|ma[iy]|june?|juin|july?|juil(?:let)?"
    r"|aug(?:ust)?|aout?|sept?(?:ember|embre)?|oct(?:ober|obre)?|(?:nov|dec)(?:ember|embre)?)[-/.' ]*(\d{2}|\d{4})"
)
_SPREADSHEET_EPOCH, _SERIALS = dt.date(1899, 12, 30), range(10_000, 80_000)


def date_order_of(cells: Iterable[Cell]) -> DateOrder | None:
    matches = [match for cell in cells if isinstance(cell, str) and (match := _NUMERIC.fullmatch(_bare(cell)))]
    day_first, month_first = (any(int(match[place]) > 12 for match in matches) for place in (1, 2))
    return None if day_first == month_first else "day_first" if day_first else "month_first"


def parse_date(cell: Cell, order: DateOrder | None) -> dt.date:
    """A month or a quarter stands for its last day."""
    if isinstance(cell, dt.date):
        return cell
    try:
        return _parse(_bare(f"{cell:.0f}" if isinstance(cell, float) else str(cell)), order)
    except CellError:
        raise
    except (ValueError, OverflowError, StopIteration):
        raise CellError("Write a date, such as 2023-03-31.") from None


def is_date(cell: Cell) -> bool:
    """A bare number does not count: outside a column named as dates, it is more likely a value."""
    if isinstance(cell, dt.date):
        return True
    if not isinstance(cell, str) or re.fullmatch(r"[\d.,]{0,7}|\d*[.,]\d*", cell):
        return False
    try:
        parse_date(cell, date_order_of([cell]) or "day_first")
    except CellError:
        return False
    return True


def is_month(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_MONTH_AND_YEAR.fullmatch(_bare(cell)))


def first_short_year(cells: Iterable[Cell], order: DateOrder | None) -> int:
    """Two digits turn from 2068 to 1969. A series that runs through that turn began earlier, in this year."""
    short = (cell for cell in cells if isinstance(cell, str) and not re.search(r"\d{4}", cell))
    years, first = set(), 1969
    for cell in short:
        with suppress(CellError):
            years.add(parse_date(cell, order).year)
    while 1969 in years and first + 99 in years:
        first -= 1
    return first


def years_between(start: dt.date, end: dt.date) -> float:
    """Whole months count as twelfths, so an anniversary is a whole year. A month-end follows month-ends."""
    months = 12 * (end.year - start.year) + end.month - start.month
    months -= _months_on(start, months) > end.toordinal()
    before, after = _months_on(start, months), _months_on(start, months + 1)
    return (months + (end.toordinal() - before) / (after - before)) / 12


def _months_on(start: dt.date, months: int) -> int:
    year, month = divmod(12 * start.year + start.month - 1 + months, 12)
    if not dt.MINYEAR <= year <= dt.MAXYEAR:
        raise CellError("Correct the year.")
    last = calendar.monthrange(year, month + 1)[1]
    day = last if start == month_end(start.year, start.month) else min(start.day, last)
    return dt.date(year, month + 1, day).toordinal()


def _bare(text: str) -> str:
    return _TIME.sub("", fold(text))


def _parse(text: str, order: DateOrder | None) -> dt.date:
    if match := re.fullmatch(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})|(\d{4})(\d{2})(\d{2})", text):
        return dt.date(*(int(part) for part in match.groups() if part))
    if match := _NUMERIC.fullmatch(text):
        first, second = int(match[1]), int(match[2])
        if order is None and first != second:
            raise CellError('The day or the month may come first: give "day_first" or "month_first" as', "date_order")
        return dt.date(_year(match[3]), *((first, second) if order == "month_first" else (second, first)))
    if match := re.fullmatch(r"(\d{4})[-/m](\d{2})", text):
        return month_end(int(match[1]), int(match[2]))
    if match := re.fullmatch(r"(\d{1,2})/(\d{4})", text):
        return month_end(int(match[2]), int(match[1]))
    if match := re.fullmatch(r"(\d{4})[- ]?[qt]([1-4])", text):
        return month_end(int(match[1]), 3 * int(match[2]))
    if text.isdigit() and int(text) in _SERIALS:
        return _SPREADSHEET_EPOCH + dt.timedelta(days=int(text))
    words, numbers = re.findall(r"[a-z]{3,}", text), re.findall(r"\d+", text)
    month = next(number for word in words[-1:] for number, start in enumerate(_MONTHS, 1) if re.match(start, word))
    if len(numbers) == 1 and (len(numbers[0]) == 4 or _MONTH_AND_YEAR.fullmatch(text)):
        return month_end(_year(numbers[0]), month)
    day, year = numbers[::-1] if len(numbers) == 2 and len(numbers[0]) == 4 else numbers
    return dt.date(_year(year), month, int(day))


def _year(digits: str) -> int:
    """Two digits follow POSIX: 69 is 1969, and 68 is 2068."""
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= 69 else 2000)
