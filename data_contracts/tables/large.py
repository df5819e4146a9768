"""A CSV file of millions of rows, read in pieces. Its names, units and cells mean what they do in a small one."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from scenarium.data_contracts.config.tables import TableSource
from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.tables import cells, values
from scenarium.data_contracts.tables.column_layout import named_columns
from scenarium.data_contracts.tables.delimited import Rows, read_text
from scenarium.data_contracts.tables.headers import Header
from scenarium.data_contracts.tables.records import Reading, Records
from scenarium.data_contracts.tables.schemas import Schema
from scenarium.data_contracts.tables.sheets import ZIP_MARK
from scenarium.data_contracts.tables.table import Table
from scenarium.models.numerics import Array

_LARGE_BYTES = 2_000_000


def is_large(content: bytes) -> bool:
    return len(content) > _LARGE_BYTES and not content.startswith(ZIP_MARK)


class _Places(Sequence[str]):
    def __init__(self, rows: pd.Index) -> None:
        self.rows = rows

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, row: Any) -> Any:
        return f"row {self.rows[row]}"


def read_in_pieces(file: str, content: bytes, role: str, source: TableSource, schema: Schema) -> Iterator[Table]:
    reading, needed = Reading(file, role, schema, source), {column.name for column in (*schema.keys, schema.values[0])}

    def named(row: Sequence[str]) -> dict[int, Header]:
        return {at: header for at, header in named_columns(reading, list(row)).items() if header.name in schema.columns}

    def is_header(row: list[str]) -> bool:
        return needed <= {header.name for header in named(row).values()} | set(source.constants)

    rows = read_text(
        file, is_header, f"the columns {', '.join(sorted(needed))}", content=content, decimal=source.decimal
    )
    headers = named(rows.header)
    if len({header.name for header in headers.values()}) < len(headers):
        raise reading.refuse("", "Two columns have the same meaning.", f"Choose with {reading.key('columns')}.")
    if unused := [name for at, name in enumerate(rows.header) if at not in headers]:
        reading.report("", f"Columns not used: {', '.join(unused[:10])}.")
    for piece in rows.pieces():
        columns = {
            str(header.name): _column(reading, rows, header, piece.iloc[:, at]) for at, header in headers.items()
        }
        for name, constant in source.constants.items():
            columns.setdefault(name, _column(reading, rows, Header(name), pd.Series(constant, piece.index)))
        yield Table(file, role, schema, pd.DataFrame(columns), _Places(piece.index), tuple(reading.findings))


def _column(reading: Reading, rows: Rows, header: Header, column: pd.Series) -> Array:
    kind = reading.schema.columns[str(header.name)]
    unit = values.unit_of(reading, kind, header, is_value=kind in reading.schema.values)
    if column.dtype.kind in "fiu" and kind.kind != "sex":
        return np.asarray(column, float) * cells.parse_number(1.0, unit)
    parse = values.parser_of(reading, Records({}), kind, Header(header.name, unit), rows.decimal)
    codes, distinct = pd.factorize(column)
    parsed = np.full(len(distinct) + 1, np.nan)
    for code, cell in enumerate(distinct):
        try:
            text = cells.tidy(cell) if isinstance(cell, str) else float(cell)
            parsed[code] = np.nan if cells.is_missing(text) else parse(text)
        except cells.CellError as error:
            place = f"row {column.index[np.argmax(codes == code)]}"
            remedy = f"{error.remedy} {reading.key(error.key)}." if error.key else error.remedy
            raise InputError.at(reading.file, place, f"{header.name} is {cell!r}.", remedy) from None
    return parsed[codes]
