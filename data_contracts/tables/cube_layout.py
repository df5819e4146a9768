"""Swaption cubes: two of expiry, tenor and strike offset label the rows, and the third runs across."""

import re
from dataclasses import replace

from scenarium.data_contracts.cells import Cell, fold, has_unit, is_number, is_term, is_term_label, parse_number
from scenarium.data_contracts.date_cells import is_date
from scenarium.data_contracts.tables.column_choice import Headers, filled_below, named_columns, one_for_each_name
from scenarium.data_contracts.tables.column_values import parse_offset
from scenarium.data_contracts.tables.grid_layouts import attributes
from scenarium.data_contracts.tables.headers import Header, Rank, read_header
from scenarium.data_contracts.tables.matrices import Matrix, find_matrix, unfold
from scenarium.data_contracts.tables.records import Reading, Records
from scenarium.data_contracts.tables.schemas import SWAPTIONS
from scenarium.data_contracts.tables.sheets import Sheet

_AXES = ("expiry", "tenor", "strike_offset")
_PAIR = re.compile(r"([0-9]+ ?[a-z]+?) ?(?:[x*/-]|into)? ?([0-9]+ ?y[a-z]*)")


def read_cube(reading: Reading, sheet: Sheet) -> Records | None:
    if reading.schema is not SWAPTIONS or not (matrix := find_matrix(reading, sheet, _is_label, _is_side_label, 2)):
        return None
    top = [sheet.rows[matrix.header][column] for column in matrix.across]
    named = {c: h for c, h in named_columns(reading, sheet.rows[matrix.header]).items() if c in matrix.sides}
    sides = one_for_each_name(reading, sheet, matrix.header, {c: h for c, h in named.items() if h.name in _AXES})
    missing = [axis for axis in _AXES if axis not in (*(h.name for h in sides.values()), *reading.source.constants)]
    has_offsets = any(_is_offset(label) for label in top)
    if has_offsets and len(missing) > 1 and not sheet.transposed:
        return _of_pairs(reading, sheet, matrix, top)
    if len(missing) != 1 or not sides or (len(sides) == 1 and not has_offsets):
        return None
    if missing == ["strike_offset"] and any(map(is_term_label, top)):
        return None
    sides = dict(sorted(sides.items(), key=lambda side: side[1].name == "strike_offset"))
    return _unfolded(reading, sheet, matrix, sides, _across(reading, sheet, matrix, missing[0], top))


def _unfolded(reading: Reading, sheet: Sheet, matrix: Matrix, sides: Headers, across: Header) -> Records:
    labels = " and ".join(str(header.name) for header in sides.values()), str(across.name)
    down, along = labels[::-1] if sheet.transposed else labels
    reading.provenance.layout = f"The grid's rows are read as {down} and its columns as {along}."
    reading.report("", reading.provenance.layout)
    others = {c: h for c, h in attributes(reading, sheet, matrix, set(sides)).items() if h.name not in _AXES}
    return unfold(reading, sheet, matrix, sides | others, across)


def _of_pairs(reading: Reading, sheet: Sheet, matrix: Matrix, top: list[Cell]) -> Records:
    """One column gives both terms, as 1Y x 5Y."""
    for side in matrix.sides:
        if 2 * sum(map(bool, map(_pair, cells := filled_below(sheet, matrix.header, side)))) > len(cells):
            break
    else:
        cause = "Strike offsets run across, but the columns of expiries and tenors are not both named."
        remedy = f'Name them, or set {reading.key("columns")} = {{ expiry = "...", tenor = "..." }}.'
        raise reading.refuse(sheet.line(matrix.header), cause, remedy)
    expiries = replace(sheet, rows=[[*row, ""] for row in sheet.rows])
    for row in expiries.rows[matrix.header + 1 :]:
        row[side], row[-1] = _pair(row[side]) or (row[side], "")
    sides = {side: Header("expiry"), len(sheet.rows[0]): Header("tenor")}
    records = _unfolded(reading, expiries, matrix, sides, _across(reading, sheet, matrix, "strike_offset", top))
    reading.provenance.origins["tenor"] = reading.provenance.origins["expiry"]
    return records


def _across(reading: Reading, sheet: Sheet, matrix: Matrix, axis: str, top: list[Cell]) -> Header:
    titles = (read_header(cell, reading.schema) for row in sheet.rows[: matrix.header] for cell in row)
    header = next((title for title in titles if title.name == axis and title.rank > Rank.FALLBACK), Header(axis))
    if axis != "strike_offset":
        return header
    offsets = [
        parse_offset(label, parse_number)
        for label in top
        if _is_label(label) and not is_date(label) and not is_term_label(label)
    ]
    if not (0 in offsets or min(offsets, default=0) < 0 or header.text or str(top[0]).startswith("+")):
        cause = "These strikes may be levels, and a cube needs their distance from the money."
        raise reading.refuse(
            sheet.line(matrix.header), cause, "Write them with a sign, as +50bp, or add the ATM column."
        )
    units = reading.source.unit
    if header.unit or (isinstance(units, dict) and axis in units) or any(map(has_unit, top)):
        return header
    # No other unit gives a plausible strike.
    return replace(header, unit="bp") if max(map(abs, offsets), default=0) >= 20 else header


def _pair(cell: Cell) -> tuple[Cell, Cell] | None:
    match = _PAIR.fullmatch(fold(cell)) if isinstance(cell, str) else None
    return (match[1], match[2]) if match and all(map(is_term, match.groups())) else None


def _is_offset(cell: Cell) -> bool:
    if isinstance(cell, str) and re.fullmatch(r"(?i)atmf?( ?[+-] ?[0-9.,]+ ?(%|bps?)?)?", cell):
        return is_number(re.sub(r"(?i)atmf? ?", "", cell) or "0")
    return is_number(cell) and (has_unit(cell) or not is_term(cell))


def _is_label(cell: Cell) -> bool:
    return is_term(cell) or _is_offset(cell) or is_date(cell)


def _is_side_label(cell: Cell) -> bool:
    return _is_label(cell) or bool(_pair(cell))
