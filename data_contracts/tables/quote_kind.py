"""What the values are, and their unit, where the header leaves it to a title or to a default."""

import re
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

from scenarium.data_contracts.cells import Cell, Unit, fold, has_unit, is_number, parse_number
from scenarium.data_contracts.tables.headers import UNITS, VALUE, Header, words_of
from scenarium.data_contracts.tables.records import Reading, Records
from scenarium.data_contracts.tables.schemas import CAPS, CURVE, HISTORY, OPTIONS, Column

_LOGNORMAL = re.compile(r"log.?normal|\bblack.?(vol|76|scholes|implied|atm|swaption|cap)|vol\w* \(?(de )?black\b")
_NORMAL = re.compile(r"(?<!log)(?<!log.)normal|bachelier")


def value_column(reading: Reading, records: Records) -> tuple[Column, str]:
    """The kind of quote, and the name it has in the records."""
    source, schema = reading.source, reading.schema
    named = next((column.name for column in schema.values if column.name in records.headers), None)
    if named and source.quote not in (None, named):
        raise reading.refuse(reading.key("quote"), f"The file's header says {named}.", "Correct one of the two.")
    if named or source.quote:
        return schema.columns[named or str(source.quote)], named or VALUE
    assumed, titles = schema.values[0].name, fold(" ".join(records.titles))
    if schema is HISTORY and (source.unit or records.headers[VALUE].unit):
        assumed = "rate"
    elif "lognormal_vol" in schema.columns and _LOGNORMAL.search(titles) and not _NORMAL.search(titles):
        assumed = "lognormal_vol"
    elif "lx" in schema.columns and _are_survivors(reading, records):
        assumed = "lx"
    reading.provenance.quote_stated = len(schema.values) == 1
    cause, remedy = f"The values are read as {assumed}.", f"If they are not, set {reading.key('quote')}."
    if schema is CURVE and re.search(r"\b(par|swaps?)\b", titles) and not re.search("zero|spot|zc", titles):
        reading.warn("", f"{cause} The title speaks of swaps.", remedy)
    elif len(schema.values) > 1 and schema is not OPTIONS:
        reading.report("", cause, remedy)
    return schema.columns[assumed], VALUE


def _are_survivors(reading: Reading, records: Records) -> bool:
    """Rates rise with age, and survivors fall."""
    cells = [cell for cell in records.cells[VALUE] if is_number(cell)]
    if reading.source.unit or records.headers[VALUE].unit or not cells or any(map(has_unit, cells)):
        return False
    first, last = (parse_number(cell, mark=".", large=True) for cell in (cells[0], cells[-1]))
    ages = [parse_number(age, mark=".", large=True) for age in records.cells["age"] if is_number(age)]
    return max(first, last) > 1 and bool(ages) and (first - last) * (ages[-1] - ages[0]) > 0


def with_unit(
    reading: Reading, records: Records, column: Column, name: str, samples: Sequence[Cell], is_value: bool
) -> Header:
    """The column's header, with the unit that the configuration, the header or a title states."""
    header, units = records.headers[name], reading.source.unit
    given = units.get(column.name) if isinstance(units, dict) else units if is_value else None
    if given and header.unit and given != header.unit:
        cause = f"It says {given}, but the header of {column.name} says {header.unit}."
        raise reading.refuse(reading.key("unit"), cause, "Correct one of the two.")
    unit = given or header.unit
    if is_value and column.kind == "rate":
        unit = unit or _unit_of_titles(reading, records.titles, samples)
    if is_value and column.name == "lognormal_vol":
        _check_lognormal(reading, records, unit, samples)
    if column.name == "strike" and reading.schema is CAPS:
        _refuse_offsets(reading, samples)
    return replace(header, unit=unit)


def _refuse_offsets(reading: Reading, strikes: Sequence[Cell]) -> None:
    texts = [str(strike).lower() for strike in strikes]
    if any(text.startswith("+") and ("atm" in texts or "bp" in text) for text in texts):
        cause = "Strikes with a plus sign look like distances from the money, and a cap's strike is a level."
        raise reading.refuse("", cause, "Give the strikes themselves, with no plus sign.")


def _unit_of_titles(reading: Reading, titles: Sequence[str], samples: Sequence[Cell]) -> Unit | None:
    """It is followed only where the numbers cannot be decimals."""
    about_values = (fold(title) for title in titles if not re.search("strike|money|offset|shift", fold(title)))
    words = (word for title in about_values for word in words_of(re.sub(r"\d ?(%|bps?)", "", title)))
    units = {UNITS[word] for word in words if word in UNITS} - {"decimal"}
    bare = [abs(parse_number(cell, mark=".", large=True)) for cell in samples if is_number(cell) and not has_unit(cell)]
    if len(units) != 1 or not bare:
        return None
    unit = units.pop()
    if median(bare) > 2:
        reading.report("", f"The values are read in {unit}, as the title says.")
        return unit
    reading.warn(
        "", f"The title says {unit}, but the values are read as decimals.", f"To settle it, set {reading.key('unit')}."
    )
    return None


def _check_lognormal(reading: Reading, records: Records, unit: Unit | None, samples: Sequence[Cell]) -> None:
    if not reading.provenance.quote_stated and (unit == "bp" or any("bp" in str(cell).lower() for cell in samples)):
        cause = "The title says that the volatilities are log-normal, but those are not quoted in bp."
        remedy = (
            f'Set {reading.key("quote")} = "lognormal_vol" with unit = "%", or quote = "normal_vol" if they are normal.'
        )
        raise reading.refuse("", cause, remedy)
    if "shift" not in records.headers and re.search(
        r"(?<!un)(?<!no )shift|displac", fold(" ".join([*records.titles, *(h.text for h in records.headers.values())]))
    ):
        cause = "The volatilities are called shifted, but are read with no shift."
        reading.warn("", cause, f'Give it, as in {reading.key("constants")} = {{ shift = "2%" }}.')
