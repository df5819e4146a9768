"""Grids with ratings or issuers down the side: transition matrices, and spreads by maturity."""

from scenarium.data_contracts.cells import Cell, is_dash, is_missing, is_number, is_term, shown
from scenarium.data_contracts.tables.headers import VALUE, Header, read_header
from scenarium.data_contracts.tables.leftovers import account_for_the_rest
from scenarium.data_contracts.tables.records import TITLE_ROWS, Reading, Records, is_value
from scenarium.data_contracts.tables.rows import DataRows
from scenarium.data_contracts.tables.schemas import TRANSITIONS
from scenarium.data_contracts.tables.sheets import Sheet

_TOTALS = ("total", "sum", "somme")


def read_label_grid(reading: Reading, sheet: Sheet) -> Records | None:
    """A matrix is read only as agencies print it, with the rating held today down the side."""
    if reading.schema is TRANSITIONS:
        return _read(reading, sheet, "from", "to")
    if not (labels := [column.name for column in reading.schema.optional_keys if column.kind == "label"]):
        return None
    return _read(reading, sheet, labels[0], "maturity") or _read(reading, sheet.turned(), labels[0], "maturity")


def _is_name(cell: Cell) -> bool:
    return isinstance(cell, str) and cell != "" and not (is_value(cell) or is_dash(cell))


def _read(reading: Reading, sheet: Sheet, down: str, across: str) -> Records | None:
    heads = is_term if across == "maturity" else _is_name
    for header, top in enumerate(sheet.rows[:TITLE_ROWS]):
        below = next((row for row in sheet.rows[header + 1 :] if any(cell != "" for cell in row)), [])
        first = next((column for column, cell in enumerate(below) if is_number(cell)), 0)
        if not (sides := [column for column in range(first) if _is_name(below[column])]):
            continue
        side = sides[-1]
        columns = [c for c in range(side + 1, len(top)) if heads(top[c]) and shown(top[c]).lower() not in _TOTALS]
        if len(columns) >= 2:
            return _records(reading, sheet, header, side, columns, down, across)
    return None


def _records(
    reading: Reading, sheet: Sheet, header: int, side: int, columns: list[int], down: str, across: str
) -> Records:
    top, below = sheet.rows[header], range(header + 1, len(sheet.rows))
    numbers = [n for n in below if any(is_number(sheet.rows[n][column]) for column in columns)]
    headers = {down: Header(down), across: Header(across)}
    headers[VALUE] = Header(VALUE, read_header(top[side], reading.schema).unit)
    # Not every rating is quoted at every maturity, but a gap in a matrix is a fault.
    cells = (
        (sheet.cell(n, c), {down: sheet.rows[n][side], across: top[c], VALUE: sheet.rows[n][c]})
        for n in numbers
        for c in columns
        if reading.schema is TRANSITIONS or not is_missing(sheet.rows[n][c])
    )
    records = Records.of(headers, cells)
    rows, bands = (across, down) if sheet.transposed else (down, across)
    reading.provenance.layout = f"The grid's rows are read as {rows} and its columns as {bands}."
    reading.provenance.origins |= {down: sheet.band(side), across: sheet.line(header), VALUE: "the cells"}
    data = DataRows(numbers, skipped=dict.fromkeys(below, "It holds no number."))
    records.titles = account_for_the_rest(reading, sheet, [header], data, [side, *columns], headers)
    return records
