"""A pension's value at later dates, on real-world scenarios."""

from dataclasses import replace
from functools import partial

import numpy as np

from scenarium.data_contracts.findings import Finding, InputError, blaming
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.models.currency.views import currencies
from scenarium.models.liabilities.denomination import Denomination
from scenarium.models.liabilities.pension import IndexedPension
from scenarium.models.liabilities.product import Product
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.simulation.economy import Economy
from scenarium.tasks.compute import Compute
from scenarium.tasks.valuation.projection import over_chunks
from scenarium.tasks.valuation.suitability import economy_named


def values_at_horizons(
    product: Product,
    inputs: ProductInputs,
    economy: Economy,
    source: PublishedSet,
    futures: PublishedSet | None,
    compute: Compute,
) -> dict[float, Array]:
    """A pension's indexed and fixed parts on each real-world scenario: those of `futures`, or else the run's own.

    Options on the index are priced with the volatilities of `economy`, the valuation's own.
    """
    used = futures or source
    suits = (
        used.dataset.attrs["measure"] == "real_world" and used.manifest.valuation_date == source.manifest.valuation_date
    )
    if futures and not (suits and isinstance(product, IndexedPension)):
        raise InputError.at(
            "", "--real-world", "This is for a pension, and a real-world run of the same date.", "Remove it."
        )
    if not isinstance(product, IndexedPension):
        return {}
    if (last := max(product.horizons, default=0)) > len(product.payments):
        cause = f"The last payment is at {len(product.payments)} years, so nothing is left at {last:g}."
        raise InputError.at(inputs.file, "horizons", cause, "Choose an earlier horizon.")
    if not suits:
        if product.horizons:
            cause = "The run is not a real-world one, so no distribution is given."
            inputs.findings.append(Finding(inputs.file, "horizons", cause, "Add --real-world RUN.", "warning"))
        return {}
    written, deviations = product.denomination, dict[float, Array]()
    for horizon in sorted({1.0, *product.horizons}):
        if (found := product.limits.deviations(written.own_economy(economy), product.years, horizon)) is None:
            cause = "The run's model has no formula for a floor or a cap on the index, so no distribution is given."
            inputs.findings.append(Finding(inputs.file, "", cause, "Value on a run with jarrow_yildirim.", "warning"))
            return {}
        deviations[horizon] = found
    if written.code or written.currency in currencies(used.store.layout):  # the two runs' homes may differ
        code = economy_named(written.currency, used)
        product = replace(product, denomination=Denomination(used.dataset.attrs["currency"], code))
    with blaming(str(used.run), ""):
        chunks = over_chunks(used, partial(_parts, product, deviations), compute)
    return dict(zip(deviations, np.concatenate(chunks, axis=2), strict=True))


def _parts(pension: IndexedPension, deviations: dict[float, Array], scenarios: Scenarios) -> Array:
    return np.array([pension.at_horizon(scenarios, horizon, each) for horizon, each in deviations.items()])
