"""The [real_world] section."""

from typing import Annotated, Literal, Self

from pydantic import Field

from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.driver_names import FOREIGN_NAMES
from scenarium.data_contracts.config.tables import Rate
from scenarium.models.currency.names import within

_Returns = Annotated[dict[str, Annotated[Rate, Field(ge=-0.3, le=0.3)]], FOREIGN_NAMES]
_Prices = Annotated[dict[str, Annotated[float, Field(ge=-3, le=3)]], FOREIGN_NAMES]


class RealWorldConfig(Section):
    excess_returns: _Returns = Field(default_factory=dict)
    """Each asset's expected return over cash, continuously compounded, as `{ equity = 0.04 }`. Default: none.
    `"USD.equity"` is over dollar cash, in dollars; `USD` is dollar cash over home cash."""
    excess_returns_met: Literal["on_average", "every_year"] = "on_average"
    """Where volatility is random: `on_average` over the horizon, so that single years earn more or less, or in
    `every_year`."""
    market_prices_of_risk: _Prices = Field(default_factory=dict)
    """The drift of a rates, inflation or credit driver, as `{ rates = -0.1 }`. A negative one lowers rates, so that
    bonds earn more than cash. A credit driver is `"credit.NAME"`."""
    excess_over_forward: Annotated[Rate, Field(ge=-0.3, le=0.3)] | None = None
    """CIR++: the long-run log return of 1 / deflator over today's forward rate, from which its premium is solved."""

    def abroad(self, code: str) -> Self:
        own = {key: within(code, getattr(self, key)) for key in ("excess_returns", "market_prices_of_risk")}
        return self.model_copy(update=own | {"excess_over_forward": None})
