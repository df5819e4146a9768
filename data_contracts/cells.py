"""One cell as a number or a term. Scaling is done in decimal, so 3.472 % and 0.03472 are the same bits."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise
from typing import Literal

Unit = Literal["decimal", "%", "‰", "bp"]
DecimalMark = Literal[".", ","]


@dataclass(frozen=True)
class Percentage:
    """A spreadsheet's number shown in per cent. Its value is a decimal already, whatever the header says."""

    value: float


Cell = str | float | Percentage | dt.date


class CellError(ValueError):
    """`key` is the reading option that would settle the matter, if one would."""

    def __init__(self, remedy: str, key: str = "") -> None:
        super().__init__(remedy, key)
        self.remedy, self.key = remedy, key


_POWER = {"decimal": 0, "%": -2, "‰": -3, "bp": -4}
_MISSING = {"", "-", "--", ".", "na", "n/a", "n.a.", "#n/a", "#n/a n/a", "nan", "null", "none", "nd", "n/d", "\\n"}
_PLAIN = re.compile(r"-?[0-9]{1,15}(\.[0-9]+)?")
_NUMBER = re.compile(r"([+-]?) ?([0-9.,][0-9.,' ]{0,60}?)(e[+-]?[0-9]{1,2})? ?(%|‰|bps?|pbs?)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,' ])[0-9]{3}(\1[0-9]{3})*")
_DECIMAL = re.compile(r"(?:[0-9]*|[0-9]{1,3}(?:[.,' ][0-9]{3})+)([.,])[0-9]+")
_DASHES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2014": "-", "\u2010": "-", "\u2011": "-", "\u2019": "'"})
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060\u00ad"))

