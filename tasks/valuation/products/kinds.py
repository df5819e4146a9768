"""The function that builds each kind of product."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from scenarium.data_contracts.findings import blaming
from scenarium.models.errors import ModelError
from scenarium.models.liabilities.product import Product
from scenarium.tasks.valuation.products import accounts, death_floor, pension, with_profits
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis

_BUILDERS: dict[str, Callable[[Any, Assumptions, Basis], Product]] = {
    "unit_linked": accounts.build,
    "variable_annuity": accounts.build,
    "death_floor": death_floor.build,
    "indexed_pension": pension.build,
    "with_profits": with_profits.build,
}


def build_product(tables: Assumptions, basis: Basis, term: int | None = None) -> Product:
    """`term` replaces the product's own."""
    settings = tables.inputs.settings.model_copy(update={"term": term}) if term else tables.inputs.settings
    basis = replace(basis.hedged(settings.hedge_ratio), longer_term=term)
    with blaming(tables.inputs.file, ""):
        product, written = _BUILDERS[settings.kind](settings, tables, basis), basis.denomination
        if written.hedge_ratio and not any(map(written.is_foreign, (*product.needs.assets, *settings.own_assets))):
            cause = (
                f"The product holds nothing in another currency than {written.currency}, so there is nothing to hedge."
            )
            raise ModelError(cause, "Remove the key. A fund of the run has its own hedge_ratio.", "hedge_ratio")
        return replace(product, denomination=written)
