"""What a valuation says about the grouping of a policy file."""

from collections.abc import Mapping
from typing import Any

from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.products.inputs import ProductInputs

_LARGEST_ERROR = 0.005  # as a share of the figure, that draws no warning
_MEASURED = {
    "grouping_error": ("best_estimate", "the best estimate"),
    "guarantee_grouping_error": ("guarantee_value", "the guarantees' value"),
}


def note_grouping(inputs: ProductInputs, rows: int, points: int) -> None:
    cause = f"{rows:,} rows are grouped into {points:,} model points."
    inputs.findings.append(
        Finding(inputs.files["policies"].source, "", cause, "The key grouping sets the bands.", "note")
    )


def grouping_warnings(figures: Mapping[str, Any], inputs: ProductInputs) -> list[Finding]:
    found = []
    for name, (figure, words) in _MEASURED.items():
        error = figures.get(name)
        if error and abs(error["amount"]) > _LARGEST_ERROR * abs(figures[figure] - error["amount"]):
            share = "" if error["percent"] is None else f", or {abs(error['percent']):.2f} %"
            cause = (
                f"Grouping {'raises' if error['amount'] > 0 else 'lowers'} {words} by about "
                f"{abs(error['amount']):,.2f} (standard error {error['standard_error']:,.2f}){share}. "
                f"That is more than {100 * _LARGEST_ERROR:g} %."
            )
            remedy = "Narrow the bands, or set grouping = false."
            found.append(Finding(inputs.file, "grouping", cause, remedy, "warning"))
    return found
