"""A pension's value at later dates, on real-world scenarios."""

import json
from dataclasses import replace
from functools import partial

import numpy as np

from scenarium.data_contracts.config.stresses import CERTAINTY_EQUIVALENT
from scenarium.data_contracts.findings import Finding, InputError, blaming
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.data_contracts.runs.records import CALIBRATION, Record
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

# Keys of a stress that move neither a riskless curve nor the price index.
_SPARE_A_PENSION = {"initial_shock", "exchange_rate_shock", "spreads", "spread_shift", "currencies"}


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
    if futures:
        _require_suitable(futures, source, product)
    if not isinstance(product, IndexedPension):
        return {}
    if (last := max(product.horizons, default=0)) > len(product.payments):
        cause = f"The last payment is at {len(product.payments)} years, so nothing is left at {last:g}."
        raise InputError.at(inputs.file, "horizons", cause, "Choose an earlier horizon.")
    if not (futures or _is_real_world(source)):
        if product.horizons:
            cause = "The run is not a real-world one, so no distribution is given."
            inputs.findings.append(Finding(inputs.file, "horizons", cause, "Add --real-world RUN.", "warning"))
        return {}
    if (used := _under_the_same_stress(futures, source, inputs) if futures else source) is None:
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


def _is_real_world(source: PublishedSet) -> bool:
    return bool(source.dataset.attrs["measure"] == "real_world")


def _require_suitable(futures: PublishedSet, source: PublishedSet, product: Product) -> None:
    given, wanted = futures.manifest.valuation_date, source.manifest.valuation_date
    if not isinstance(product, IndexedPension):
        cause, remedy = "Only a pension has a distribution at later dates, and this product is none.", "Remove it."
    elif not _is_real_world(futures):
        cause, remedy = "This run is risk-neutral.", 'Name a run with simulation.measure = "real_world".'
    elif given != wanted:
        cause, remedy = f"This run is of {given}, and the valuation of {wanted}.", "Name a run of the same date."
    else:
        return
    raise InputError.at(str(futures.run), "--real-world", cause, remedy)


def _under_the_same_stress(futures: PublishedSet, source: PublishedSet, inputs: ProductInputs) -> PublishedSet | None:
    """None, with a warning, if the real-world run has no such set."""
    if (name := source.stress) is None:
        return futures
    wanted = _definition(source, name)
    if name != CERTAINTY_EQUIVALENT and set(wanted["changes"]) <= _SPARE_A_PENSION:
        return futures
    if name not in futures.manifest.stresses:
        fault = f"has no stressed set named {name!r}"
    elif differing := [key for key, value in _definition(futures, name).items() if value != wanted[key]]:
        fault = f"defines the stress {name!r} otherwise (its {' and '.join(differing)})"
    else:
        return replace(futures, stress=name)
    cause = f"The real-world run {fault}, so in_one_year and at_horizon are left out."
    remedy = "Give it the same stress under [stresses], and run it again."
    inputs.findings.append(Finding(str(futures.run), "--real-world", cause, remedy, "warning"))
    return None


def _definition(source: PublishedSet, stress: str) -> Record:
    recorded = json.loads(source.manifest.read_file(source.run, CALIBRATION))["stresses"][stress]
    changes = {key: value for key, value in recorded["changes"].items() if key != "hold"}
    return {
        "changes": changes,
        "hold": recorded["hold"],
        "rules": recorded["rules"] if "curve" in changes else None,
        "home currency": source.dataset.attrs["currency"],  # which plain names such as rates refer to
    }


def _parts(pension: IndexedPension, deviations: dict[float, Array], scenarios: Scenarios) -> Array:
    return np.array([pension.at_horizon(scenarios, horizon, each) for horizon, each in deviations.items()])
