"""Unread columns that change what the others mean: a unit, a currency, a kind of option, a status."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from scenarium.data_contracts.cells import CURRENCIES, Cell, fold, shown, terms_per_year
from scenarium.data_contracts.tables.headers import UNITS
from scenarium.data_contracts.tables.records import Reading, listed
from scenarium.data_contracts.tables.schemas import CAPS, HISTORY, OPTIONS

TERM_UNIT = re.compile(r"((term|tenor|maturity|expiry|time)[ _]?)?(units?|unites?|uom)|period|")
_STATUS, _DIVIDEND = re.compile(r"statu[st]|\betat\b|in.?force|^active$"), re.compile(r"\bdiv|^q$|repo\b")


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
    if all(word in CURRENCIES for word in words) and not re.search("support|fon?u?ds?|type|produ", title):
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


def _per_year(word: str) -> float:
    return terms_per_year(word) or 1.0


def _take_currency(reading: Reading, place: str, said: str, codes: set[str]) -> None:
    if len(codes) == 1:
        reading.provenance.currency = codes.pop()
    elif not reading.schema.unique:
        raise reading.refuse(place, f"{said}: the amounts are in several currencies.", "Convert them to one.")
    elif reading.schema is not HISTORY:
        reading.warn(place, f"{said}, and all rows are read alike.", "Keep one currency in a table.")
