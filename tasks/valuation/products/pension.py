"""The contract that the keys of the indexed pension describe."""

import numpy as np

from scenarium.data_contracts.products.pension import PensionSettings
from scenarium.models.liabilities.pension import IndexedPension
from scenarium.models.numerics import as_array
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis


def build(given: PensionSettings, tables: Assumptions, basis: Basis) -> IndexedPension:
    if given.pension is None or given.term is None:
        return IndexedPension(as_array(given.payments), given.indexation)
    surviving = np.cumprod(1 - tables.deaths(given.age, given.term, basis))
    return IndexedPension(given.pension * surviving * (np.arange(given.term) >= given.deferral), given.indexation)
