"""Three prices for each quote, so that calibration error and simulation error stay apart."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scenarium.models.calibration.pricing import Pricing
from scenarium.models.numerics import Array, Mask
from scenarium.models.quotes.quotes import Quotes, root_mean_square
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.validation.estimates import Estimate
from scenarium.models.validation.probe import Probe
from scenarium.models.validation.results import Outcome, Thresholds, worst

FIT, REPRICING = "fit", "repricing"

# With fewer scenarios in the money than this, the error of a price cannot be estimated from them.
_FEWEST_EXERCISED = 25
_LEAST_CHANCE = 0.05  # of exercise, for a quote to count in the bias


class MarketPricing(Pricing):
    """The market's own prices, where there is no formula to stand between them and the scenarios."""


def judge_fit(name: str, pricing: Pricing, thresholds: Thresholds) -> Outcome:
    """The model's formula against the market."""
    unit, error = pricing.quotes.unit, pricing.rms_error
    limit = thresholds.fit_limit(unit)
    if not pricing.fitted:
        return Outcome.not_tested(FIT, name, f"The parameters are held, and are {error:.2f} {unit} from the quotes.")
    finding = f"Root-mean-square error {error:.2f} {unit}, limit {limit:g}. {_worst_quote(pricing)}"
    return Outcome.judged(FIT, name, error / limit, finding, unit=unit, rms_error=error, limit=limit)


def judge_bias(name: str, pricing: Pricing, limit: float) -> Iterator[Outcome]:
    """Errors of one sign move a guarantee's value far more than their root mean square suggests."""
    if pricing.fitted and pricing.quotes.measure == "volatility":
        finding = (
            f"The model's volatilities are {pricing.bias:+z.1%} from the quotes on average, limit {100 * limit:g}%."
        )
        finding += f" {_worst_quote(pricing)}" * (not abs(pricing.bias) <= limit)
        yield Outcome.judged(FIT, f"{name}: bias", abs(pricing.bias) / limit, finding, bias=pricing.bias, limit=limit)


def _worst_quote(pricing: Pricing) -> str:
    at = int(np.argmax(np.where(pricing.quotes.weight > 0, np.abs(pricing.errors), -1)))
    return f"Worst: {pricing.quotes.label(at)}, by {pricing.errors[at]:+z.2f} {pricing.quotes.unit}."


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
        tightest, usage = worst((prices - self.pricing.prices)[tested], allowed[tested])

        simulated = quotes.implied(prices)
        to_market = root_mean_square((simulated - quotes.volatility)[tested]) * quotes.per_unit
        to_formula = root_mean_square((simulated - formula)[tested]) * quotes.per_unit
        finding = f"Root-mean-square gap {to_formula:.2f} {quotes.unit} to the formula, {to_market:.2f} to the market."
        if isinstance(self.pricing, MarketPricing):
            finding = f"Root-mean-square gap {to_market:.2f} {quotes.unit} to the market."
        finding += self._describe(int(np.flatnonzero(tested)[tightest]), prices, allowed)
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

    def _describe(self, at: int, prices: Array, allowed: Array) -> str:
        """The allowance is a price, and is shown as the volatility that it comes to on the side of the gap."""
        quotes, own = self.pricing.quotes, self.pricing.prices
        edges = own + np.copysign(allowed, prices - own)
        gap, limit = (quotes.per_unit * (quotes.implied(p)[at] - self.pricing.volatility[at]) for p in (prices, edges))
        limit = limit if np.isfinite(limit) else quotes.per_unit * self.pricing.volatility[at]
        return f" Tightest: {quotes.label(at)}, by {gap:+z.2f}, allowed {abs(limit):.2f}."


@dataclass(frozen=True, eq=False)
class SimulatedBias(Probe):
    """Where there is no formula, the bias is that of the scenarios' own prices, each turned by its vega."""

    name: str
    quotes: Quotes
    stored: Mask
    limit: float
    family: str = REPRICING

    @cached_property
    def loadings(self) -> Array:
        quotes = self.quotes
        weights = (quotes.weight * (quotes.exercise_probability(quotes.volatility) >= _LEAST_CHANCE))[self.stored]
        vega, level = quotes.price_and_vega(quotes.volatility)[1][self.stored], weights @ quotes.volatility[self.stored]
        return np.asarray(np.divide(weights, vega * level, out=np.zeros_like(vega), where=weights > 0))

    def values(self, scenarios: Scenarios) -> Array:
        errors = self.quotes.deflated_payoffs(scenarios) - self.quotes.prices[self.stored]
        return np.asarray((errors * self.loadings).sum(axis=1, keepdims=True))

    def judge(self, estimate: Estimate, significance: float) -> Outcome:
        bias, allowed = float(estimate.mean[0]), max(float(estimate.band(significance)[0]), self.limit)
        finding = f"The scenarios' volatilities are {bias:+z.1%} from the quotes on average, allowed {allowed:.1%}."
        return Outcome.judged(self.family, self.name, abs(bias) / allowed, finding, bias=bias, limit=allowed)
