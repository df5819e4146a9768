"""The stage that estimates from histories."""

from scenarium.data_contracts.market import Market
from scenarium.tasks.estimation.open_keys import estimate_from_histories
from scenarium.tasks.stage import stage


@stage
def estimate(market: Market) -> Market:
    """Estimate from histories what the configuration leaves open."""
    return estimate_from_histories(market)
