"""Three prices for each quote, so that calibration error and simulation error stay apart."""

from dataclasses import dataclass

import numpy as np

from scenarium.models.calibration.pricing import Pricing
from scenarium.models.numerics import Array, Mask
from scenarium.models.quotes.quotes import root_mean_square
from scenarium.models.simulation.scenarios import Scenarios
from scenarium.models.validation.estimates import Estimate
from scenarium.models.validation.probe import Probe
from scenarium.models.validation.results import Outcome, Thresholds, worst

FIT, REPRICING = "fit", "repricing"

# With fewer scenarios in the money than this, the error of a price cannot be estimated from them.
_FEWEST_EXERCISED = 25


class MarketPricing(Pricing):
    """The market's own prices, where there is no formula to stand between them and the scenarios."""


def judge_fit(name: str, pricing: Pricing, thresholds: Thresholds) -> Outcome:
    """The model's formula against the market."""
    unit, error = pricing.quotes.unit, pricing.rms_error
    limit = thresholds.fit_limit(unit)
    if not pricing.fitted:
        return Outcome.not_tested(FIT, name, f"The parameters are held, and are {error:.2f} {unit} from the quotes.")
    finding = f"Root-mean-square error {error:.2f} {unit}, limit {limit:g}."
    return Outcome.judged(FIT, name, error / limit, finding, unit=unit, rms_error=error, limit=limit)


@dataclass(frozen=True, eq=False)
class Repricing(Probe):
    """Monte Carlo against the model's formula."""

    name: str
    pricing: Pricing
    stored: Mask  # the quotes whose dates and maturities are in the set
    tolerance: float  # in the quotes' unit: room for an approximate formula and for the time step
    family: str = REPRICING

    def values(self, scenarios: Scenarios) -> Array:
        return self.pricing.quotes.deflated_payoffs(scenarios)

    def judge(self, estimate: Estimate, significance: float) -> Outcome:
        quotes, formula = self.pricing.quotes, self.pricing.volatility
        exercised = quotes.exercise_probability(np.fmax(formula, 1e-12)) * estimate.count
        tested = self.stored & (exercised >= _FEWEST_EXERCISED)
        if not tested.any():
            return Outcome.not_tested(self.family, self.name, "Too few scenarios end in the money.")
        prices, band = self.pricing.prices.copy(), np.zeros(len(quotes))
        prices[self.stored], band[self.stored] = estimate.mean, estimate.band(significance)
        vega = quotes.price_and_vega(np.maximum(formula, quotes.volatility))[1]
        allowed = band + vega * self.tolerance / quotes.per_unit + 1e-8
        usage = worst((prices - self.pricing.prices)[tested], allowed[tested])[1]

        simulated = quotes.implied(prices)
        to_market = root_mean_square((simulated - quotes.volatility)[tested]) * quotes.per_unit
        to_formula = root_mean_square((simulated - formula)[tested]) * quotes.per_unit
        finding = f"Root-mean-square gap {to_formula:.2f} {quotes.unit} to the formula, {to_market:.2f} to the market."
        if isinstance(self.pricing, MarketPricing):
            finding = f"Root-mean-square gap {to_market:.2f} {quotes.unit} to the market."
        if not self.stored.all():
            finding += f" {np.sum(~self.stored)} quotes not tested: their dates or maturities are not stored."
        if (self.stored & ~tested).any():
            finding += f" {np.sum(self.stored & ~tested)} quotes not tested: too few scenarios end in the money."
        return Outcome.judged(
            self.family,
            self.name,
            usage,
            finding,
            unit=quotes.unit,
            rms_to_market=to_market,
            rms_to_formula=to_formula,
            quotes_tested=int(tested.sum()),
            price=np.where(tested, prices, np.nan),
            volatility=np.where(tested, simulated, np.nan),
        )
