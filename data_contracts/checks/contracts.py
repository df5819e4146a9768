"""The contracts of one table on its own."""

from dataclasses import replace

import pandas as pd

from scenarium.data_contracts.cells import may_stand_for
from scenarium.data_contracts.checks.arbitrage import option_arbitrage, swaption_arbitrage
from scenarium.data_contracts.checks.credit import check_matrix
from scenarium.data_contracts.checks.neighbours import curve_spikes, off_the_smile, rate_spikes, volatility_spikes
from scenarium.data_contracts.checks.row_rules import (
    RATES,
    VOLATILITIES,
    cell_rules,
    unusual_rules,
    with_ranged_columns,
)
from scenarium.data_contracts.checks.rules import Rule, apply_rules
from scenarium.data_contracts.checks.smiles import smile_rules
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.curve_quotes import quoted_rates
from scenarium.data_contracts.eiopa.table import PublishedTable
from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.option_quotes import income_curve
from scenarium.data_contracts.tables.schemas import (
    CURRENCY_OPTIONS,
    CURRENCY_TABLES,
    CURVE,
    HISTORY,
    OPTIONS,
    TRANSITIONS,
)
from scenarium.data_contracts.tables.table import AT_THE_MONEY, Table
from scenarium.models.curves import Curve

_ROWS_AT_ONCE = 500_000


def check_cells(table: Table) -> list[Finding]:
    """In pieces, so that checking millions of rows takes little memory."""
    size = _ROWS_AT_ONCE if not table.schema.unique else max(len(table.frame), 1)
    pieces = (replace(table, frame=table.frame[start : start + size]) for start in range(0, len(table.frame), size))
    return _in_order(table, [found for piece in pieces for found in _faulty_cells(piece)[0]])


def _faulty_cells(table: Table) -> tuple[list[tuple[int, Finding]], pd.DataFrame]:
    unparsed = {finding.place for finding in table.findings if finding.check == "types"}
    found = apply_rules(table, with_ranged_columns(table), cell_rules(table))
    sound = table.frame.drop(index=list({row for row, _ in found}))
    return [(row, f) for row, f in found if not (f.check == "gaps" and f.place in unparsed)], sound


def _in_order(table: Table, found: list[tuple[int, Finding]]) -> list[Finding]:
    return [*table.findings, *(finding for _, finding in sorted(found, key=lambda pair: pair[0]))]


def check_table(table: Table, config: Config, curve: Curve | None) -> list[Finding]:
    # Rows at fault are left out of the comparisons between rows, where they would make sound rows look wrong.
    found, sound = _faulty_cells(table)
    if not sound.empty and table.schema is not HISTORY and not isinstance(table, PublishedTable):
        frame, rules = _between_rows(table, sound, config, curve)
        found += apply_rules(table, frame, rules + unusual_rules(table))
    findings = _in_order(table, found)
    findings += _other_currency(table, config)
    if table.schema is TRANSITIONS and len(sound) == len(table.frame):
        findings += check_matrix(table)
    if "weight" in sound and not sound.empty and not sound["weight"].any():
        findings.append(Finding(table.file, "", "Every weight is zero.", "Give some quotes a weight.", check="range"))
    return findings


def _other_currency(table: Table, config: Config) -> list[Finding]:
    """A history, or an asset's options, may well be foreign."""
    stated = table.provenance.currency
    if (
        not stated
        or may_stand_for(stated, config.currency)
        or table.schema in (HISTORY, OPTIONS, TRANSITIONS, *CURRENCY_TABLES)
    ):
        return []
    cause = f"The file speaks of {stated}, but the run is in {config.currency}."
    return [Finding(table.file, "", cause, "Check that this is the right file.", "warning", "currency")]


def _between_rows(
    table: Table, frame: pd.DataFrame, config: Config, curve: Curve | None
) -> tuple[pd.DataFrame, list[Rule]]:
    rules: list[Rule] = []
    if table.schema is CURVE:
        frame, rules = curve_spikes(frame, table.keys, quoted_rates(frame, config.curve), config)
    elif table.value in RATES:
        spikes = curve_spikes if table.keys == ["maturity"] else rate_spikes
        frame, rules = spikes(frame, table.keys, frame[table.value].to_numpy(), config)
    elif table.value in VOLATILITIES:
        frame, rules = volatility_spikes(frame, table.keys, table.value, config)
    if table.value == "implied_vol" and curve is not None:
        maturity = frame["maturity"].to_numpy()
        income = income_curve(config.assets[table.role.split(".")[1]], frame, curve)
        frame, arbitrage = option_arbitrage(frame, income.discount(maturity) / curve.discount(maturity))
        rules += arbitrage
    if table.value in VOLATILITIES and (key := table.keys[-1]) in ("strike", "strike_offset"):
        frame, level = off_the_smile(frame, table.keys, table.value, AT_THE_MONEY if key == "strike" else 0.0, config)
        rules += level
    if table.schema is CURRENCY_OPTIONS:
        frame, smile = smile_rules(frame, config)
        rules += smile
    if table.value == "normal_vol" and "strike_offset" in frame:
        frame, arbitrage = swaption_arbitrage(frame)
        rules += arbitrage
    return frame, rules
