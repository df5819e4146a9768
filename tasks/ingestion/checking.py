"""Holding a run's inputs to every contract, with all findings at once."""

import datetime as dt
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace

from scenarium.data_contracts.checks.contracts import check_cells, check_table
from scenarium.data_contracts.checks.credit import check_ratings
from scenarium.data_contracts.checks.curve_gap import check_curve_gap
from scenarium.data_contracts.checks.spared_assets import spared_by
from scenarium.data_contracts.checks.timing import check_against_last_month, check_date
from scenarium.data_contracts.checks.waivers import adjusted, waivers
from scenarium.data_contracts.config.foreign_keys import from_abroad
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.currency_quotes import role_of
from scenarium.data_contracts.dates import previous_month_end
from scenarium.data_contracts.eiopa.table import PublishedTable, published_table
from scenarium.data_contracts.eiopa.workbooks import find_workbooks
from scenarium.data_contracts.findings import Finding, InputError, blaming, raise_on_errors
from scenarium.data_contracts.input_file import PREVIOUS, QB, InputFile
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.option_prices import as_volatilities
from scenarium.data_contracts.selection import filter_notes, not_filtered_out
from scenarium.data_contracts.tables.currency_tables import read_quotes
from scenarium.data_contracts.tables.reader import read_table
from scenarium.data_contracts.tables.schemas import CURVE, HISTORY, OPTIONS, PAR_SWAPS, SPREADS
from scenarium.data_contracts.tables.table import Table
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.currency.names import ECONOMIES, section_of
from scenarium.models.curves import Curve
from scenarium.tasks.ingestion.exchange_rates import examine_exchange_rate

CurveBuilder = Callable[[Table | None, Config, Inputs], ValuationCurve]


def check_inputs(inputs: Inputs, build_curve: CurveBuilder) -> Market:
    market = examine_inputs(inputs, build_curve)
    raise_on_errors(market.findings)
    return market


def examine_inputs(inputs: Inputs, build_curve: CurveBuilder) -> Market:
    """With its errors among its findings, and whatever tables could be read."""
    config, file, examination = inputs.config, inputs.config_file.source, _Examination(inputs, build_curve)
    findings = [*inputs.unreadable, *waivers(config, file)]
    findings += spared_by(config.stresses.standard if config.stresses else (), config, file)
    findings += examination.of_own_tables()
    tables = examination.tables
    for code in config.economies:
        abroad = _Examination(inputs.abroad(code), build_curve)
        findings += from_abroad(code, abroad.of_own_tables(), file)
        tables |= {f"{section_of(code)}.{role}": table for role, table in abroad.tables.items()}
        findings += examination.of(role_of(code, key) for key in config.economies[code].exchange_rate.tables)
        curves = {config.currency: examination.basic_curve(), code: abroad.basic_curve()}
        history, found = examine_exchange_rate(inputs, code, examination.sound, curves)
        tables |= history
        findings += found
    return Market(inputs, tables, tuple(findings))


@dataclass
class _Examination:
    """The curve's table comes first, and later ones are checked against the curve that it gives."""

    inputs: Inputs
    build_curve: CurveBuilder
    tables: dict[str, Table] = field(default_factory=dict)
    sound: dict[str, Table] = field(default_factory=dict)  # those without errors
    built: ValuationCurve | None = None

    def of_own_tables(self) -> list[Finding]:
        later = (f"{ECONOMIES}.", *_exchange_rate_histories(self.inputs.config))
        return self.of(role for role in self.inputs.config.tables if not f"{role}.".startswith(later))

    def of(self, roles: Iterable[str]) -> list[Finding]:
        findings = []
        for role in (role for role in roles if role in self.inputs.files):
            findings += (found := adjusted(self.findings_of(role), role, self.inputs.config))
            if all(finding.severity != "error" for finding in found):
                self.sound[role] = self.tables[role]
        return findings

    def basic_curve(self) -> Curve | None:
        """None where it cannot be built, which another finding or the next stage reports."""
        if "curve" in self.inputs.config.tables:
            return self.built.basic if self.built else None
        with suppress(InputError):
            return self.build_curve(None, self.inputs.config, self.inputs).basic
        return None

    def findings_of(self, role: str) -> list[Finding]:
        config, found = self.inputs.config, list[Finding]()
        try:
            table = self._quotes_in_use(role)
            found += check_table(table, config, self.built.curve if self.built else None)
            if self.inputs.are_kept:  # in earlier releases this check only warned
                found = [replace(each, severity="warning") if each.check == "neighbours" else each for each in found]
            found += check_date(table, self.inputs.date, config)
            if all(finding.severity != "error" for finding in adjusted(found, role, config)):
                found += _against_last_month(self.inputs, table)
                found += self._against_curve(table)
                found += self._against_matrix(table)
        except InputError as error:
            found += error.findings
        return found

    def _quotes_in_use(self, role: str) -> Table:
        inputs = self.inputs
        whole = self.tables[role] = read_input(inputs, role, inputs.files[role], inputs.date)
        with blaming(inputs.config_file.source, role.rpartition(".")[0]):
            used = not_filtered_out(whole, inputs.config)
        table = whole if used.all() else whole.only(used)
        if table.schema is OPTIONS and table.value == "price":
            table = self.tables[role] = self._from_prices(table, filter_notes(table, used))
        return table

    def _from_prices(self, table: Table, notes: list[Finding]) -> Table:
        """It stays a table of prices only where the curve has failed, which stops the run anyway."""
        config = self.inputs.config
        raise_on_errors(check_cells(table))
        built = self.built if "curve" in config.tables else self.build_curve(None, config, self.inputs)
        if built is None or table.frame.empty:
            return table
        table = replace(table, findings=(*table.findings, *notes))
        return as_volatilities(table, config.assets[table.role.split(".")[1]], built.curve)

    def _against_curve(self, table: Table) -> list[Finding]:
        if table.schema is CURVE:
            self.built = self.build_curve(table, self.inputs.config, self.inputs)
        if self.built and table.schema in (CURVE, PAR_SWAPS):
            return check_curve_gap(table, self.tables["curve"], self.built, self.inputs.config)
        return []

    def _against_matrix(self, table: Table) -> list[Finding]:
        matrix = self.tables.get(f"{table.role.rpartition('.')[0]}.transitions")
        return check_ratings(table, matrix) if matrix and table.schema is SPREADS else []


def _exchange_rate_histories(config: Config) -> list[str]:
    """The roles, with a final dot, of those that serve nothing else. They are read with their spot."""
    uses = [(key, name) for each in config.estimations for key, name in each.histories.items()]
    others = {name for key, name in uses if not key.startswith("exchange_rates.")}
    return [f"histories.{name}." for _, name in uses if name not in others]


def read_input(inputs: Inputs, role: str, file: InputFile, date: dt.date) -> Table:
    if role.startswith(f"{ECONOMIES}."):  # the other foreign tables are read as if they were at home
        code = role.split(".")[1]
        pair = inputs.config.economies[code].exchange_rate.pair
        return read_quotes(file, role, inputs.config.tables[role], date, pair, code)
    if role == "curve":
        qb = inputs.files.get(file.role + QB)
        if books := find_workbooks(file.source, file.content, qb.content if qb else None):
            return published_table(books, inputs.config, date)
    spot = inputs.config.assets[role.split(".")[1]].spot if role.startswith("assets.") else None
    return read_table(file.source, file.content, role, inputs.config.tables[role], date, spot=spot)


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
    return check_against_last_month(table, previous.only(not_filtered_out(previous, inputs.config)), inputs.config)
