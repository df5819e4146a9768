"""Lines of delimited text."""

import io
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.csv

from scenarium.data_contracts.text import guarded
from scenarium.models.numerics import Array
from scenarium.tasks.exchange.layout_options import Dialect


def number_lines(matrix: Array, dialect: Dialect, exact: int = 0) -> list[bytes]:
    """Each number is the shortest text that reads back the same. The first `exact` columns are not rounded."""
    if dialect.decimals is not None:
        matrix = np.hstack([matrix[:, :exact], matrix[:, exact:].round(dialect.decimals) + 0.0])
    table, buffer = pa.table(list(np.ascontiguousarray(matrix.T)), [""] * matrix.shape[1]), io.BytesIO()
    pyarrow.csv.write_csv(table, buffer, pyarrow.csv.WriteOptions(include_header=False, delimiter=dialect.separator))
    return buffer.getvalue().replace(b".", dialect.decimal.encode()).splitlines()


def text_line(cells: Iterable[str], dialect: Dialect) -> bytes:
    return dialect.separator.join(_quoted(guarded(cell), dialect.separator) for cell in cells).encode()


def _quoted(cell: str, separator: str) -> str:
    """Also for a separator that is not this file's, as a reader may have to guess which is. A comma misleads none."""
    return '"' + cell.replace('"', '""') + '"' if set(cell) & {separator, *'";|\t\r\n'} else cell
