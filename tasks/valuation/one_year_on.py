"""A pension's value in one year."""

from dataclasses import replace

import numpy as np

from scenarium.data_contracts.findings import InputError, blaming
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.models.currency.views import currencies
from scenarium.models.liabilities.denomination import Denomination
from scenarium.models.liabilities.pension import IndexedPension
from scenarium.models.liabilities.product import Product
from scenarium.models.numerics import Array
from scenarium.tasks.compute import Compute
from scenarium.tasks.valuation.projection import over_chunks
from scenarium.tasks.valuation.suitability import economy_named


def values_in_one_year(
    product: Product, source: PublishedSet, futures: PublishedSet | None, compute: Compute
) -> Array | None:
    """A pension's value on each real-world scenario: those of `futures`, or else the run's own."""
    used = futures or source
    suits = (
        used.dataset.attrs["measure"] == "real_world" and used.manifest.valuation_date == source.manifest.valuation_date
    )
    if suits and isinstance(product, IndexedPension):
        written = product.denomination
        if written.code or written.currency in currencies(used.store.layout):  # the two runs' homes may differ
            code = economy_named(written.currency, used)
            product = replace(product, denomination=Denomination(used.dataset.attrs["currency"], code))
        with blaming(str(used.run), ""):
            return np.concatenate(over_chunks(used, product.in_one_year, compute))
    if futures:
        raise InputError.at(
            "", "--real-world", "This is for a pension, and a real-world run of the same date.", "Remove it."
        )
    return None
