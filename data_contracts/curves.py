"""From a checked table and the [curve] section to the valuation curve."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarium.data_contracts.config.curve import CurveConfig
from scenarium.data_contracts.config.root import Config
from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.tables.table import Table
from scenarium.models.curves import Curve, LogLinear, SmithWilson
from scenarium.models.errors import ModelError, format_terms
from scenarium.models.numerics import SAME_TIME, Array


@dataclass(frozen=True, eq=False)
class ValuationCurve:
    """The curve, beside the quotes it was built from as annual zero rates."""

    curve: Curve
    maturities: Array
    zero_rates: Array
    findings: tuple[Finding, ...]


def implied_zero_rates(frame: pd.DataFrame, settings: CurveConfig) -> Array:
    if "discount_factor" in frame:
        return (frame["discount_factor"] ** (-1 / frame["maturity"]) - 1).to_numpy()
    rates = frame["zero_rate"].to_numpy()
    return np.expm1(rates) if settings.compounding == "continuous" else rates


def build_curve(table: Table, config: Config) -> ValuationCurve:
    settings = config.curve
    maturities, rates = table.column("maturity"), implied_zero_rates(table.frame, settings)
    last = settings.last_liquid_point or maturities[-1]
    if not maturities[0] <= last + SAME_TIME <= maturities[-1] + 2 * SAME_TIME:
        raise ModelError(
            f"The quotes run from {maturities[0]:g} to {maturities[-1]:g} years, not to {last:g}.",
            f"Complete {table.file}, or change the last liquid point.",
            "last_liquid_point",
        )
    liquid = maturities <= last + SAME_TIME
    findings = []
    if not liquid.all():
        cause = f"Quotes beyond the last liquid point are left out: {format_terms(maturities[~liquid])} years."
        findings.append(Finding(table.file, "", cause, "", "note"))
    maturities, rates = maturities[liquid], rates[liquid]
    discounts = (1 + rates) ** -maturities

    curve: Curve
    if settings.method == "log_linear":
        curve = LogLinear(maturities, discounts)
    else:
        assert settings.ufr is not None
        point = last + (settings.convergence_period or max(40, 60 - last))
        curve = SmithWilson.from_discounts(maturities, discounts, settings.ufr, settings.alpha, point)
    curve.require_positive(max(150, config.simulation.years + config.simulation.maturities[-1]))
    return ValuationCurve(curve, maturities, rates, tuple(findings))