_CODES = (
    "eur usd gbp chf jpy aud bgn brl cad clp cny cop czk dkk hkd hrk huf inr isk krw mad mxn myr nok nzd pln ron rub "
    "sek sgd thb tnd try twd xaf xof zar"
)
# Each way to write a currency, and its code. Some signs stand for several.
CURRENCIES = {code: code.upper() for code in _CODES.split()}
CURRENCIES |= {"€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "¥": "¥", "us$": "USD", "$": "$"}
_SHARED_SIGNS = {
    "$": "AUD BBD BMD BND BSD BZD CAD CLP COP FJD GYD HKD JMD KYD LRD MXN NAD NZD SBD SGD SRD TTD TWD USD XCD",
    "¥": "CNY JPY",
}
_CURRENCY = re.compile(rf"(?<![a-z]) ?({'|'.join(map(re.escape, CURRENCIES))})(?![a-z]) ?")

# How many of each unit make a year.
_PER_YEAR = {
    **dict.fromkeys(("y", "yr", "yrs", "year", "years", "a", "an", "ans", "annee", "annees"), 1.0),
    **dict.fromkeys(("m", "mo", "mth", "mths", "month", "months", "mois"), 12.0),
    **dict.fromkeys(("w", "wk", "week", "weeks", "semaine", "semaines"), 365 / 7),
    **dict.fromkeys(("d", "dy", "day", "days", "j", "jour", "jours"), 365.0),
}
_TERM_PART = re.compile(r"(?<![0-9])([0-9]+(?:[.,][0-9]+)?)[ -]?([a-z]+) ?")
# The ECB's SR_10Y, and Bloomberg's EUSA10 Curncy.
_TERM_CODE = re.compile(r"(?:sr|py)_(?P<label>\w+)|[a-z]{4,6}(?P<years>[0-9]{1,2})(?: [a-z]+)? curncy")


@lru_cache(maxsize=65536)
def tidy(text: str) -> str:
    """Without the spaces, dashes and quoting that differ between keyboards and programs."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_DASHES).translate(_INVISIBLE)
    text = " ".join(text.split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text.strip("'\"")


def fold(text: str) -> str:
    """In lower case, without accents."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c))


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def shown(cell: Cell) -> str:
    return f"{cell.value:%}" if isinstance(cell, Percentage) else f"{cell:g}" if isinstance(cell, float) else str(cell)


def is_dash(cell: Cell) -> bool:
    """The accountant's zero."""
    return isinstance(cell, str) and without_currency(cell)[0] in ("-", "--")


def without_currency(text: str) -> tuple[str, str | None]:
    """In lower case, and the currency's code. A sign among the digits, as in 12€50, is left there."""
    text = text.lower()
    if not (match := _CURRENCY.search(text)):
        return text, None
    sides = text[: match.start()], text[match.end() :]
    return (text, None) if all(re.search("[0-9]", side) for side in sides) else ("".join(sides), CURRENCIES[match[1]])


def may_stand_for(sign: str, code: str) -> bool:
    return sign == code or code in _SHARED_SIGNS.get(sign, "").split()


def has_unit(cell: Cell) -> bool:
    return isinstance(cell, Percentage) or str(cell).lower().rstrip(")-").endswith(("%", "‰", "bp", "bps", "pb", "pbs"))


def parse_number(
    cell: Cell, unit: Unit | None = None, mark: DecimalMark | None = None, large: bool = False, power: int = 0
) -> float:
    """A unit in the cell wins over `unit`. Only a `large` number can hold thousands, and so be ambiguous.

    `power` is the table's scale: 3 for amounts in thousands.
    """
    if isinstance(cell, Percentage):
        return cell.value
    if isinstance(cell, dt.date):
        raise CellError("A spreadsheet may have turned it into a date: write the number again.")
    if isinstance(cell, float):
        return float(Decimal(repr(cell)).scaleb(_POWER[unit or "decimal"] + power))
    if not unit and not power and not (large and mark == ",") and _PLAIN.fullmatch(cell):
        return float(cell)
    if not (match := _as_number(cell, large)):
        raise CellError("Write a number.")
    sign, digits, exponent, suffix = match.groups("")
    power += _POWER.get(suffix, _POWER["bp"]) if suffix else _POWER[unit or "decimal"]
    digits = digits.strip()
    grouping = large and not (_GROUPED.fullmatch(digits) and (exponent or suffix))
    return float(Decimal(sign + _with_point(digits, mark, grouping) + exponent).scaleb(power))


def _as_number(text: str, with_currency: bool) -> re.Match[str] | None:
    text = without_currency(text)[0] if with_currency else text.lower()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    return _NUMBER.fullmatch(text)


def _with_point(digits: str, mark: DecimalMark | None, large: bool) -> str:
    if large and (grouped := _GROUPED.fullmatch(digits)):
        separator = grouped[1]
        if separator == "," and not grouped[2] and mark is None:
            raise CellError('Its comma may be a decimal mark or mark thousands: give "," or "." as', "decimal")
        if grouped[2] or separator != (mark or "."):
            return digits.replace(separator, "")
    whole, fraction = re.fullmatch(r"(.*?)(?:[.,]([0-9]*))?", digits).groups("")  # type: ignore[union-attr]
    if large and (grouped := _GROUPED.fullmatch(whole)) and digits.count(grouped[1]) == whole.count(grouped[1]):
        whole = whole.replace(grouped[1], "")
    if not (whole + fraction).isdigit():
        raise CellError("Write a number.")
    return f"{whole or 0}.{fraction or 0}"


def proven_mark(cell: Cell) -> DecimalMark | None:
    """1,5 and 1.320.000 both prove a decimal comma. 1,234 proves nothing."""
    if not isinstance(cell, str) or not (match := _as_number(cell, with_currency=True)):
        return None
    digits = match[2].strip()
    if (grouped := _GROUPED.fullmatch(digits)) and not (match[3] or match[4]):
        return None if not grouped[2] else "," if grouped[1] == "." else "." if grouped[1] == "," else None
    decimal = _DECIMAL.fullmatch(digits)
    return None if not decimal else "," if decimal[1] == "," else "."


def open_digits(cell: Cell) -> str | None:
    """The digits of a cell such as 1,234 or 480.000, whose one separator may be decimal or mark thousands."""
    if not isinstance(cell, str) or not (match := _as_number(cell, with_currency=True)) or match[3] or match[4]:
        return None
    return digits if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", digits := match[2].strip()) else None


def decimal_mark_of(cells: Iterable[Cell]) -> DecimalMark | None:
    """The mark that the cells prove, if they prove exactly one."""
    proven = {proven_mark(cell) for cell in cells} - {None}
    return proven.pop() if len(proven) == 1 else None


def terms_per_year(word: str) -> float | None:
    return _PER_YEAR.get(word)


def parse_term(cell: Cell, per_year: float = 1.0) -> float:
    """In years. `per_year` applies to a bare number, under a header such as "maturity (months)"."""
    if isinstance(cell, Percentage) or (isinstance(cell, str) and cell.lower().endswith(("%", "bp"))):
        raise CellError("Write a term, such as 0.5, 6M or 10Y.")
    if not isinstance(cell, str) or not re.search("[a-zA-Z]", cell) or _NUMBER.fullmatch(cell.lower()):
        return parse_number(cell) / per_year
    text = fold(cell)
    text = "1d" if text in ("on", "o/n", "overnight") else text
    if code := _TERM_CODE.fullmatch(text):
        text = code["label"] or code["years"] + "y"
    parts = _TERM_PART.findall(text)
    if not parts or _TERM_PART.sub("", text) or any(word not in _PER_YEAR for _, word in parts):
        raise CellError("Write a term, such as 0.5, 6M or 10Y.")
    if any(_PER_YEAR[first] >= _PER_YEAR[then] for (_, first), (_, then) in pairwise(parts)):
        raise CellError("Write one term, such as 0.5, 6M or 1Y6M.")
    return sum(float(number.replace(",", ".")) * 12 / _PER_YEAR[word] for number, word in parts) / 12


def is_term(cell: Cell) -> bool:
    try:
        return parse_term(cell) >= 0
    except CellError:
        return False


def is_term_label(cell: Cell) -> bool:
    """A term that says so, as 6M does and 0.5 does not."""
    return is_term(cell) and not is_number(cell)


def is_amount(cell: Cell) -> bool:
    """A number, with or without a currency."""
    try:
        parse_number(cell, mark=".", large=True)
    except CellError:
        return False
    return True


def is_number(cell: Cell) -> bool:
    return is_amount(cell) and not (isinstance(cell, str) and not _PLAIN.fullmatch(cell) and without_currency(cell)[1])
