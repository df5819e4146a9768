"""From records of cells to a table of numbers in years and decimals."""

import datetime as dt
import math
from collections.abc import Callable
from functools import cache, partial

import pandas as pd

from scenarium.data_contracts.findings import raise_on_errors
from scenarium.data_contracts.tables import cells
from scenarium.data_contracts.tables.cells import Cell, CellError, Unit
from scenarium.data_contracts.tables.date_cells import date_order_of, parse_date
from scenarium.data_contracts.tables.headers import VALUE, Header
from scenarium.data_contracts.tables.records import Reading, Records
from scenarium.data_contracts.tables.schemas import CAPS, HISTORY, Column
from scenarium.data_contracts.tables.table import AT_THE_MONEY, Table

_KINDS = {"cap": 1.0, "call": 1.0, "c": 1.0, "floor": -1.0, "put": -1.0, "f": -1.0, "p": -1.0}
_SEXES = dict.fromkeys(("m", "h", "male", "man", "homme", "masculin"), 0.0)
_SEXES |= dict.fromkeys(("f", "female", "woman", "femme", "feminin"), 1.0)


def parse_records(reading: Reading, records: Records, date: dt.date) -> Table:
    """Only what was known on the valuation date is parsed: a fault in another month's quotes stops nothing."""
    schema, source = reading.schema, reading.source
    value, named_as = _value_column(reading, records)
    for name, constant in source.constants.items():
        if name in records.headers:
            raise reading.refuse(reading.key("constants"), f"The file has its own {name}.", "Remove one of the two.")
        records.headers[name] = Header(name)
        for record in records.cells:
            record[name] = constant
    rows, quoted_on = _rows_in_force(reading, records, named_as, date)
    mark = source.decimal or cells.decimal_mark_of(cell for row in rows[:500] for cell in records.cells[row].values())
    columns = {}
    for name, header in records.headers.items():
        column = schema.columns[value if name == named_as else name]
        if column.kind != "date" or schema is HISTORY:
            unit = unit_of(reading, column, header, is_value=name == named_as)
            parse = parser_of(reading, records, column, Header(name, unit, header.per_year), mark)
            columns[column.name] = _parse_column(reading, records, rows, name, column.name, parse)
    frame = pd.DataFrame(columns, index=rows, dtype=float)[[name for name in schema.columns if name in columns]]
    frame = frame.sort_values([c.name for c in (*schema.keys, *schema.optional_keys) if c.name in frame], kind="stable")
    marked = all(_carries_unit(records.cells[row][named_as]) for row in rows)
    stated = marked or bool(unit_of(reading, schema.columns[value], records.headers[named_as], is_value=True))
    places = tuple(records.places[row] for row in frame.index)
    findings = tuple(dict.fromkeys(reading.findings))
    return Table(reading.file, reading.role, schema, frame.reset_index(drop=True), places, findings, quoted_on, stated)


def _value_column(reading: Reading, records: Records) -> tuple[str, str]:
    """The kind of quote, and the name it has in the records."""
    source, kinds = reading.source, [column.name for column in reading.schema.values]
    named = next((kind for kind in kinds if kind in records.headers), None)
    if named and source.quote not in (None, named):
        raise reading.refuse(reading.key("quote"), f"The file's header says {named}.", "Correct one of the two.")
    if named or source.quote:
        return named or str(source.quote), named or VALUE
    is_rate = reading.schema is HISTORY and (source.unit or records.headers[VALUE].unit)
    assumed = "rate" if is_rate else kinds[0]
    if len(kinds) > 1:
        reading.report("", f"The values are read as {assumed}.", f"If they are not, set {reading.key('quote')}.")
    return assumed, VALUE


def _rows_in_force(reading: Reading, records: Records, value: str, date: dt.date) -> tuple[list[int], dt.date | None]:
    """Of a history, every row up to the date; of dated quotes, those of the latest day up to it."""
    rows = list(range(len(records.cells)))
    if not rows:
        raise_on_errors(reading.findings)
        raise reading.refuse("", "The table has no rows of data.", "Add the quotes under the header.")
    if "date" not in records.headers:
        return rows, None
    parse = parser_of(reading, records, reading.schema.columns["date"], Header("date"), None)
    days = _parse_column(reading, records, rows, "date", "date", parse, required=True)
    rows = [row for row in rows if days[row] <= date.toordinal()]
    filled = [row for row in rows if not cells.is_missing(records.cells[row][value])]
    if not filled:
        reading.report("", f"There are no values dated {date} or earlier.", "Check the date.", "error", "missing")
        return [], None
    latest = max(days[row] for row in filled)
    if reading.schema is HISTORY and len(filled) < len(rows):
        reading.report("", f"{len(rows) - len(filled)} dates have no value, and are left out.")
    in_force = filled if reading.schema is HISTORY else [row for row in rows if days[row] == latest]
    return in_force, dt.date.fromordinal(int(latest))


def _carries_unit(cell: Cell) -> bool:
    return isinstance(cell, cells.Percentage) or str(cell).lower().endswith(("%", "bp", "bps", "pb"))


def unit_of(reading: Reading, column: Column, header: Header, is_value: bool) -> Unit | None:
    units = reading.source.unit
    given = units.get(column.name) if isinstance(units, dict) else units if is_value else None
    if given and header.unit and given != header.unit:
        cause = f"It says {given}, but the header of {column.name} says {header.unit}."
        raise reading.refuse(reading.key("unit"), cause, "Correct one of the two.")
    return given or header.unit


def parser_of(
    reading: Reading, records: Records, column: Column, header: Header, mark: cells.DecimalMark | None
) -> Callable[[Cell], float]:
    if column.kind == "term":
        return partial(cells.parse_term, per_year=header.per_year)
    if column.kind == "date":
        order = reading.source.date_order or date_order_of({record["date"] for record in records.cells})
        return lambda cell: parse_date(cell, order).toordinal()
    if column.kind == "kind":
        return _parse_kind
    if column.kind == "sex":
        return _parse_sex
    number = partial(cells.parse_number, unit=header.unit, mark=mark, large=column.kind == "number")
    at_the_money = {"moneyness": 1.0, "strike_offset": 0.0, "strike": AT_THE_MONEY if reading.schema is CAPS else None}
    if (level := at_the_money.get(column.name)) is not None:
        return lambda cell: level if str(cell).lower() == "atm" else number(cell)
    return number


def _parse_kind(cell: Cell) -> float:
    if str(cell).lower() not in _KINDS:
        raise CellError("Write cap or floor.")
    return _KINDS[str(cell).lower()]


def _parse_sex(cell: Cell) -> float:
    if (word := cells.fold(cells.shown(cell))) not in _SEXES:
        raise CellError("Write M or F.")
    return _SEXES[word]


def _parse_column(
    reading: Reading,
    records: Records,
    rows: list[int],
    key: str,
    name: str,
    parse: Callable[[Cell], float],
    required: bool = False,
) -> list[float]:
    parse, parsed = cache(parse), []
    for row in rows:
        cell = records.cells[row][key]
        try:
            parsed.append(math.nan if cells.is_missing(cell) and not required else parse(cell))
        except CellError as error:
            remedy = f"{error.remedy} {reading.key(error.key)}." if error.key else error.remedy
            reading.report(records.places[row], f"{name} is {cells.shown(cell)!r}.", remedy, "error", "types")
            parsed.append(math.nan)
    return parsed
