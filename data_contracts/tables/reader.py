"""The one reader of users' tables: it finds the sheet and the layout, and hands back numbers."""

import datetime as dt
from collections.abc import Collection, Iterable
from functools import partial
from typing import Any

from scenarium.data_contracts import limits
from scenarium.data_contracts.cells import shown
from scenarium.data_contracts.config.tables import TableSource
from scenarium.data_contracts.findings import Finding, InputError, suggest
from scenarium.data_contracts.tables.column_layout import read_columns
from scenarium.data_contracts.tables.cube_layout import read_cube
from scenarium.data_contracts.tables.extract_dates import keep_one_extract
from scenarium.data_contracts.tables.grid_layouts import read_bare_grid, read_dated_grid, read_grid
from scenarium.data_contracts.tables.headers import VALUE, read_header
from scenarium.data_contracts.tables.label_grid import read_label_grid
from scenarium.data_contracts.tables.large import LargeFile, is_large
from scenarium.data_contracts.tables.records import TITLE_ROWS, Reading, Records
from scenarium.data_contracts.tables.schemas import OPTIONS, Schema, schema_for
from scenarium.data_contracts.tables.sheets import Sheet, read_sheets
from scenarium.data_contracts.tables.table import Table
from scenarium.data_contracts.tables.values import parse_records

NOT_FOUND = "The columns "


def read_table(
    file: str,
    content: bytes,
    role: str,
    source: TableSource,
    date: dt.date,
    schema: Schema | None = None,
    spot: float | None = None,
) -> Table:
    """A fault in a cell is a finding of the table; one that leaves nothing to check raises InputError."""
    schema = schema or schema_for(role)
    source = _with_strike_as_moneyness(source) if schema is OPTIONS else source
    begin = partial(Reading, role=role, schema=schema, source=source, date=date, spot=spot)
    _check_names(reading := begin(file))
    has_labels = any(column.kind == "label" for column in schema.columns.values())
    if not schema.unique and not has_labels and is_large(content):
        return _table(reading, _large_records(reading, content))
    sheets = read_sheets(file, content, source, role)
    found = []
    refusals: list[Finding] = []
    for sheet in sheets:
        reading = begin(f"{file} [{sheet.name}]" if len(sheets) > 1 else file)
        try:
            found.append((sheet.name, reading, _find_records(reading, sheet)))
        except InputError as error:
            refusals += error.findings
    if not found:
        raise InputError(refusals)
    if len(found) > 1:
        cause = f"Several sheets could be meant: {', '.join(name for name, _, _ in found)}."
        raise InputError.at(file, "", cause, f"Choose one with {role}.sheet.")
    name, reading, records = found[0]
    others = [f"sheet {sheet.name!r}" for sheet in sheets if sheet.name != name]
    if doubts := [finding for finding in refusals if not finding.cause.startswith(NOT_FOUND)]:
        reading.warn("", f"Another sheet may hold such a table too. {doubts[0]}", f"Choose with {role}.sheet.")
    reading.leave_out(others, "No such table was read there.", None)
    table = _table(reading, records)
    if len(table.frame) > schema.most_rows:
        raise limits.beyond(file, "quotes" if schema.unique else "rows", schema.most_rows)
    return table


def _table(reading: Reading, records: Records) -> Table:
    keep_one_extract(reading, records)
    return parse_records(reading, records)


def _with_strike_as_moneyness(source: TableSource) -> TableSource:
    def renamed(names: Any) -> Any:
        if isinstance(names, dict):
            return dict(zip(map(renamed, names), names.values(), strict=True))
        return tuple(map(renamed, names)) if isinstance(names, tuple) else "moneyness" if names == "strike" else names

    keys = ("columns", "constants", "unit", "axes", "rows")
    return source.model_copy(update={key: renamed(getattr(source, key)) for key in keys})


def _check_names(reading: Reading) -> None:
    source, schema = reading.source, reading.schema
    columns = [*schema.columns, *(split.name for split in schema.splits)]
    named: dict[str, tuple[Iterable[str], Collection[str]]] = {
        "columns": ([name for name in source.columns or () if name not in ("", VALUE)], columns),
        "constants": (source.constants, schema.columns),
        "unit": (source.unit if isinstance(source.unit, dict) else (), schema.columns),
        "quote": ([source.quote] if source.quote else [], {column.name: column for column in schema.values}),
    }
    for key, (names, known) in named.items():
        for name in names:
            if name not in known:
                raise reading.refuse(reading.key(key), f"This table has no {name!r}.", suggest(name, known))


def _large_records(reading: Reading, content: bytes) -> Records:
    file = LargeFile(reading, content)
    if (records := file.records()) is None:
        raise _no_header(reading, file.head)
    return _complete(reading, records)


def _find_records(reading: Reading, sheet: Sheet) -> Records:
    if reading.source.axes:
        return _complete(reading, read_bare_grid(reading, sheet))
    records = read_columns(reading, sheet)
    if records is None:
        turned = sheet.turned()
        if not reading.source.columns:
            records = read_dated_grid(reading, sheet) or read_dated_grid(reading, turned)
        records = records or read_columns(reading, turned) or read_cube(reading, sheet) or read_cube(reading, turned)
        records = records or read_grid(reading, sheet) or read_label_grid(reading, sheet)
    if records is None:
        raise _no_header(reading, sheet)
    records.delimiter = sheet.delimiter
    return _complete(reading, records)


def _complete(reading: Reading, records: Records) -> Records:
    keys = [key.name for key in reading.schema.keys]
    if reading.schema is OPTIONS and "price" in (*records.headers, reading.source.quote):
        keys.append("kind")
    for key in (key for key in keys if key not in (*records.headers, *reading.source.constants)):
        remedy = f"Add the column, or give its one value under {reading.key('constants')}."
        raise reading.refuse("", f"There is no {key}{' (call or put)' if key == 'kind' else ''}.", remedy)
    return records


def _no_header(reading: Reading, sheet: Sheet) -> InputError:
    schema, rows = reading.schema, sheet.rows[:TITLE_ROWS] or [[]]
    likeliest = max(range(len(rows)), key=lambda n: sum(bool(read_header(cell, schema).name) for cell in rows[n][:50]))
    seen = ", ".join(shown(cell)[:30] for cell in rows[likeliest][:8] if cell != "")
    found = {read_header(cell, schema).name for cell in rows[likeliest][:50]}
    groups = [*([key.name] for key in schema.keys), [value.name for value in schema.values]]
    missing = [names for names in groups if not found & {*names, *[VALUE] * (names is groups[-1])}]
    wanted = ", ".join(" or ".join(names) for names in missing or groups)
    remedy = f"Rename them, or say which is which with {reading.key('columns')}."
    if schema.axes:
        remedy += f" A grid without labels needs {reading.key('axes')}."
    return reading.refuse(
        sheet.line(likeliest) if sheet.rows else "",
        f"{NOT_FOUND}{wanted} were not found; this row has: {seen}.",
        remedy,
    )
