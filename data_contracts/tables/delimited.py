"""Large delimited files, read in pieces."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd

from scenarium.data_contracts.cells import CellError, DecimalMark, decimal_mark_of, parse_number, tidy
from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.text import encodings_to_try
from scenarium.models.numerics import Array

_HEAD_BYTES, _HEAD_LINES = 1 << 20, 30
_CELLS_PER_PIECE = 1_000_000


def as_name(cell: object) -> str:
    """After an apostrophe, which marks text in a spreadsheet, the spaces are part of the name."""
    text = str(cell).lstrip()
    return text[1:] if text.startswith("'") else text.rstrip()


@dataclass(frozen=True, eq=False)
class Rows:
    """A table under its header. Each piece is indexed by the rows' numbers in the file."""

    file: str
    header: list[str]
    pieces: Callable[[], Iterator[pd.DataFrame]]
    decimal: DecimalMark | None = None  # where the file proves it
    spelled: list[str] | None = None  # the header before it was tidied

    def numbers(self, piece: pd.DataFrame, columns: list[int]) -> Array:
        values = np.empty((len(piece), len(columns)))
        for index, column in enumerate(columns):
            cells = piece.iloc[:, column]
            values[:, index] = (
                cells if cells.dtype.kind in "fiu" else [self._number(row, cell, column) for row, cell in cells.items()]
            )
        if np.isnan(values).any():
            row, index = np.argwhere(np.isnan(values))[0]
            place = f"row {piece.index[row]}, column {self.header[columns[index]]}"
            raise InputError.at(self.file, place, "There is no number here.", "Fill it in, or export the set again.")
        return values

    def _number(self, row: int, cell: object, column: int) -> float:
        if not isinstance(cell, str):
            if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
                return float(cell)
            cell = "" if cell is None else str(cell)
        try:
            return parse_number(tidy(cell), mark=self.decimal, large=bool(self.decimal)) if cell.strip() else np.nan
        except CellError as error:
            place = f"row {row}, column {self.header[column]}"
            raise InputError.at(self.file, place, f"{cell[:40]!r} is not a number.", error.remedy) from None


def read_text(
    path: Path | str,
    is_header: Callable[[list[str]], bool],
    wanted: str,
    texts: int = 0,
    content: bytes | None = None,
    decimal: DecimalMark | None = None,
) -> Rows:
    """The header is the first line that `is_header` accepts. The first `texts` columns are kept as text."""

    def opened() -> BinaryIO:
        return Path(path).open("rb") if content is None else io.BytesIO(content)

    encoding, lines = _head(str(path), opened)
    for skipped, separator, cells in _splits(lines):
        header = [tidy(as_name(cell)) for cell in cells]
        if any(header) and is_header(header):
            sample = [_cells(line, separator) for line in lines[skipped + 1 :]]
            mark = decimal or decimal_mark_of(tidy(cell) for row in sample for cell in row[texts:200])
            break
    else:
        raise InputError.at(str(path), "", f"No header with {wanted} was found.", "Check the file, and its format.")
    while not header[-1]:
        header.pop()
    # pandas cuts the first row short if it has more values than there are names.
    width = max([len(header) + 1, *map(len, sample)])

    def pieces() -> Iterator[pd.DataFrame]:
        try:
            with io.TextIOWrapper(opened(), encoding) as file:
                list(islice(file, skipped + 1))
                options = {
                    "sep": separator,
                    "decimal": mark or ".",
                    "skipinitialspace": True,
                    "skip_blank_lines": False,
                }
                for piece in pd.read_csv(
                    file,
                    names=range(width),
                    index_col=False,
                    dtype=dict.fromkeys(range(texts), str),
                    keep_default_na=False,
                    na_values=[""],
                    low_memory=False,
                    chunksize=max(_CELLS_PER_PIECE // width, 1),
                    **options,
                ):
                    yield _filled(str(path), piece.set_axis(piece.index + skipped + 2), len(header))
        except (UnicodeError, pd.errors.ParserError) as error:
            cause = f"This is not a readable table under its header: {str(error).strip()}."
            raise InputError.at(
                str(path), "", cause, "Save it as UTF-8, with as many values as names on each row."
            ) from None

    spelled = [
        name if re.fullmatch(r"\s*'.*'", cell) else as_name(cell) for name, cell in zip(header, cells, strict=False)
    ]
    return Rows(str(path), header, pieces, mark, spelled)


def _splits(lines: list[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Each line under each separator that it holds, the likeliest first: a name may hold another, unquoted."""
    for number, line in enumerate(lines):
        bare = re.sub(r'"[^"]*"', "", line)
        held = [mark for mark in "\t;|," if mark in bare]
        for separator in sorted(held, key=lambda mark: (mark == ",", -bare.count(mark))) or ["\t"]:
            yield number, separator, _cells(line, separator)


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # a cell too long to be a name or a number
        return []


def _filled(file: str, piece: pd.DataFrame, named: int) -> pd.DataFrame:
    """Without blank rows and end marks, and without the spare columns, which must be empty."""
    if (spilled := piece.iloc[:, named:].notna().any(axis=1)).any():
        place, remedy = f"row {spilled.idxmax()}", "Check the separator and the decimal mark."
        raise InputError.at(file, place, "There are more values than column names.", remedy)
    lone = piece.iloc[:, 1:].isna().all(axis=1)
    marks = piece.iloc[:, 0][lone].astype(str).fillna("").str.fullmatch(r"[\s\x1a]*(##END##|nan)?\s*")
    return piece.drop(index=marks.index[marks]).iloc[:, :named]


def _head(path: str, opened: Callable[[], BinaryIO]) -> tuple[str, list[str]]:
    try:
        with opened() as file:
            start = file.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError.at(str(path), "", f"It cannot be read: {error.strerror}.", "Check the path.") from None
    for encoding in encodings_to_try(start):
        encoding = "utf-8-sig" if encoding == "utf-8" else encoding
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(start)
        except UnicodeError:
            continue
        if "\0" not in text.rstrip("\0"):
            return encoding, re.split(r"\r\n|\r|\n", text.replace("\ufeff", ""), maxsplit=_HEAD_LINES)[:_HEAD_LINES]
    raise InputError.at(str(path), "", "This is not a text file.", "Check --format.")
