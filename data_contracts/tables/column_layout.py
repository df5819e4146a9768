"""Tables with a row for each quote, under a header that names the columns."""

from dataclasses import dataclass, replace

from scenarium.data_contracts.cells import Cell, fold, is_missing, is_number, shown, terms_per_year
from scenarium.data_contracts.tables.column_choice import Headers, choose_columns, configured, is_quote
from scenarium.data_contracts.tables.headers import VALUE, Header, money_in, read_header, words_of
from scenarium.data_contracts.tables.leftovers import account_for_the_rest
from scenarium.data_contracts.tables.qualifiers import TERM_UNIT
from scenarium.data_contracts.tables.records import TITLE_ROWS, Reading, Records, is_value
from scenarium.data_contracts.tables.rows import DataRows, data_rows
from scenarium.data_contracts.tables.sheets import Sheet


@dataclass(frozen=True)
class Heading:
    rows: tuple[int, ...]  # of the names, then of the units; none in a file without a header
    headers: Headers

    @property
    def names_row(self) -> int:
        return self.rows[0] if self.rows else -1

    @property
    def first_data_row(self) -> int:
        return max(self.rows, default=-1) + 1

    def keys(self, reading: Reading) -> list[int]:
        """Those that hold numbers first."""
        keys = [
            (key, c) for key in reading.schema.keys for c, header in self.headers.items() if header.name == key.name
        ]
        return [column for _, column in sorted(keys, key=lambda pair: pair[0].kind in ("kind", "sex"))]

    def values(self, reading: Reading) -> list[int]:
        amounts = [name for name, column in reading.schema.columns.items() if column.kind == "amount"]
        return [c for c, header in self.headers.items() if is_quote(reading, header) or header.name in amounts]

    def width(self, sheet: Sheet) -> int:
        titles = sheet.rows[self.names_row] if self.rows else []
        return max((column + 1 for column, title in enumerate(titles) if title != ""), default=len(sheet.rows[0]))


def read_columns(reading: Reading, sheet: Sheet) -> Records | None:
    """None if no row of the sheet is such a header."""
    if not (heading := find_heading(reading, sheet)):
        return None
    # In a grid's first column, the title and the corner pass for the names of rows, but the title has no values.
    below, values = sheet.rows[heading.first_data_row :], heading.values(reading)
    if sheet.transposed and not any(is_value(row[column]) for row in below for column in values):
        return None
    sheet = _with_units_in_terms(reading, sheet, heading)
    rows, titles = rows_under(reading, sheet, heading)
    if any(header.split for header in heading.headers.values()):
        records = _stacked(reading, sheet, heading, rows.numbers)
    else:
        headers = {str(header.name): header for header in heading.headers.values()}
        cells = {str(h.name): [sheet.rows[n][column] for n in rows.numbers] for column, h in heading.headers.items()}
        labels = {index: rows.labels[number] for index, number in enumerate(rows.numbers) if number in rows.labels}
        records = Records(headers, dict(cells), [*map(sheet.line, rows.numbers)], labels=labels)
    return replace(records, titles=titles)


def _with_units_in_terms(reading: Reading, sheet: Sheet, heading: Heading) -> Sheet:
    """Terminals export 3 and MO in two columns."""
    for column in heading.keys(reading) if heading.rows else ():
        names, kind = sheet.rows[heading.names_row], reading.schema.columns[str(heading.headers[column].name)].kind
        if kind != "term" or column + 1 == len(names) or not TERM_UNIT.fullmatch(fold(shown(names[column + 1]))):
            continue
        rows = [list(row) for row in sheet.rows]
        for row in rows[heading.first_data_row :]:
            if is_number(row[column]) and terms_per_year(fold(shown(row[column + 1]))):
                row[column : column + 2] = f"{shown(row[column])} {shown(row[column + 1])}", ""
        if rows != sheet.rows:
            reading.report("", f"The terms' unit is read from {sheet.band(column + 1)}.")
            rows[heading.names_row][column + 1] = ""
            sheet = replace(sheet, rows=rows)
    return sheet


def find_heading(reading: Reading, sheet: Sheet) -> Heading | None:
    if isinstance(names := reading.source.columns, tuple):
        if sheet.transposed:
            return None
        if len(names) != len(sheet.rows[0]):
            cause = f"The file has {len(sheet.rows[0])} columns, and the list names {len(names)}."
            raise reading.refuse(reading.key("columns"), cause, 'Name each column, with "" for one to leave out.')
        return Heading((), {column: configured(reading, name, Header()) for column, name in enumerate(names) if name})
    for number in range(min(len(sheet.rows), TITLE_ROWS)):
        if headers := choose_columns(reading, sheet, number):
            return _with_units_below(reading, sheet, number, headers)
    return None


