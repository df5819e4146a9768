"""What one economy of a run says of bonds: which credit model a bond follows, and its prices today."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scenarium.data_contracts.findings import suggest
from scenarium.models.credit.cirpp import CirppCredit
from scenarium.models.credit.risk import Credit
from scenarium.models.credit.spread_stress import QualityStep, usual_step
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, as_array
from scenarium.models.simulation.economy import Economy
from scenarium.tasks.calibration.credit import credit_risks
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.stressing.currencies import part_of
from scenarium.tasks.stressing.sets import StressedSet

_UNRATED = ("nr", "unrated", "not rated")
_MOODYS = {"Aaa": "AAA", "Aa": "AA", "Baa": "BBB", "Ba": "BB", "Caa": "CCC"}


class Standing(NamedTuple):
    """A bond's place in a credit model, if it has one, and its step in the standard formula."""

    model: str = ""  # the NAME of its section
    state: int = 0
    step: QualityStep | None = "exempt"


@dataclass(frozen=True, eq=False)
class BondMarket:
    base: Calibration
    stressed: StressedSet | None = None
    has_spread_up: bool = False  # its bonds take the standard formula's losses

    @classmethod
    def of(cls, base: Calibration, stressed: StressedSet | None, code: str | None) -> "BondMarket":
        """Of a foreign economy of the run, or else of the home one."""
        own = base.abroad[code] if code else base
        if stressed is None:
            return cls(own)
        # An economy's own part of the stress has no spread_up unless it has credit, yet its rated bonds lose.
        changes, currencies = stressed.stress.changes, stressed.stress.changes.currencies
        is_reached = bool(changes.spreads) and (currencies is None or (code or base.config.currency) in currencies)
        # Beside a shift of spreads, bonds just follow the shocked quotes.
        is_shifted = part_of(stressed.stress, base.config, code).changes.spread_shift
        return cls(own, stressed.abroad[code] if code else stressed, is_reached and not is_shifted)

    @property
    def valued(self) -> Economy:
        return (self.stressed.calibration if self.stressed else self.base).economy

    @property
    def models(self) -> dict[str, Credit]:
        return credit_risks(self.valued)

    @property
    def issuers(self) -> dict[str, str]:
        """By the name of each model that is of one issuer."""
        return {name: r.model.ratings[0] for name, r in self.models.items() if isinstance(r.model, CirppCredit)}

    def standing(self, rating: str, issuer: str, credit: str) -> Standing:
        """An issuer's own model comes before a rating."""
        if not (models := self.models):
            return Standing(
                step="unrated" if rating.lower() in _UNRATED else usual_step(rating) if rating else "exempt"
            )
        if credit and credit not in models:
            raise ModelError(f"The run has no credit model named {credit!r}.", suggest(credit, models))
        models = {credit: models[credit]} if credit else models
        single = {name: own for name, own in self.issuers.items() if name in models}
        found = [(name, own) for name, own in single.items() if credit or (issuer and issuer in (own, name))]
        if not found and rating.lower() in _UNRATED:
            return Standing(step="unrated")
        letters = re.sub(r"[+\-\u2212123]$", "", rating) if usual_step(rating) is not None else rating
        for label in (rating, letters, _MOODYS.get(letters)) if rating else ():
            found = found or [(name, str(label)) for name, risk in models.items() if label in risk.model.ratings]
        if len(found) > 1:
            cause = f"Several credit models could be meant: {', '.join(name for name, _ in found)}."
            raise ModelError(cause, "Name one in a column credit, or under the file's constants.")
        if found:
            name, label = found[0]
            return Standing(name, models[name].state(label), self.base.config.credit[name].quality_step(label))
        if rating or issuer or credit:
            known = ", ".join(dict.fromkeys(label for risk in models.values() for label in risk.model.ratings))
            what = (
                f"the rating {rating!r}"
                if rating or not issuer
                else f"the issuer {issuer!r}, and the row has no rating"
            )
            remedy = f'The run knows {known}. Translate it under the file\'s labels, where "" makes the bond riskless.'
            raise ModelError(f"No credit model of the run has {what}.", remedy)
        return Standing()

    def maturities(self, standing: Standing, longest: float) -> Array:
        """Of the stored prices that bonds of up to this maturity are valued on."""
        if standing.model:
            return as_array(self.models[standing.model].maturities)
        stored = as_array(self.base.config.simulation.maturities)
        return stored[: np.searchsorted(stored, longest) + 1]

    def base_prices(self, standing: Standing, times: Array) -> Array:
        return self.base.economy.rates.curve.discount(times) * _ratios(self.base.economy, standing, times)

    def prices(self, standing: Standing, times: Array) -> Array:
        """In the set that is valued."""
        return self.valued.rates.curve.discount(times) * _ratios(self.valued, standing, times)

    def market_prices(self, standing: Standing, times: Array) -> Array:
        """Under the stress, without any change of the volatility adjustment and before the losses of `spread_up`."""
        if self.stressed is None:
            return self.prices(standing, times)
        curve = self.stressed.market_curve or self.valued.rates.curve
        credit = self.base.economy if self.has_spread_up else self.stressed.market_economy or self.valued
        return curve.discount(times) * _ratios(credit, standing, times)


def _ratios(economy: Economy, standing: Standing, times: Array) -> Array:
    if not standing.model:
        return np.ones_like(times)
    distinct, places = np.unique(times.round(9), return_inverse=True)
    ratios = _all_ratios(credit_risks(economy)[standing.model], tuple(distinct))
    return as_array(ratios[standing.state, places.reshape(times.shape)])


@lru_cache(maxsize=64)
def _all_ratios(risk: Credit, times: tuple[float, ...]) -> Array:
    """A study builds its product hundreds of times on the same models."""
    return risk.model.price_ratios(as_array(times))
