"""Whether a set of scenarios can value a product."""

import numpy as np

from scenarium.data_contracts.checks.spared_assets import spared_by
from scenarium.data_contracts.config.foreign_keys import foreign_code
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.models.currency.views import currencies
from scenarium.tasks.valuation.projection import Valuation
from scenarium.tasks.valuation.world import World


def economy_named(currency: str | None, source: PublishedSet) -> str | None:
    """The foreign one that `--currency` names, or None for the home one."""
    if currency is None:
        return None
    return foreign_code(currency, source.dataset.attrs["currency"], currencies(source.store.layout), str(source.run))


def require_deflator(source: PublishedSet) -> None:
    if not source.store.layout.has_deflator:
        remedy = "Use a risk-neutral run. For a pension, this one can be --real-world."
        raise InputError.at(str(source.run), "", "The run has no deflator, so it cannot value.", remedy)


def mismatches(inputs: ProductInputs, source: PublishedSet, world: World) -> list[Finding]:
    """Amounts in another currency than the valuation's, and assets that its stress spares."""
    config, file = world.base.config, world.base.market.inputs.config_file.source
    offered = (config.currency, *config.economies) if config.economies else ()
    return [*inputs.other_currencies(world.denomination.currency, offered), *spared_by([source.stress], config, file)]


def require_finite(found: Valuation, source: PublishedSet) -> None:
    if not np.isfinite(found.valued.best_estimates).all():
        raise InputError.at(str(source.run), "", "Some scenarios give no finite value.", "Read the run's report.")
