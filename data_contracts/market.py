"""A run's inputs as tables that have met every contract, with all findings at once."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Any

from scenarium.data_contracts.checks.contracts import check_table
from scenarium.data_contracts.checks.curve_gap import check_curve_gap
from scenarium.data_contracts.checks.timing import check_against_last_month, check_date
from scenarium.data_contracts.checks.waivers import adjusted, waivers
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.curves.valuation import ValuationCurve, build_curve
from scenarium.data_contracts.dates import previous_month_end
from scenarium.data_contracts.eiopa.table import PublishedTable, published_table
from scenarium.data_contracts.eiopa.workbooks import find_workbooks
from scenarium.data_contracts.findings import Finding, InputError, blaming, raise_on_errors
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.sources.fetching import PREVIOUS, QB, InputFile
from scenarium.data_contracts.tables.reader import read_table
from scenarium.data_contracts.tables.schemas import CURVE, HISTORY, PAR_SWAPS
from scenarium.data_contracts.tables.table import Table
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


def check_inputs(inputs: Inputs) -> Market:
    config = inputs.config
    findings, tables = [*inputs.unreadable, *waivers(config, inputs.config_file.source)], {}
    built: ValuationCurve | None = None
    for role in (role for role in config.tables if role in inputs.files):
        found: list[Finding] = []
        try:
            table = tables[role] = read_input(inputs, role, inputs.files[role], inputs.date)
            found += check_table(table, config, built.curve if built else None)
            found += check_date(table, inputs.date, config)
            if all(finding.severity != "error" for finding in adjusted(found, role, config)):
                found += _against_last_month(inputs, table)
                if table.schema is CURVE:
                    with blaming(inputs.config_file.source, "curve"):
                        built = build_curve(table, config, inputs.date)
                if built and table.schema in (CURVE, PAR_SWAPS):
                    found += check_curve_gap(table, tables["curve"], built, config)
        except InputError as error:
            found += error.findings
        findings += adjusted(found, role, config)
    return Market(inputs, tables, raise_on_errors(findings))


def read_input(inputs: Inputs, role: str, file: InputFile, date: dt.date) -> Table:
    if role == "curve":
        qb = inputs.files.get(file.role + QB)
        if books := find_workbooks(file.source, file.content, qb.content if qb else None):
            return published_table(books, inputs.config, date)
    return read_table(file.source, file.content, role, inputs.config.tables[role], date)


def _against_last_month(inputs: Inputs, table: Table) -> list[Finding]:
    """Last month is in its own file, or in the same one if that holds several dates."""
    role, date = table.role, previous_month_end(inputs.date)
    own_file = inputs.files.get(role + PREVIOUS)
    if table.schema is HISTORY or not (own_file or (table.quoted_on and not isinstance(table, PublishedTable))):
        return []
    try:
        previous = read_input(inputs, role, own_file or inputs.files[role], date)
    except InputError as error:
        return [Finding(table.file, "", f"It is not compared with last month's: {error.findings[0]}", "", "note")]
    if previous.frame.empty or (not own_file and previous.quoted_on == table.quoted_on):
        return []
    return check_against_last_month(table, previous, inputs.config)
