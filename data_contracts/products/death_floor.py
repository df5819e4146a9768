"""The keys of the death floor."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.driver_names import FOREIGN_NAMES
from scenarium.data_contracts.config.tables import Rate, TableSource
from scenarium.data_contracts.products.settings import (
    TRUE_FOR_DEFAULTS,
    Age,
    Amount,
    Fee,
    Mix,
    PerYear,
    ProductSettings,
    RatesByDuration,
    Years,
    Yield,
)
from scenarium.models.errors import ModelError


class Grouping(Section):
    age: float | None = Field(None, gt=0)
    """The width of a band, in years. Default: 2, or 3 or 5 if that leaves too many model points."""
    duration: float | None = Field(None, gt=0)
    """Likewise. Default: no bands, since each row keeps its own lapses in any case."""
    moneyness: Annotated[Rate, Field(gt=0)] | None = None
    """Of premiums less funds, over the units. Bands widen away from the money. Default: 0.1, or up to 0.25."""
    share: Annotated[Rate, Field(gt=0)] | None = None
    """Of units in the funds. Each asset's share of the units has bands a fifth as wide. Default: 0.125, or 0.25."""


class RollForward(Section):
    years: Annotated[float, Field(gt=0, le=5)]
    """From the file's date to the valuation date."""
    returns: Annotated[dict[str, Annotated[Rate, Field(gt=-1, le=10)]], FOREIGN_NAMES]
    """Each asset's total return over that time, in the product's currency."""


class DeathFloorSettings(ProductSettings):
    policies: TableSource
    """Policies or model points."""
    term: Years = 40
    """The horizon, in years."""
    fund: Mix
    """The units' assets, and their shares in rows that give none."""
    unit_fee: Fee = 0.0
    """A year, on the units."""
    euro_rate: Yield = 0.0
    """Credited to the euro fund each year, net of fees."""
    lapse: RatesByDuration | None = None
    top_up: RatesByDuration | None = None
    """Yearly new premiums, as a share of the funds."""
    premium_rate: Fee = 0.0
    """The reinsurance premium a year, on the funds."""
    risk_premium: Annotated[Rate, Field(ge=0, le=10)] = 0.0
    """Or as a multiple of the sum at risk times the rate of death."""
    claim_cap: Amount | None = None
    """For one policy."""
    last_age: Age | None = None
    """The age at which cover ends."""
    roll_forward: RollForward | None = None
    grouping: Annotated[Grouping | None, TRUE_FOR_DEFAULTS] = None
    """`true`, or a table. Default: only files of more than 20,000 rows are grouped; `false` forbids it."""
    steps_per_year: PerYear | None = None
    """Default: quarters if the run stores them, or else its own dates."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.mortality is None:
            raise ModelError("A death floor needs deaths.", "Add a table or a law.", "mortality")
        if self.roll_forward and set(self.roll_forward.returns) != set(self.fund):
            raise ModelError("These are not the fund's assets.", "Give each one's return.", "roll_forward.returns")
        return self
