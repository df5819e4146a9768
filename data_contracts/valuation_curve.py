"""The valuation curve of a run, with the quotes and parameters that it was built from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from scenarium.data_contracts.curve_quotes import CurveQuotes
from scenarium.data_contracts.findings import Finding
from scenarium.models.curves import Curve
from scenarium.models.numerics import Array


@dataclass(frozen=True, eq=False)
class ValuationCurve:
    curve: Curve
    basic: Curve  # before any volatility adjustment that the configuration adds
    quotes: CurveQuotes  # those that were used
    parameters: dict[str, Any]
    findings: tuple[Finding, ...]
    abroad: Mapping[str, "ValuationCurve"] = field(default_factory=dict)  # by currency

    @property
    def zero_rates(self) -> Array:
        maturities = self.quotes.maturities
        return self.quotes.bootstrap().zero_rate(maturities) if len(maturities) else maturities
