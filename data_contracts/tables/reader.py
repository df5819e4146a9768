"""The one reader of users' tables: it finds the sheet and the layout, and hands back numbers."""

import datetime as dt

from scenarium.data_contracts import limits
from scenarium.data_contracts.config.tables import TableSource
from scenarium.data_contracts.findings import Finding, InputError, suggest
from scenarium.data_contracts.tables.cells import shown
from scenarium.data_contracts.tables.column_layout import read_columns
from scenarium.data_contracts.tables.grid_layouts import read_bare_grid, read_dated_grid, read_grid
from scenarium.data_contracts.tables.headers import VALUE, read_header
from scenarium.data_contracts.tables.records import TITLE_ROWS, Reading, Records
from scenarium.data_contracts.tables.schemas import Schema, schema_for
from scenarium.data_contracts.tables.sheets import Sheet, read_sheets
from scenarium.data_contracts.tables.table import Table
from scenarium.data_contracts.tables.values import parse_records


def read_table(
    file: str, content: bytes, role: str, source: TableSource, date: dt.date, schema: Schema | None = None
) -> Table:
    """A fault in a cell is a finding of the table; one that leaves nothing to check raises InputError."""
    schema = schema or schema_for(role)
    _check_names(Reading(file, role, schema, source))
    sheets = read_sheets(file, content, source, role)
    found = []
    refusals: list[Finding] = []
    for sheet in sheets:
        reading = Reading(f"{file} [{sheet.name}]" if len(sheets) > 1 else file, role, schema, source)
        try:
            found.append((sheet.name, reading, _find_records(reading, sheet)))
        except InputError as error:
            refusals += error.findings
    if not found:
        raise InputError(refusals)
    if len(found) > 1:
        cause = f"Several sheets could be meant: {', '.join(name for name, _, _ in found)}."
        raise InputError.at(file, "", cause, f"Choose one with {role}.sheet.")
    _, reading, records = found[0]
    table = parse_records(reading, records, date)
    if len(table.frame) > schema.most_rows:
        raise limits.beyond(file, "quotes" if schema.unique else "rows", schema.most_rows)
    return table


def _check_names(reading: Reading) -> None:
    source, schema = reading.source, reading.schema
    named = {
        "columns": ([name for name in source.columns or () if name not in ("", VALUE)], schema.columns),
        "constants": (source.constants, schema.columns),
        "unit": (source.unit if isinstance(source.unit, dict) else (), schema.columns),
        "quote": ([source.quote] if source.quote else [], {column.name: column for column in schema.values}),
    }
    for key, (names, known) in named.items():
        for name in names:
            if name not in known:
                raise reading.refuse(reading.key(key), f"This table has no {name!r}.", suggest(name, known))


def _find_records(reading: Reading, sheet: Sheet) -> Records:
    if reading.source.axes:
        return read_bare_grid(reading, sheet)
    records = read_columns(reading, sheet)
    if records is None and not reading.source.columns:
        records = read_dated_grid(reading, sheet) or read_dated_grid(reading, sheet.turned())
    records = records or read_columns(reading, sheet.turned()) or read_grid(reading, sheet)
    if records is None:
        raise _no_header(reading, sheet)
    missing = [key.name for key in reading.schema.keys if key.name not in (*records.headers, *reading.source.constants)]
    if missing:
        remedy = f"Add the column, or give its one value under {reading.key('constants')}."
        raise reading.refuse("", f"There is no {missing[0]}.", remedy)
    return records


def _no_header(reading: Reading, sheet: Sheet) -> InputError:
    schema, rows = reading.schema, sheet.rows[:TITLE_ROWS]
    likeliest = max(range(len(rows)), key=lambda n: sum(bool(read_header(cell, schema).name) for cell in rows[n][:50]))
    seen = ", ".join(shown(cell)[:30] for cell in rows[likeliest][:8] if cell != "")
    wanted = ", ".join([*(key.name for key in schema.keys), " or ".join(value.name for value in schema.values)])
    remedy = f"Rename them, or say which is which with {reading.key('columns')}."
    if schema.axes:
        remedy += f" A grid without labels needs {reading.key('axes')}."
    return reading.refuse(sheet.line(likeliest), f"The columns {wanted} were not found; this row has: {seen}.", remedy)
