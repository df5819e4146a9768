"""European swaptions with an annual fixed leg, quoted in normal volatility."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from scenarium.models.curves import Curve
from scenarium.models.curves.par_swaps import fixed_legs
from scenarium.models.numerics import Array, Indices, Mask, locate, mix_rows
from scenarium.models.quotes.formulas import bachelier, black
from scenarium.models.quotes.quotes import Quotes
from scenarium.models.scenario_set.scenarios import Layout, Scenarios


@dataclass(frozen=True, eq=False)
class Swaptions(Quotes):
    """Strikes are the curve's forward swap rate plus an offset. Prices are per unit of notional."""

    kind = "swaptions"
    unit = "bp"
    per_unit = 1e4
    greatest_volatility = 1.0

    curve: Curve
    expiry: Array
    tenor: Array
    strike_offset: Array
    volatility: Array
    weight: Array
    period: float | Array = 1.0
    side: Array | None = None  # payer or receiver, where that is not simply the one out of the money

    @cached_property
    def legs(self) -> tuple[Array, Array]:
        return fixed_legs(self.tenor, self.period)

    @cached_property
    def expiry_discounts(self) -> Array:
        return self.curve.discount(self.expiry)

    @cached_property
    def payment_discounts(self) -> Array:
        return self.curve.discount(self.expiry[:, None] + self.legs[0])

    @cached_property
    def annuity(self) -> Array:
        return (self.legs[1] * self.payment_discounts).sum(axis=1)

    @cached_property
    def forward(self) -> Array:
        return (self.expiry_discounts - self.payment_discounts[:, -1]) / self.annuity

    @cached_property
    def sign(self) -> Array:
        """+1 for a payer, -1 for a receiver."""
        return np.where(self.strike_offset < 0, -1.0, 1.0) if self.side is None else self.side

    @cached_property
    def cash_flows(self) -> Array:
        """Of the bond that the swaption exchanges for 1 at expiry."""
        flows = (self.forward + self.strike_offset)[:, None] * self.legs[1]
        flows[:, -1] += 1
        return flows

    @cached_property
    def forward_flows(self) -> Array:
        return self.cash_flows * self.payment_discounts / self.expiry_discounts[:, None]

    @cached_property
    def distinct_legs(self) -> tuple[Array, Indices]:
        """The payment times that occur, and each leg's position among them."""
        return np.unique(self.legs[0], return_inverse=True)

    def price_and_vega(self, volatility: Array) -> tuple[Array, Array]:
        root_time = np.sqrt(self.expiry)
        price, slope = bachelier(0.0, self.strike_offset, volatility * root_time, self.sign)
        return self.annuity * price, self.annuity * slope * root_time

    def implied(self, prices: Array) -> Array:
        if self.strike_offset.any():
            return super().implied(prices)
        # At the money the price is proportional to the volatility.
        return np.clip(prices / (self.annuity * np.sqrt(self.expiry / (2 * np.pi))), 0, self.greatest_volatility)

    def lognormal_prices(self, volatility: Array, shift: Array) -> Array:
        forward = self.forward + shift
        return (
            self.annuity * black(forward, forward + self.strike_offset, volatility * np.sqrt(self.expiry), self.sign)[0]
        )

    def terms(self) -> dict[str, Array]:
        return {"expiry": self.expiry, "tenor": self.tenor, "strike_offset": self.strike_offset}

    def exercise_probability(self, volatility: Array) -> Array:
        return ndtr(-np.abs(self.strike_offset) / (volatility * np.sqrt(self.expiry)))

    def payoff_dates(self) -> Array:
        return self.expiry

    def priced_by(self, layout: Layout) -> Mask:
        times, accruals = self.legs
        bonds_held = ((locate(layout.maturities, times) >= 0) | (accruals == 0)).all(axis=1)
        return bonds_held & (locate(layout.times, self.expiry) >= 0)

    @cached_property
    def _known_plans(self) -> dict[tuple[bytes, bytes], list[tuple[int, Indices, Indices, Array]]]:
        return {}

    def _plan(self, layout: Layout) -> list[tuple[int, Indices, Indices, Array]]:
        """For each expiry: its date, its quotes, their columns among the priced ones, and their flows by maturity."""
        if (key := (layout.times.tobytes(), layout.maturities.tobytes())) not in self._known_plans:
            dates, bonds = locate(layout.times, self.expiry), locate(layout.maturities, self.legs[0])
            priced, plan = np.flatnonzero(self.priced_by(layout)), []
            for date in np.unique(dates[priced]).tolist():
                columns = np.flatnonzero(dates[priced] == date)
                quotes, flows = priced[columns], np.zeros((len(columns), len(layout.maturities)))
                np.add.at(flows, (np.arange(len(quotes))[:, None], bonds[quotes]), self.cash_flows[quotes])
                plan.append((date, quotes, columns, flows))
            self._known_plans[key] = plan
        return self._known_plans[key]

    def deflated_payoffs(self, scenarios: Scenarios) -> Array:
        plan = self._plan(scenarios.layout)
        payoffs = np.empty((sum(len(quotes) for _, quotes, _, _ in plan), len(scenarios)))
        for date, quotes, columns, flows in plan:
            payer = 1 - mix_rows(flows, np.ascontiguousarray(scenarios.zero_coupon_price[:, date].T))
            # At the money the market quotes the straddle: payer and receiver are worth the same.
            one_sided = np.maximum(self.sign[quotes, None] * payer, 0)
            payoff = np.where(self.strike_offset[quotes, None] == 0, np.abs(payer) / 2, one_sided)
            payoffs[columns] = scenarios.deflator[:, date] * payoff
        return payoffs.T
