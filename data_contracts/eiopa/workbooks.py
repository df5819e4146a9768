"""Finding EIOPA's sheets in a zip or a workbook, by name.

The shock sheets are never opened: their saved values can be wrong.
"""

import re
import zipfile
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from python_calamine import CalamineWorkbook

from scenarium.data_contracts import archives
from scenarium.data_contracts.cells import fold
from scenarium.data_contracts.findings import InputError

Rows = list[list[Any]]


@dataclass(frozen=True)
class Workbooks:
    file: str
    term_structures: bytes
    qb: bytes | None
    member: str = ""  # the name of the workbook of rates, if it came in a zip

    def rates_sheet(self, adjusted: bool) -> str | None:
        return _sheet_name(_open(self.file, self.term_structures), "spot" + _variant(adjusted))

    def rates(self, adjusted: bool) -> Rows | None:
        return _sheet(self.file, self.term_structures, "spot" + _variant(adjusted))

    def weights(self, adjusted: bool) -> Rows | None:
        return _sheet(self.file, self.qb, "qb" + _variant(adjusted)) if self.qb else None

    def menu(self) -> Rows:
        return _sheet(self.file, self.term_structures, "menu") or []


def find_workbooks(file: str, content: bytes, qb: bytes | None = None) -> Workbooks | None:
    """None if the file is not EIOPA's publication."""
    archives.refuse_empty_zip(file, content)
    if not content.startswith(archives.ZIP_MARK):
        return None
    archive = archives.open_zip(file, content)
    if "[Content_Types].xml" in archive.namelist():
        has_rates = any(plain(name).endswith("spotnova") for name in _open(file, content).sheet_names)
        return Workbooks(file, content, qb) if has_rates else None
    name, term_structures = _member(file, archive, "termstructures")
    if term_structures is None:
        raise InputError.at(file, "", "This zip holds no Term_Structures workbook.", "Name EIOPA's monthly zip.")
    return Workbooks(file, term_structures, _member(file, archive, "qbsw")[1], name)


@lru_cache(maxsize=1024, typed=True)
def plain(text: Any) -> str:
    return re.sub(r"[^a-z0-9]", "", fold(str(text)))


def _variant(adjusted: bool) -> str:
    return "withva" if adjusted else "nova"


def _member(file: str, archive: zipfile.ZipFile, word: str) -> tuple[str, bytes | None]:
    paths = [name for name in archive.namelist() if name.lower().endswith(".xlsx") and word in plain(name)]
    names = [name for name in paths if not name.rsplit("/", 1)[-1].startswith(("._", "~$"))]
    if len(names) > 1:
        raise InputError.at(file, "", f"Several workbooks could be meant: {', '.join(names)}.", "Unpack the right one.")
    if not names:
        return "", None
    with archives.unpacking(file, names[0]):
        return names[0], archive.read(names[0])


def _open(file: str, content: bytes) -> CalamineWorkbook:
    archives.open_zip(file, content)
    return archives.open_workbook(file, content)


def _sheet_name(book: CalamineWorkbook, ending: str) -> str | None:
    return next((name for name in book.sheet_names if plain(name).endswith(ending)), None)


def _sheet(file: str, content: bytes, ending: str) -> Rows | None:
    book = _open(file, content)
    name = _sheet_name(book, ending)
    if name is None:
        return None
    archives.refuse_stray_cells(file, content)
    return archives.sheet_cells(file, archives.load_sheet(file, book, name))
