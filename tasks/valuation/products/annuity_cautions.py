"""Warnings on a variable annuity: keys that may not mean what they say, and figures that are rough or missing."""

from collections.abc import Iterator

import numpy as np

from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.products.accounts import VariableAnnuitySettings
from scenarium.data_contracts.runs.records import Record
from scenarium.models.liabilities.product import Product
from scenarium.models.liabilities.variable_annuity import VariableAnnuity

_LIKE_PER_CENT = {"step": 1, "cap": 10}  # from these up
_FEWEST_DATES = 10  # of a ratchet, for its formula to be within about 2 %


def doubtful_keys(given: VariableAnnuitySettings, file: str) -> Iterator[Finding]:
    for table, base in (("ratchet", given), ("death_benefit.ratchet", given.death_benefit)):
        for key, least in _LIKE_PER_CENT.items():
            if base and base.ratchet and (value := getattr(base.ratchet, key) or 0) >= least:
                cause = f"{value:g} is taken as {100 * value:,g} % of the guarantee at the start."
                remedy = f"If {value:g} % is meant, write {value / 100:g}."
                if key == "cap" and value < 100:
                    remedy = f"If a rise of {value:g} % is meant, write {1 + value / 100:g}."
                yield Finding(file, f"{table}.{key}", cause, remedy, "warning")


def doubtful_figures(product: Product, figures: Record, file: str) -> Iterator[Finding]:
    if not isinstance(product, VariableAnnuity):
        return
    if figures["hedge_cost_bp"]["total"] is None:
        cause = "No account is in force after the first step, so there is no hedge cost, which is a rate on them."
        yield Finding(file, "", cause, "Read guarantee_value instead.", "warning")
    elif figures["hedge_cost_tvar_bp"] is None:
        cause = "On some scenarios no account is left after the first step, so the hedge cost's tail has no bound."
        yield Finding(file, "", cause, "The figures of that tail are left out; hedge_cost_bp holds.", "warning")
    rows, contract = product.book.rows, product.contract
    for name, base in (("gmab", contract.living), ("gmdb", contract.death)):
        if base.ratchet_every and (figures["closed_form"] or {}).get(name):
            term = np.average(rows.term, weights=rows.sizes)
            if 1 < (dates := round(term * product.grid.steps_per_year / base.ratchet_every)) < _FEWEST_DATES:
                cause = f"With only {dates} dates for the ratchet, closed_form.{name} can be several per cent too high."
                remedy = f"Rely on present_values.{name}, which the formula does not enter."
                yield Finding(file, "ratchet", cause, remedy, "warning")
