"""Tables laid out as a matrix: volatilities by two terms, or rates by date and term."""

import re
from dataclasses import replace

from scenarium.data_contracts.cells import Cell, fold, is_amount, is_missing, is_number, is_term, is_term_label, shown
from scenarium.data_contracts.date_cells import is_date
from scenarium.data_contracts.tables.column_choice import (
    Headers,
    filled_below,
    holds_dates,
    lie_ahead,
    named_columns,
    one_for_each_name,
)
from scenarium.data_contracts.tables.headers import VALUE, Header, Rank
from scenarium.data_contracts.tables.leftovers import account_for_the_rest
from scenarium.data_contracts.tables.matrices import Matrix, find_matrix, is_counter, report_holes, unfold
from scenarium.data_contracts.tables.orientation import (
    Surroundings,
    Weight,
    corner_parts,
    label_clues,
    orient,
    other_axis,
)
from scenarium.data_contracts.tables.records import Reading, Records, is_value
from scenarium.data_contracts.tables.rows import DataRows
from scenarium.data_contracts.tables.schemas import SWAPTIONS
from scenarium.data_contracts.tables.sheets import Sheet

_COUNTER = re.compile(r"|#|id|index|n|no\.?|n°|nr|num|row|ligne")


def read_dated_grid(reading: Reading, sheet: Sheet) -> Records | None:
    """Dates across and terms down. The caller turns the sheet to find the other arrangement."""
    schema = reading.schema
    if "maturity" not in schema.columns or len(schema.keys) > 1:
        return None
    if not (matrix := find_matrix(reading, sheet, is_date, is_term, 1)):
        return None
    dates = [sheet.rows[matrix.header][column] for column in matrix.across]
    # Caps have a grid of their own, which a title's date or maturities as dates must not hide.
    if schema.axes and (lie_ahead(reading, dates) or _is_title(sheet, matrix)):
        return None
    side = _side(reading, sheet, matrix, ("maturity",))
    down, across = ("dates", "maturities") if sheet.transposed else ("maturities", "dates")
    reading.provenance.layout = f"The grid's rows are read as {down} and its columns as {across}."
    reading.report("", reading.provenance.layout)
    beside = {side: _axis_header(reading, sheet, matrix, "maturity")}
    return unfold(reading, sheet, matrix, beside, Header("date"))


def _is_title(sheet: Sheet, matrix: Matrix) -> bool:
    row = sheet.rows[matrix.header]
    return len(matrix.across) == 1 and any(
        row[column] == "" and is_number(line[column])
        for line in sheet.rows[matrix.header + 1 :]
        for column in range(matrix.across[0], len(row))
    )


def read_grid(reading: Reading, sheet: Sheet) -> Records | None:
    """Two terms, or a term and a strike, with their labels in the file."""
    axes = reading.schema.axes
    if axes is None or not (matrix := find_matrix(reading, sheet, _is_axis_label, _is_axis_label, 2)):
        return None
    _check_rows_key(reading)
    side = _side(reading, sheet, matrix, axes)
    down = orient(reading, _surroundings(sheet, matrix, side))
    beside = {side: _axis_header(reading, sheet, matrix, down)} | attributes(reading, sheet, matrix, {side})
    return unfold(
        reading, sheet, matrix, beside, _axis_header(reading, sheet, matrix, other_axis(reading.schema, down))
    )


def attributes(reading: Reading, sheet: Sheet, matrix: Matrix, sides: set[int]) -> Headers:
    """Named columns beside the quotes that hold for a whole row, such as the forward or the date."""
    schema = reading.schema
    known = {column.name for column in (*schema.optional_keys, *schema.optional)} - {*(schema.axes or ()), "kind"}
    found = {
        column: header if header.rank == Rank.CONFIGURED else replace(header, rank=Rank.FALLBACK)
        for column, header in named_columns(reading, sheet.rows[matrix.header]).items()
        if header.name in known - set(reading.source.constants)
        and column not in (*sides, *matrix.across)
        and (cells := filled_below(sheet, matrix.header, column))
        and not (header.name == "date" and lie_ahead(reading, cells))
    }
    return one_for_each_name(reading, sheet, matrix.header, found)


def _is_axis_label(cell: Cell) -> bool:
    return is_term(cell) or is_number(cell) or is_date(cell) or str(cell).lower() == "atm"


