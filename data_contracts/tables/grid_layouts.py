"""Tables laid out as a matrix: volatilities by two terms, or rates by date and term."""

from collections.abc import Callable, Iterable

from scenarium.data_contracts.tables.cells import Cell, CellError, is_missing, is_number, is_term, parse_number
from scenarium.data_contracts.tables.date_cells import is_date
from scenarium.data_contracts.tables.headers import VALUE, Header, read_corner, read_header
from scenarium.data_contracts.tables.records import TITLE_ROWS, Reading, Records, data_rows, is_value
from scenarium.data_contracts.tables.sheets import Sheet

IsLabel = Callable[[Cell], bool]


def read_dated_grid(reading: Reading, sheet: Sheet) -> Records | None:
    """Dates across and terms down. The caller turns the sheet to find the other arrangement."""
    columns = reading.schema.columns
    if (
        "maturity" not in columns
        or len(reading.schema.keys) > 1
        or not (found := _labels(reading, sheet, is_date, is_term, 1))
    ):
        return None
    return _unfold(reading, sheet, *found, "maturity", "date")


def read_grid(reading: Reading, sheet: Sheet) -> Records | None:
    """Two terms, or a term and a strike, with their labels in the file."""
    if reading.schema.axes is None or not (found := _labels(reading, sheet, _is_axis_label, _is_axis_label, 2)):
        return None
    header, side, across = found
    row = sheet.rows[header]
    named = [part.name for cell in row[: across[0]] for part in read_corner(cell, reading.schema)]
    down = reading.source.rows or next((name for name in named if name in reading.schema.axes), None)
    if down is None:
        first, second = reading.schema.axes
        labels = [line[side] for line in sheet.rows[header + 1 :] if is_value(line[side])]
        turned = second == "moneyness" and _like_moneyness(labels) and not _like_moneyness(row[c] for c in across)
        down = second if turned else first
        reading.report("", f"The grid's rows are read as {down}.", f"If they are not, set {reading.key('rows')}.")
    return _unfold(reading, sheet, header, side, across, *_oriented(reading, down))


def read_bare_grid(reading: Reading, sheet: Sheet) -> Records:
    """A matrix of values alone, whose axes the configuration gives."""
    axes = reading.source.axes
    if set(axes) != set(reading.schema.axes or ()):
        wanted = " and ".join(reading.schema.axes) if reading.schema.axes else "none: this table is not a grid"
        raise reading.refuse(reading.key("axes"), "These are not the table's axes.", f"Give {wanted}.")
    down, across = _oriented(reading, reading.source.rows)
    filled = [number for number, row in enumerate(sheet.rows) if any(map(is_number, row))]
    if len(filled) != len(axes[down]) or len(sheet.rows[0]) != len(axes[across]):
        raise reading.refuse(
            reading.key("axes"),
            f"The file has {len(filled)} rows and {len(sheet.rows[0])} columns of values, but {down} has "
            f"{len(axes[down])} labels and {across} {len(axes[across])}.",
            f"Give a label for each; {reading.key('rows')} says which axis runs down.",
        )
    records = Records({down: Header(down), across: Header(across), VALUE: Header(VALUE)})
    for number, label in zip(filled, axes[down], strict=True):
        for column, cell in enumerate(sheet.rows[number]):
            if not is_missing(cell):
                records.add(sheet.cell(number, column), {down: label, across: axes[across][column], VALUE: cell})
    _report_holes(reading, len(filled) * len(axes[across]) - len(records.cells))
    return records


def _oriented(reading: Reading, down: str | None) -> tuple[str, str]:
    assert reading.schema.axes
    first, second = reading.schema.axes
    if down not in (None, first, second):
        raise reading.refuse(reading.key("rows"), f"{down!r} is not an axis.", f"Use {first} or {second}.")
    return (second, first) if down == second else (first, second)


def _is_axis_label(cell: Cell) -> bool:
    return is_term(cell) or is_number(cell) or str(cell).lower() == "atm"


def _like_moneyness(labels: Iterable[Cell]) -> bool:
    try:
        return all(0.2 <= parse_number(label) <= 2.5 for label in labels)
    except CellError:
        return False


def _labels(
    reading: Reading, sheet: Sheet, along_top: IsLabel, along_side: IsLabel, least: int
) -> tuple[int, int, list[int]] | None:
    """The row of labels, the column of labels, and the columns of values.

    The corner must not be a value, or a table that has lost its header would pass for a grid.
    """
    for number, row in enumerate(sheet.rows[:TITLE_ROWS]):
        labelled = [column for column, cell in enumerate(row) if cell != "" and along_top(cell)]
        if len(labelled) < least or any(map(is_value, row[: labelled[0]])):
            continue
        below = [line for line in sheet.rows[number + 1 : number + 6] if any(is_number(line[c]) for c in labelled)]
        sides = [column for column in range(labelled[0]) if any(along_side(line[column]) for line in below)]
        if not sides:
            continue
        titled = [column for column in sides if not is_missing(row[column])]
        named = [column for column in titled if any(part.name for part in read_corner(row[column], reading.schema))]
        side = named[-1] if named else sides[0]
        # A column of numbers under a faulty label still counts, so that the label is reported.
        across = [c for c in range(side + 1, len(row)) if c in labelled or any(is_number(line[c]) for line in below)]
        if 2 * len(labelled) > len(across):
            return number, side, across
    return None


def _unfold(
    reading: Reading, sheet: Sheet, header: int, side: int, columns: list[int], down: str, across: str
) -> Records:
    top, schema = sheet.rows[header], reading.schema
    corner = [part for cell in top[: columns[0]] for part in read_corner(cell, schema)]
    titles = [read_header(cell, schema) for row in sheet.rows[:header] for cell in row]
    quotes = [column.name for column in schema.values]
    name = next((part.name for part in (*corner, *titles) if part.name in quotes), VALUE)
    unit = next((part.unit for part in corner if part.unit and part.name not in (down, across)), None)
    unit = unit or next((title.unit for title in titles if title.name in (name, VALUE)), None)
    axes = {axis: next((part for part in corner if part.name == axis), Header(axis)) for axis in (down, across)}
    records, holes = Records(axes | {name: Header(name, unit)}), 0
    for number in data_rows(reading, sheet, header, [side], columns):
        row = sheet.rows[number]
        for column in range(columns[0], len(row)):
            if not is_missing(row[column]):
                records.add(sheet.cell(number, column), {down: row[side], across: top[column], name: row[column]})
            elif top[column] != "":
                holes += 1
    _report_holes(reading, holes)
    return records


def _report_holes(reading: Reading, holes: int) -> None:
    if holes:
        reading.report("", f"{holes} cells of the grid are empty, and give no quote.")
