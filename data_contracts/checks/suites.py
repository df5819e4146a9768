"""Every check of a run's tables, with all findings at once."""

from dataclasses import dataclass

import pandas as pd

from scenarium.data_contracts.checks.arbitrage import option_arbitrage
from scenarium.data_contracts.checks.cells import cell_rules, unusual_rules
from scenarium.data_contracts.checks.neighbours import rate_spikes, volatility_spikes
from scenarium.data_contracts.checks.rules import apply_rules
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.curves import build_curve, implied_zero_rates
from scenarium.data_contracts.findings import Finding, InputError, blaming, raise_on_errors
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.quotes import income_curve
from scenarium.data_contracts.tables.reader import read_table
from scenarium.data_contracts.tables.schemas import CURVE, OPTIONS, schema_for
from scenarium.data_contracts.tables.table import Table
from scenarium.models.curves import Curve


@dataclass(frozen=True)
class Market:
    """Tables that met their contracts, under the keys that name them, and the warnings they drew."""

    inputs: Inputs
    tables: dict[str, Table]
    findings: tuple[Finding, ...]


def check_inputs(inputs: Inputs) -> Market:
    findings, tables = list(inputs.unreadable), {}
    curve = None
    for role, file in inputs.files.items():
        try:
            tables[role] = read_table(file, schema_for(role))
            findings += raise_on_errors(_check_table(tables[role], role, inputs.config, curve))
            if role == "curve":
                with blaming(inputs.config_file.source, "curve"):
                    curve = build_curve(tables[role], inputs.config).curve
        except InputError as error:
            findings += error.findings
    return Market(inputs, tables, raise_on_errors(findings))


def _check_table(table: Table, role: str, config: Config, curve: Curve | None) -> list[Finding]:
    unparsed = {finding.place for finding in table.findings if finding.check == "types"}
    found = apply_rules(table, table.frame, cell_rules(table))
    # Rows at fault are left out of the comparisons between rows, where they would make sound rows look wrong.
    sound = table.frame.drop(index=list({row for row, _ in found}))
    found = [(row, f) for row, f in found if not (f.check == "gaps" and f.place in unparsed)]
    if not sound.empty:
        found += _compare_rows(table, sound, role, config, curve)
    return [*table.findings, *(finding for _, finding in sorted(found, key=lambda pair: pair[0]))]


def _compare_rows(
    table: Table, frame: pd.DataFrame, role: str, config: Config, curve: Curve | None
) -> list[tuple[int, Finding]]:
    if table.schema is CURVE:
        frame, rules = rate_spikes(frame, table.keys, implied_zero_rates(frame, config.curve))
    else:
        frame, rules = volatility_spikes(frame, table.keys, table.value)
    if table.schema is OPTIONS and curve is not None:
        maturity = frame["maturity"].to_numpy()
        income = income_curve(config.assets[role.split(".")[1]])
        frame, arbitrage = option_arbitrage(frame, income.discount(maturity) / curve.discount(maturity))
        rules += arbitrage
    return apply_rules(table, frame, rules + unusual_rules(table))
