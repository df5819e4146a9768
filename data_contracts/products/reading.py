"""A product's file, and its tables through the reader and the contracts that market data go through."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from scenarium.data_contracts import limits, locations
from scenarium.data_contracts.checks.contracts import check_cells
from scenarium.data_contracts.config.base import one_of
from scenarium.data_contracts.config.checks import SourcesConfig
from scenarium.data_contracts.config.loading import parse_toml, validated
from scenarium.data_contracts.findings import Finding, blaming, raise_on_errors
from scenarium.data_contracts.products.settings import KINDS, ProductSettings
from scenarium.data_contracts.sources.fetching import InputFile
from scenarium.data_contracts.sources.transfer import read_location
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


def read_product(path: Path, date: dt.date, overrides: Sequence[str] = (), tables: bool = True) -> ProductInputs:
    own = InputFile(PRODUCT, path.name, read_location(str(path), str(path), SourcesConfig()))
    raw = parse_toml(own.content, own.source, date, overrides)
    with blaming(own.source, ""):
        settings = validated(KINDS[one_of(str(raw.get("kind", "")), KINDS, "kind of product", "kind")], raw, own.source)
    files = {PRODUCT: own}
    for role, table in settings.tables.items() if tables else ():
        with blaming(own.source, role):
            shown = locations.with_date(table.file, date)
            content = read_location(locations.resolve(shown, path.parent), shown, SourcesConfig(), limits.POLICY_BYTES)
        files[role] = InputFile(role, shown, content)
    return ProductInputs(date, settings, files, tuple(overrides))
