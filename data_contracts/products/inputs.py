"""A product's files. Its tables go through the reader and the contracts that market data go through."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field

from scenarium.data_contracts.checks.contracts import check_cells
from scenarium.data_contracts.findings import Finding, raise_on_errors
from scenarium.data_contracts.products.settings import ProductSettings
from scenarium.data_contracts.sources.fetching import InputFile
from scenarium.data_contracts.tables.large import is_large, read_in_pieces
from scenarium.data_contracts.tables.reader import read_table
from scenarium.data_contracts.tables.schemas import Schema
from scenarium.data_contracts.tables.table import Table

PRODUCT = "product"


@dataclass(frozen=True, eq=False)
class ProductInputs:
    date: dt.date
    settings: ProductSettings
    files: dict[str, InputFile]
    overrides: tuple[str, ...]
    findings: list[Finding] = field(default_factory=list)

    @property
    def file(self) -> str:
        return self.files[PRODUCT].source

    def pieces(self, role: str, schema: Schema) -> Iterator[Table]:
        """A large file comes a piece at a time, each checked."""
        file, source = self.files[role], self.settings.tables[role]
        arguments = file.source, file.content, role, source
        large = not schema.unique and is_large(file.content)
        for table in read_in_pieces(*arguments, schema) if large else [read_table(*arguments, self.date, schema)]:
            self.findings.extend(f for f in raise_on_errors(check_cells(table)) if f not in self.findings)
            yield table

    def table(self, role: str, schema: Schema) -> Table:
        return next(self.pieces(role, schema))
