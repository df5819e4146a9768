"""Quotes far from the curve: par swaps given as a control, or the curve's own quotes where it need not meet them."""

import numpy as np

from scenarium.data_contracts.checks.rules import apply_rules, between
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.curve_quotes import CurveQuotes
from scenarium.data_contracts.eiopa.table import PublishedTable
from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.tables.table import Table
from scenarium.data_contracts.valuation_curve import ValuationCurve


def check_curve_gap(table: Table, curve_table: Table, built: ValuationCurve, config: Config) -> list[Finding]:
    """Up to the last liquid point only: beyond it the curve leaves the market on purpose."""
    deduction, parameters = config.curve.credit_risk_adjustment, built.parameters
    if isinstance(curve_table, PublishedTable) and table is not curve_table:
        published = curve_table.publication.parameters
        included = published.get("volatility_adjustment", 0.0) if config.curve.volatility_adjustment is True else 0.0
        deduction = published.get("credit_risk_adjustment", 0.0) - included
    quotes = CurveQuotes.of(table, config.curve, 0.0 if isinstance(table, PublishedTable) else deduction)
    last = parameters.get("first_smoothing_point", built.quotes.maturities[-1])
    gap = np.where(quotes.maturities <= last, 1e4 * (quotes.rates - quotes.rates_on(built.basic)), np.nan)
    limit = config.threshold("curve_gap", "rate_bp")
    cause = "Net of the credit risk adjustment, the {maturity:g}-year quote lies {gap:+.1f} bp from the curve."
    rule = between("curve_gap", "gap", -limit, limit, cause, "Check the dates, the units and the method.", "warning")
    return [finding for _, finding in apply_rules(table, table.frame.assign(gap=gap), [rule])]