def _with_units_below(reading: Reading, sheet: Sheet, number: int, headers: Headers) -> Heading:
    """Some exports state the units in a row of their own."""
    below = next((n for n in range(number + 1, len(sheet.rows)) if any(cell != "" for cell in sheet.rows[n])), None)
    if below is None or any(is_value(cell) and not _money(cell) for cell in sheet.rows[below]):
        return Heading((number,), headers)
    stated = {column: _unit_in(reading, header, sheet.rows[below][column]) for column, header in headers.items()}
    completed = {column: header.completed_by(stated[column]) for column, header in headers.items()}
    return Heading((number,) if completed == headers else (number, below), completed)


def _money(cell: Cell) -> Header | None:
    return money_in(words_of(cell)) if isinstance(cell, str) else None


def _unit_in(reading: Reading, header: Header, cell: Cell) -> Header:
    column = reading.schema.columns.get(str(header.name))
    if column and column.kind == "amount" and (money := _money(cell)):
        return money
    return read_header(f"{header.name} {cell}", reading.schema)


def rows_under(reading: Reading, sheet: Sheet, heading: Heading) -> tuple[DataRows, list[str]]:
    """The rows of data and the titles, with every other cell accounted for."""
    keys, values, width = heading.keys(reading), heading.values(reading), heading.width(sheet)
    if all(key.kind == "label" for key in reading.schema.keys):  # then only its value shows that a row is data
        keys = values
    if not keys or not any(is_quote(reading, header) for header in heading.headers.values()):
        raise reading.refuse(reading.key("columns"), "The terms or the values are not named.", "Name both.")
    rows = data_rows(reading, sheet, heading.names_row, keys, values, heading.first_data_row)
    overflowing = {n for n in rows.numbers if len(sheet.rows[n]) > width and is_value(sheet.rows[n][width])}
    for number in sorted(overflowing):
        remedy = "Name that column; or, if commas are both decimal marks and separators, save with semicolons."
        reading.report(sheet.line(number), "There are more values than column names.", remedy, "error", "columns")
    rows.numbers = [number for number in rows.numbers if number not in overflowing]
    rows.labels = {number: label for number, label in rows.labels.items() if number not in overflowing}
    read = [name for h in heading.headers.values() for name in (str(h.name), *([h.split.key] if h.split else ()))]
    reading.provenance.layout = f"A {'column' if sheet.transposed else 'row'} for each record."
    reading.provenance.origins |= {str(h.name): _origin(sheet, heading, c) for c, h in heading.headers.items()}
    known = replace(rows, numbers=[*rows.numbers, *overflowing])
    return rows, account_for_the_rest(reading, sheet, heading.rows, known, heading.headers, read)


def _origin(sheet: Sheet, heading: Heading, column: int) -> str:
    return sheet.band(column) + (f", {shown(sheet.rows[heading.names_row][column])!r}" if heading.rows else "")


def _stacked(reading: Reading, sheet: Sheet, heading: Heading, rows: list[int]) -> Records:
    """A column for each sex, or for calls and for puts, gives a record for each cell."""
    splits = {column: header.split for column, header in heading.headers.items() if header.split}
    shared = {str(header.name): column for column, header in heading.headers.items() if column not in splits}
    stated = [heading.headers[column] for column in splits]
    if len({header.unit for header in stated}) > 1:
        cause = f"These columns state different units: {', '.join(header.text for header in stated)}."
        raise reading.refuse(sheet.line(heading.names_row), cause, "Give them one unit.")
    value = max(stated, key=lambda header: header.name != VALUE)
    name, key = str(value.name), next(iter(splits.values())).key
    meanings = ", ".join(f"{_origin(sheet, heading, column)} as {split.name}" for column, split in splits.items())
    reading.report("", f"Read: {meanings}.")
    reading.provenance.origins |= {name: meanings, key: "the columns' names"}
    headers = {title: heading.headers[column] for title, column in shared.items()} | {name: value, key: Header(key)}
    records = (
        (sheet.cell(n, column), {t: sheet.rows[n][c] for t, c in shared.items()} | {name: cell, key: split.label})
        for column, split in splits.items()
        for n in rows
        # Not every strike has both prices; a gap among a sex's rates is a fault.
        if not is_missing(cell := sheet.rows[n][column]) or key == "sex"
    )
    stacked = Records.of(headers, records)
    empty = [sheet.line(n) for n in rows if key != "sex" and all(is_missing(sheet.rows[n][c]) for c in splits)]
    reading.leave_out(empty, "It has no price.")
    return stacked
