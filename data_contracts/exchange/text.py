"""Lines of delimited text."""

import csv
import io
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.csv

from scenarium.data_contracts.exchange.options import Dialect
from scenarium.models.numerics import Array

_FORMULA_STARTS = ("=", "+", "-", "@")


def number_lines(matrix: Array, dialect: Dialect, exact: int = 0) -> list[bytes]:
    """Each number is the shortest text that reads back the same. The first `exact` columns are not rounded."""
    if dialect.decimals is not None:
        matrix = np.hstack([matrix[:, :exact], matrix[:, exact:].round(dialect.decimals) + 0.0])
    table, buffer = pa.table(list(np.ascontiguousarray(matrix.T)), [""] * matrix.shape[1]), io.BytesIO()
    pyarrow.csv.write_csv(table, buffer, pyarrow.csv.WriteOptions(include_header=False, delimiter=dialect.separator))
    return buffer.getvalue().replace(b".", dialect.decimal.encode()).splitlines()


def text_line(cells: Iterable[str], dialect: Dialect) -> bytes:
    """An apostrophe keeps a spreadsheet from taking a name for a formula."""
    buffer, safe = io.StringIO(), ["'" * cell.startswith((*_FORMULA_STARTS, "'", " ")) + cell for cell in cells]
    csv.writer(buffer, delimiter=dialect.separator).writerow(safe)
    return buffer.getvalue().removesuffix("\r\n").encode()
