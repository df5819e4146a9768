"""Finding EIOPA's sheets in a zip or a workbook, by name.

The shock sheets are never opened: their saved values can be wrong.
"""

import io
import re
import zipfile
import zlib
from dataclasses import dataclass
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from scenarium.data_contracts import limits
from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.tables.sheets import ZIP_MARK

Rows = list[list[Any]]


@dataclass(frozen=True)
class Workbooks:
    file: str
    term_structures: bytes
    qb: bytes | None

    def rates(self, adjusted: bool) -> Rows | None:
        return _sheet(self.file, self.term_structures, "spot" + _variant(adjusted))

    def weights(self, adjusted: bool) -> Rows | None:
        return _sheet(self.file, self.qb, "qb" + _variant(adjusted)) if self.qb else None

    def menu(self) -> Rows:
        return _sheet(self.file, self.term_structures, "menu") or []


def find_workbooks(file: str, content: bytes, qb: bytes | None = None) -> Workbooks | None:
    """None if the file is not EIOPA's publication."""
    if not content.startswith(ZIP_MARK):
        return None
    archive = limits.open_archive(file, content)
    if "[Content_Types].xml" in archive.namelist():
        has_rates = any(plain(name).endswith("spotnova") for name in _open(file, content).sheet_names)
        return Workbooks(file, content, qb) if has_rates else None
    term_structures = _member(file, archive, "termstructures")
    if term_structures is None:
        raise InputError.at(file, "", "This zip holds no Term_Structures workbook.", "Name EIOPA's monthly zip.")
    return Workbooks(file, term_structures, _member(file, archive, "qbsw"))


def plain(text: Any) -> str:
    return re.sub(r"[^a-z0-9]", "", str(text).lower())


def _variant(adjusted: bool) -> str:
    return "withva" if adjusted else "nova"


def _member(file: str, archive: zipfile.ZipFile, word: str) -> bytes | None:
    paths = [name for name in archive.namelist() if name.lower().endswith(".xlsx") and word in plain(name)]
    names = [name for name in paths if not name.rsplit("/", 1)[-1].startswith(("._", "~$"))]
    if len(names) > 1:
        raise InputError.at(file, "", f"Several workbooks could be meant: {', '.join(names)}.", "Unpack the right one.")
    try:
        return archive.read(names[0]) if names else None
    except (zipfile.BadZipFile, zlib.error, RuntimeError):
        raise InputError.at(file, "", f"{names[0]} is damaged or encrypted.", "Download the zip again.") from None


def _open(file: str, content: bytes) -> CalamineWorkbook:
    limits.open_archive(file, content)
    try:
        return CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError:
        raise InputError.at(file, "", "This is not a readable xlsx workbook.", "Copy or save it again.") from None


def _sheet(file: str, content: bytes, ending: str) -> Rows | None:
    book = _open(file, content)
    name = next((name for name in book.sheet_names if plain(name).endswith(ending)), None)
    if name is None:
        return None
    try:
        sheet = book.get_sheet_by_name(name)
    except CalamineError:
        raise InputError.at(file, name, "This sheet is damaged.", "Download the workbook again.") from None
    if sheet.total_height * sheet.total_width > limits.CELLS:
        raise limits.beyond(file, "cells", limits.CELLS)
    return sheet.to_python(skip_empty_area=False)
