"""The present values of a user's own products, as features of a balanced set."""

from functools import partial

import numpy as np

from scenarium.data_contracts.findings import blaming
from scenarium.models.liabilities.product import Product
from scenarium.models.liabilities.valuation import value_block
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.ingestion.product_files import products_among
from scenarium.tasks.simulation.balancing import OwnFeatures
from scenarium.tasks.valuation.products.assumptions import Assumptions
from scenarium.tasks.valuation.projection import engine_for
from scenarium.tasks.valuation.world import World


def own_features(calibration: Calibration) -> list[OwnFeatures]:
    found = []
    for inputs in products_among(calibration.market.inputs):
        product = World(calibration).product(Assumptions(inputs))
        with blaming(inputs.file, ""):
            found.append(OwnFeatures(engine_for(calibration, product), partial(_present_values, product)))
    return found


def _present_values(product: Product, scenarios: Scenarios) -> Array:
    """The best estimate, the insurer's gain, and the two together, whose mean shows any leakage."""
    valued = value_block(product, scenarios, in_full=False)
    return np.column_stack([valued.best_estimates, valued.insurer, valued.best_estimates + valued.insurer])
