"""A product's files. Its tables go through the reader and the contracts that market data go through."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from scenarium.data_contracts.cells import may_stand_for
from scenarium.data_contracts.checks.contracts import check_cells
from scenarium.data_contracts.findings import Finding, raise_on_errors
from scenarium.data_contracts.input_file import InputFile
from scenarium.data_contracts.products.control_totals import control_totals
from scenarium.data_contracts.products.keys_as_columns import with_keys_of
from scenarium.data_contracts.products.settings import ProductSettings
from scenarium.data_contracts.tables.description import describe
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
    described: dict[str, dict[str, Any]] = field(default_factory=dict)  # the tables read so far, by key
    control_totals: dict[str, Any] = field(default_factory=dict)  # of the policy file, once it is read
    holdings: dict[str, Any] = field(default_factory=dict)  # what the report shows of an asset file, likewise

    @property
    def file(self) -> str:
        return self.files[PRODUCT].source

    def table(self, role: str, schema: Schema) -> Table:
        """Read, checked and described."""
        file, schema = self.files[role], with_keys_of(self.settings, schema) if role == "policies" else schema
        table = read_table(file.source, file.content, role, self.settings.tables[role], self.date, schema)
        self.findings.extend(f for f in raise_on_errors(check_cells(table)) if f not in self.findings)
        self.described[role] = describe(table)
        if role == "policies":
            self.control_totals.update(control_totals(table))
        return table

    def note(self, finding: Finding) -> None:
        """Once, however often the product is built."""
        if finding not in self.findings:
            self.findings.append(finding)

    def other_currencies(self, currency: str, offered: Collection[str] = ()) -> list[Finding]:
        """A warning for each table read so far that states another currency than this one, of those `offered`."""
        valued = "valuation" if offered else "run"
        return [
            Finding(
                table["file"],
                "",
                f"Its amounts are in {table['currency']}, but the {valued} is in {currency}. They are not converted.",
                f"Convert them to {currency}, or value them "
                + (
                    f"with --currency {table['currency']}."
                    if table["currency"] in offered
                    else "on a run in their own currency."
                ),
                "warning",
                "currency",
            )
            for table in self.described.values()
            if table["currency"] and not may_stand_for(table["currency"], currency)
        ]
