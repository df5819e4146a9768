"""The loss under a life shock, whether it begins today or in a later year."""

from collections.abc import Sequence

import numpy as np

from scenarium.models.liabilities.product import Product
from scenarium.models.liabilities.valuation import Valued, value_block
from scenarium.models.scenario_set.scenarios import Scenarios


def valued_on(product: Product, blocks: Sequence[Scenarios]) -> Valued:
    return Valued.joined([value_block(product, block, in_full=False) for block in blocks])


def life_loss(before: Valued, after: Valued, by_policy: bool) -> float:
    """In today's money. Nothing differs before a shock begins, so the whole difference is the loss from then on."""
    if by_policy and before.by_row is not None and after.by_row is not None:
        return float(np.maximum(after.by_row - before.by_row, 0).sum() / len(after.insurer))
    return float(before.insurer.mean() - after.insurer.mean())