def _side(reading: Reading, sheet: Sheet, matrix: Matrix, axes: tuple[str, ...]) -> int:
    """Of the columns left of the values, the one that labels the rows."""
    if len(matrix.sides) == 1:
        return matrix.sides[0]
    row, configured = sheet.rows[matrix.header], named_columns(reading, sheet.rows[matrix.header])
    top = [row[column] for column in matrix.across]
    certain = [c.down for c in label_clues(reading, [], top) if c.weight == Weight.CERTAIN] if len(axes) > 1 else []
    wanted = {reading.source.rows} if reading.source.rows in axes else set(certain or axes)

    def merit(column: int) -> tuple[bool, ...]:
        names = {part.name for part in corner_parts(row[column], reading.schema)} - {None}
        cells = [cell for cell in filled_below(sheet, matrix.header, column) if is_value(cell)]
        return (
            column in configured and configured[column].rank == Rank.CONFIGURED and configured[column].name in axes,
            not names or bool(names & wanted) or len(names & set(axes)) > 1,
            not holds_dates(sheet, matrix.header, column) or bool(names & wanted),
            not holds_dates(sheet, matrix.header, column) and bool(names & wanted),
            any(map(is_term_label, cells)),
            bool(names & wanted),
            not (is_counter(cells) and _COUNTER.fullmatch(fold(shown(row[column])))),
        )

    merits = {column: merit(column) for column in matrix.sides}
    best = [column for column in matrix.sides if merits[column] == max(merits.values())]
    titles = [shown(row[column]) or sheet.band(column) for column in best]
    remedy = f'Choose with {reading.key("columns")} = {{ {min(wanted)} = "{titles[0]}" }}.'
    if len(best) > 1 and reading.schema is SWAPTIONS and merits[best[0]][4]:
        raise reading.refuse(
            sheet.line(matrix.header), f"Several columns could label the rows: {', '.join(titles)}.", remedy
        )
    if len(best) > 1:
        reading.warn(
            sheet.line(matrix.header), f"Of {', '.join(titles)}, the first is taken to label the rows.", remedy
        )
    return best[0]


def _surroundings(sheet: Sheet, matrix: Matrix, side: int) -> Surroundings:
    top, above, below = sheet.rows[matrix.header], sheet.rows[: matrix.header][-2:], sheet.rows[matrix.header + 1 :]
    data = [row for row in below if _is_axis_label(row[side]) and any(is_amount(row[c]) for c in matrix.across)]
    first = below.index(data[0]) if data else 0
    empty = [column for column in range(matrix.across[0]) if not any(is_value(row[column]) for row in data)]
    return Surroundings(
        corner=top[side],
        side=[row[side] for row in data],
        top=[top[column] for column in matrix.across],
        by_side=[row[side] for row in below[:first]] + [row[c] for row in below for c in empty if c < side],
        by_top=[row[c] for row in above for c in matrix.across] + [top[c] for c in empty if c > side],
        elsewhere=[top[c] for c in empty if c < side] + [row[c] for row in above for c in range(side + 1)],
    )


def _axis_header(reading: Reading, sheet: Sheet, matrix: Matrix, axis: str) -> Header:
    """Its unit, where a name around the grid states one. A column of data beside the labels states only its own."""
    row = sheet.rows[matrix.header]
    own = [
        c
        for c in range(matrix.across[0])
        if c not in matrix.sides[1:] or axis == "maturity" or reading.schema is SWAPTIONS
    ]
    nearby = [
        cell for line in sheet.rows[max(matrix.header - 2, 0) : matrix.header + 2] if line is not row for cell in line
    ]
    parts = [part for cell in (*(row[c] for c in own), *nearby) for part in corner_parts(cell, reading.schema)]
    return next((part for part in parts if part.name == axis), Header(axis))


def _check_rows_key(reading: Reading) -> None:
    assert reading.schema.axes
    if (down := reading.source.rows) not in (None, *reading.schema.axes):
        raise reading.refuse(
            reading.key("rows"), f"{down!r} is not an axis.", f"Use {' or '.join(reading.schema.axes)}."
        )


def read_bare_grid(reading: Reading, sheet: Sheet) -> Records:
    """A matrix of values alone, whose axes the configuration gives."""
    axes, schema = reading.source.axes, reading.schema
    if not schema.axes or set(axes) != set(schema.axes):
        wanted = " and ".join(schema.axes) if schema.axes else "none: this table is not a grid"
        raise reading.refuse(reading.key("axes"), "These are not the table's axes.", f"Give {wanted}.")
    _check_rows_key(reading)
    down = reading.source.rows or schema.axes[0]
    across = other_axis(schema, down)
    filled = [number for number, row in enumerate(sheet.rows) if any(map(is_number, row))]
    if len(filled) != len(axes[down]) or len(sheet.rows[0]) != len(axes[across]):
        raise reading.refuse(
            reading.key("axes"),
            f"The file has {len(filled)} rows and {len(sheet.rows[0])} columns of values, but {down} has "
            f"{len(axes[down])} labels and {across} {len(axes[across])}.",
            f"Give a label for each; {reading.key('rows')} says which axis runs down.",
        )
    reading.provenance.layout = f"The grid's rows are read as {down} and its columns as {across}."
    may_turn = len(axes[down]) == len(axes[across]) and not reading.source.rows
    (reading.warn if may_turn else reading.report)("", reading.provenance.layout, f"{reading.key('rows')} settles it.")
    reading.provenance.origins |= {down: reading.key("axes"), across: reading.key("axes"), VALUE: "the cells"}
    records = Records.of(
        {down: Header(down), across: Header(across), VALUE: Header(VALUE)},
        (
            (sheet.cell(number, column), {down: label, across: axes[across][column], VALUE: cell})
            for number, label in zip(filled, axes[down], strict=True)
            for column, cell in enumerate(sheet.rows[number])
            if not is_missing(cell)
        ),
    )
    report_holes(reading, len(filled) * len(axes[across]) - len(records.places))
    rows = DataRows(filled, skipped=dict.fromkeys(range(len(sheet.rows)), "It holds no number."))
    account_for_the_rest(reading, sheet, [], rows, range(len(sheet.rows[0])), records.headers)
    return records
