"""A run's inputs as tables that have met every contract."""

from dataclasses import dataclass, field, replace
from typing import Any

from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.inputs import Inputs, roles_in
from scenarium.data_contracts.tables.description import describe
from scenarium.data_contracts.tables.table import Table
from scenarium.models.currency.names import section_of
from scenarium.models.numerics import Array
from scenarium.models.parameters import Value


@dataclass(frozen=True)
class Estimate:
    key: str
    value: float
    standard_error: float
    given: Value | None  # the expert's number that replaces it


@dataclass(frozen=True)
class Market:
    """`tables` are under the keys that name them; `findings` are the warnings and notes that they drew."""

    inputs: Inputs
    tables: dict[str, Table]
    findings: tuple[Finding, ...]
    estimates: tuple[Estimate, ...] = ()
    estimated_config: Config | None = None
    past: dict[str, Array] = field(default_factory=dict)  # yearly figures by month, for real-world sets
    price_of_risk: dict[str, Any] | None = None

    @property
    def config(self) -> Config:
        """With the estimates filled in. A run's identity rests on `inputs.config`, which lacks them."""
        return self.estimated_config or self.inputs.config

    def described(self) -> list[dict[str, Any]]:
        return [describe(table) | {"role": role} for role, table in self.tables.items()]

    def abroad(self, code: str) -> "Market":
        """That economy's, as if it were alone. The findings on its tables stay with the whole."""
        prefix = f"{section_of(code)}."
        own = [
            replace(each, key=each.key.removeprefix(prefix)) for each in self.estimates if each.key.startswith(prefix)
        ]
        return Market(self.inputs.abroad(code), roles_in(code, self.tables), (), tuple(own), self.config.abroad(code))
