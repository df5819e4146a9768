"""Tables with a row for each quote, under a header that names the columns."""

import difflib

from scenarium.data_contracts.tables.cells import Cell, fold, is_number, shown
from scenarium.data_contracts.tables.headers import VALUE, Header, read_header
from scenarium.data_contracts.tables.records import TITLE_ROWS, Reading, Records, data_rows, is_value
from scenarium.data_contracts.tables.schemas import HISTORY
from scenarium.data_contracts.tables.sheets import Sheet


def read_columns(reading: Reading, sheet: Sheet) -> Records | None:
    """None if no row of the sheet is such a header."""
    if isinstance(reading.source.columns, tuple):
        return None if sheet.transposed else _without_header(reading, sheet, reading.source.columns)
    for number, row in enumerate(sheet.rows[:TITLE_ROWS]):
        if headers := _as_header(reading, sheet, number, row):
            return _records(reading, sheet, number, _with_units_below(reading, sheet, number, headers))
    return None


def _as_header(reading: Reading, sheet: Sheet, number: int, row: list[Cell]) -> dict[int, Header] | None:
    schema, source = reading.schema, reading.source
    values = [VALUE, *(column.name for column in schema.values)]
    headers = named_columns(reading, row)
    if not {key.name for key in schema.keys} <= {header.name for header in headers.values()} | set(source.constants):
        return None
    quotes = [column for column, header in headers.items() if header.name in values]
    wanted = [column for column in quotes if headers[column].name == source.quote]
    chosen = wanted or [column for column in quotes if headers[column].name != VALUE] or quotes
    if not chosen and schema is HISTORY and not any(map(is_value, row)):
        # A series is often headed by its own name or code.
        sample = sheet.rows[number + 1 : number + 20]
        chosen = [c for c, name in enumerate(row) if name and c not in headers and any(is_number(r[c]) for r in sample)]
        headers |= {column: Header(VALUE, read_header(row[column], schema).unit) for column in chosen}
    if not chosen:
        return None
    headers = {column: header for column, header in headers.items() if column in chosen or column not in quotes}
    names = [VALUE if column in chosen else header.name for column, header in headers.items()]
    rivals = [shown(row[column]) for column, name in zip(headers, names, strict=True) if names.count(name) > 1]
    if rivals:
        role = next(name for name in names if names.count(name) > 1)
        example = f'{{ {values[1] if role == VALUE else role} = "{rivals[0]}" }}'
        remedy = f"Choose with {reading.key('columns')} = {example}."
        raise reading.refuse(sheet.line(number), f"Several columns could be meant: {', '.join(rivals)}.", remedy)
    return headers


def named_columns(reading: Reading, row: list[Cell]) -> dict[int, Header]:
    """The configuration's names win over those that the header would give."""
    schema, given = reading.schema, reading.source.columns
    by_text = {fold(text): name for name, text in given.items()} if isinstance(given, dict) else {}
    values = {VALUE, *(column.name for column in schema.values)}
    taken = set(by_text.values()) | (values if values & set(by_text.values()) else set())
    headers = {}
    for column, cell in enumerate(row):
        header = read_header(cell, schema)
        if name := by_text.get(fold(shown(cell))):
            headers[column] = Header(name, header.unit, header.per_year)
        elif header.name and header.name not in taken:
            headers[column] = header
    return headers if set(by_text.values()) <= {header.name for header in headers.values()} else {}


def _with_units_below(reading: Reading, sheet: Sheet, number: int, headers: dict[int, Header]) -> dict[int, Header]:
    """Some exports state the units in a row of their own."""
    below = sheet.rows[number + 1 : number + 2]
    if not below or any(map(is_value, below[0])):
        return headers
    stated = {
        column: read_header(f"{header.name} {below[0][column]}", reading.schema) for column, header in headers.items()
    }
    return {
        column: Header(header.name, header.unit or stated[column].unit, max(header.per_year, stated[column].per_year))
        for column, header in headers.items()
    }


def _without_header(reading: Reading, sheet: Sheet, names: tuple[str, ...]) -> Records:
    if len(names) != len(sheet.rows[0]):
        cause = f"The file has {len(sheet.rows[0])} columns, and the list names {len(names)}."
        raise reading.refuse(reading.key("columns"), cause, 'Name each column, with "" for one to leave out.')
    return _records(reading, sheet, -1, {column: Header(name) for column, name in enumerate(names) if name})


def _records(reading: Reading, sheet: Sheet, header_row: int, headers: dict[int, Header]) -> Records:
    schema = reading.schema
    keys = [column for column, header in headers.items() if header.name in [key.name for key in schema.keys]]
    values = [column for column, header in headers.items() if header.name in (VALUE, *(v.name for v in schema.values))]
    titles = sheet.rows[header_row] if header_row >= 0 else []
    records = Records({str(header.name): header for header in headers.values()})
    if not keys or not values:
        raise reading.refuse(reading.key("columns"), "The terms or the values are not named.", "Name both.")
    width = max((column + 1 for column, title in enumerate(titles) if title != ""), default=len(sheet.rows[0]))
    for number in data_rows(reading, sheet, header_row, keys, values):
        row = sheet.rows[number]
        if len(row) > width and is_value(row[width]):
            remedy = "Name that column; or, if commas are both decimal marks and separators, save with semicolons."
            reading.report(sheet.line(number), "There are more values than column names.", remedy, "error", "columns")
        else:
            records.add(sheet.line(number), {str(header.name): row[column] for column, header in headers.items()})
    _report_unread(reading, sheet.line(header_row), [t for c, t in enumerate(titles) if t != "" and c not in headers])
    return records


def _report_unread(reading: Reading, place: str, titles: list[Cell]) -> None:
    if not titles or reading.source.columns:
        return
    names = [shown(title) for title in titles]
    known = [column.name for column in (*reading.schema.optional_keys, *reading.schema.optional)]
    near = [match for name in names for match in difflib.get_close_matches(fold(name), known, 1, 0.6)]
    remedy = f"If one of them is {near[0]}, rename it." if near else ""
    reading.report(place, f"Columns not used: {', '.join(names[:10])}.", remedy, "warning" if near else "note")
