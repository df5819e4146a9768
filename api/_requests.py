"""What the public functions that start from a configuration hand to the flows."""

from pathlib import Path

from scenarium._arguments import Date, as_date
from scenarium.flows.market_data import MarketRequest
from scenarium.tasks.ingestion.overrides import Overrides, as_overrides


def market_request(config: str | Path, date: Date, overrides: Overrides) -> MarketRequest:
    return MarketRequest(Path(config), as_date(date), as_overrides(overrides))
