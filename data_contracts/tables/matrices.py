"""What all matrices share: finding their labels, and unfolding them into a record for each cell."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from scenarium.data_contracts.cells import Cell, fold, is_amount, is_missing, is_number
from scenarium.data_contracts.date_cells import is_date
from scenarium.data_contracts.tables.column_choice import Headers
from scenarium.data_contracts.tables.headers import VALUE, Header, Rank, read_header
from scenarium.data_contracts.tables.leftovers import account_for_the_rest
from scenarium.data_contracts.tables.orientation import corner_parts
from scenarium.data_contracts.tables.records import TITLE_ROWS, Reading, Records, is_value
from scenarium.data_contracts.tables.rows import data_rows
from scenarium.data_contracts.tables.sheets import Sheet

IsLabel = Callable[[Cell], bool]


@dataclass(frozen=True)
class Matrix:
    header: int  # the row of labels
    sides: list[int]  # the columns that could hold the other labels
    across: list[int]  # the columns of values


def find_matrix(reading: Reading, sheet: Sheet, along_top: IsLabel, along_side: IsLabel, least: int) -> Matrix | None:
    """The corner must not be a number or a term, or a table that has lost its header would pass for a grid."""
    for number, row in enumerate(sheet.rows[:TITLE_ROWS]):
        labelled = [column for column, cell in enumerate(row) if cell != "" and along_top(cell)]
        if len(labelled) > least and labelled[0] == 0 and is_date(row[0]) and not is_date(row[labelled[1]]):
            labelled = labelled[1:]
        if len(labelled) < least or any(is_value(cell) and not is_date(cell) for cell in row[: labelled[0]]):
            continue
        below = [line for line in sheet.rows[number + 1 : number + 7] if any(is_amount(line[c]) for c in labelled)]
        sides = [column for column in range(labelled[0]) if any(along_side(line[column]) for line in below)]
        if not sides:
            continue
        # A column of numbers under a faulty label still counts, so that the label is reported.
        faulty = [
            column
            for column in range(sides[0] + 1, len(row))
            if column not in labelled
            and not _is_name(reading, row[column])
            and not (column in sides and row[column] == "" and _repeats_terms(below, column, sides[0]))
            and any(is_number(line[column]) for line in sheet.rows[number + 1 :])
        ]
        if len(labelled) > len(faulty):
            return Matrix(number, [side for side in sides if side not in faulty], sorted(labelled + faulty))
    return None


def _is_name(reading: Reading, cell: Cell) -> bool:
    """As against a mistyped label, or a spreadsheet's error."""
    if not isinstance(cell, str):
        return False
    named = any(part.name for part in corner_parts(cell, reading.schema))
    return named or (bool(re.search("[a-z]{3}", fold(cell))) and not re.match(r"#|.?\d", cell))


def _repeats_terms(rows: list[list[Cell]], column: int, first: int) -> bool:
    """Unnamed labels after a counter."""
    return is_counter([row[first] for row in rows]) and not all(is_number(row[column]) for row in rows)


def is_counter(cells: list[Cell]) -> bool:
    texts = [str(cell).removesuffix(".0") for cell in cells]
    return any(texts == [str(start + step) for step in range(len(cells))] for start in (0, 1))


def unfold(reading: Reading, sheet: Sheet, matrix: Matrix, beside: Headers, across: Header) -> Records:
    """`beside` are the columns that hold for a whole row, its labels first."""
    top, side, axis = sheet.rows[matrix.header], next(iter(beside)), str(across.name)
    rows = data_rows(reading, sheet, matrix.header, [side], matrix.across)
    names = {str(header.name): column for column, header in beside.items()}
    value = _value_header(reading, sheet, matrix, {*names, axis})
    records = Records.of(
        {name: beside[column] for name, column in names.items()} | {axis: across, str(value.name): value},
        (
            (
                sheet.cell(n, column),
                {name: row[c] for name, c in names.items()} | {axis: top[column], str(value.name): cell},
            )
            for n in rows.numbers
            for row in [sheet.rows[n]]
            for column in matrix.across
            if not is_missing(cell := row[column])
        ),
    )
    report_holes(reading, len(rows.numbers) * len(matrix.across) - len(records.places))
    origins: Mapping[str, str] = {name: f"labels in {sheet.band(column)}" for name, column in names.items()}
    reading.provenance.origins |= {
        **origins,
        axis: f"labels in {sheet.line(matrix.header)}",
        str(value.name): "the cells",
    }
    titles = account_for_the_rest(reading, sheet, [matrix.header], rows, {*beside, *matrix.across}, records.headers)
    corner = [cell for cell in top[: side + 1] if isinstance(cell, str) and cell]
    return replace(records, titles=[*titles, *corner])


def _value_header(reading: Reading, sheet: Sheet, matrix: Matrix, axes: set[str]) -> Header:
    """The corner or a title may name the quotes and their unit. The name of a column of data does neither."""
    schema, below = reading.schema, sheet.rows[matrix.header + 1 :]
    cells = [
        cell
        for column, cell in enumerate(sheet.rows[matrix.header][: matrix.across[0]])
        if column <= matrix.sides[0]
        or not any(is_number(row[column]) for row in below)
        or len(corner_parts(cell, schema)) > 1
    ]
    corner = [part for cell in cells for part in corner_parts(cell, schema)]
    titles = [read_header(cell, schema) for row in sheet.rows[: matrix.header] for cell in row]
    quotes = [column.name for column in schema.values]
    name = next((part.name for part in (*corner, *titles) if part.name in quotes and part.rank > Rank.FALLBACK), VALUE)
    # A date or a term has no per cent, so "Date (%)" speaks of the quotes.
    with_units = {axis for axis in axes if schema.columns[axis].is_rate}
    unit = next((part.unit for part in corner if part.unit and part.name not in with_units), None)
    return Header(name, unit or next((title.unit for title in titles if title.name in (name, VALUE)), None))


def report_holes(reading: Reading, holes: int) -> None:
    if holes:
        reading.report("", f"{holes} cells of the grid are empty, and give no quote.")
