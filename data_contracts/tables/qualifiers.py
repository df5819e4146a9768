"""Unread columns that change what the others mean: a unit, a currency, a kind of option, a status."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from scenarium.data_contracts.cells import CURRENCIES, Cell, fold, shown, terms_per_year
from scenarium.data_contracts.tables.extract_dates import heed_unread_dates
from scenarium.data_contracts.tables.headers import UNITS
from scenarium.data_contracts.tables.pairs import pairs_in
from scenarium.data_contracts.tables.records import Reading, listed
from scenarium.data_contracts.tables.schemas import (
    CAPS,
    CURRENCY_OPTIONS,
    CURRENCY_TABLES,
    DELTAS,
    EXTRACT_DATE,
    HISTORY,
    OPTIONS,
)

TERM_UNIT = re.compile(r"((term|tenor|maturity|expiry|time)[ _]?)?(units?|unites?|uom)|period|")
_STATUS, _DIVIDEND = re.compile(r"statu[st]|\betat\b|in.?force|^active$"), re.compile(r"\bdiv|^q$|repo\b")
_SMILE = re.compile(r"(?<![a-z])d?(rr|bf|str?|ms)(?![a-z])|revers|fly|strangle|call|put|(25|10) ?(d|δ)")


@dataclass(frozen=True)
class Qualifier:
    title: str
    cells: Sequence[Cell]  # distinct

    @property
    def words(self) -> list[str]:
        return sorted({fold(shown(cell)) for cell in self.cells})


def heed(reading: Reading, place: str, column: Qualifier, read: Collection[str]) -> None:
    """`read` are the names of the columns that are used."""
    schema, title, words = reading.schema, fold(column.title), column.words
    if not words:
        return
    said = f"The column {column.title!r} says {listed([*map(shown, column.cells)], 4)}"
    if schema in (*CURRENCY_TABLES, HISTORY) and all(named := [pairs_in(shown(cell)) for cell in column.cells]):
        reading.provenance.pairs["column"] = list(dict.fromkeys(pairs[0] for pairs in named))
    elif schema is CURRENCY_OPTIONS and _SMILE.search(title) and not re.search("bid|ask|offer", title):
        _heed_smile(reading, place, column.title)
    elif all(word in CURRENCIES for word in words) and not re.search("support|fon?u?ds?|type|produ", title):
        _take_currency(reading, place, said, {CURRENCIES[word] for word in words})
    elif all(word in UNITS for word in words) and not reading.source.unit:
        if len({UNITS[word] for word in words}) > 1:
            raise reading.refuse(place, f"{said}, and is not read.", "Write each value with its unit, as 3.1%.")
        reading.warn(place, f"{said}, and is not read.", f"If that is the values' unit, set {reading.key('unit')}.")
    elif TERM_UNIT.fullmatch(title) and all(map(terms_per_year, words)) and max(map(_per_year, words)) > 1:
        if schema.keys[0].kind == "term":
            raise reading.refuse(place, f"{said}, and is not read.", "Write each term with its unit, as 6M.")
        reading.warn(place, f"{said}, and is not read.", "Give ages and durations in years, and rates for a year.")
    elif schema is CAPS and "price" in (*read, reading.source.quote) and {"floor", "floors", "f"} & set(words):
        remedy = "Keep the caps alone, or give volatilities, which are the same for a floor."
        raise reading.refuse(place, f"{said}, but every price would be taken for a cap's.", remedy)
    elif schema is OPTIONS and _DIVIDEND.search(title) and "forward" not in read:
        remedy = f"Give the yield as {reading.role.removesuffix('options')}dividend_yield, or add a forward column."
        reading.warn(place, f"The column {column.title!r} is not read.", remedy)
    elif not schema.unique and _STATUS.search(title) and len(words) > 1:
        reading.warn(place, f"{said}, but every row is valued.", "Remove the policies that are not in force.")
    elif not schema.unique and _name(title) in ("date", *EXTRACT_DATE.aliases.split(", ")):
        heed_unread_dates(reading, place, said, column.cells)
    for each in (*schema.unmodelled, *schema.fixed):
        if re.search(each.pattern, _name(title)) and not all(re.fullmatch(each.harmless, word) for word in words):
            reading.warn(place, f"{said}, and is not read.", each.remedy)


def as_fixed_key(reading: Reading, title: str) -> str | None:
    """What to do about a column that is named after a key which holds for every row."""
    return next((each.remedy for each in reading.schema.fixed if re.search(each.pattern, _name(fold(title)))), None)


def _name(title: str) -> str:
    return " ".join(re.findall("[a-z0-9]+", title))


def _heed_smile(reading: Reading, place: str, title: str) -> None:
    cause = f"The column {title!r} seems to be part of the smile, and is not read."
    if reading.source.columns or set(re.findall(r"\d+", title)) - set(map(str, DELTAS)):
        return reading.warn(place, cause, "Only the quotes at 25 and 10 delta are used.")
    remedy = (
        f'Remove it, or name it, as in {reading.key("columns")} = {{ butterfly_25 = "{title}" }}. Calls and puts are '
        "on the pair's first currency, and a broker's strangle is not the smile's butterfly."
    )
    raise reading.refuse(place, cause, remedy)


def _per_year(word: str) -> float:
    return terms_per_year(word) or 1.0


def _take_currency(reading: Reading, place: str, said: str, codes: set[str]) -> None:
    if len(codes) == 1:
        reading.provenance.currency = codes.pop()
    elif not reading.schema.unique:
        raise reading.refuse(place, f"{said}: the amounts are in several currencies.", "Convert them to one.")
    elif reading.schema is not HISTORY:
        reading.warn(place, f"{said}, and all rows are read alike.", "Keep one currency in a table.")
