"""What fitting a volatility surface needs: its roughness, and the quotes' slopes in its many values."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from scenarium.models.calibration.objective import Objective, error_per_unit
from scenarium.models.numerics import Array, as_array
from scenarium.models.parameters import Values
from scenarium.models.quotes.caps import Caps
from scenarium.models.rates.lmm import Lmm
from scenarium.models.rates.model import RatesQuotes
from scenarium.models.rates.volatility_surface import SURFACE, TERMS

# Of the roughness' three parts: bends along the terms, steps in time, and distance from 1. The last is slight: it only
# leaves to the other parameters what they can explain as well.
_BEND, _STEP, _SIZE = 1.0, 0.5, 0.02
_BUMP = 1e-6


@dataclass(frozen=True, eq=False)
class Smoothing:
    """The fit minimises the quotes' weighted mean squared error, in bp, plus `penalty` times the roughness."""

    model: Lmm  # any with a surface on the right periods
    quotes: RatesQuotes
    objective: Objective
    penalty: float
    name = SURFACE.name

    def built(self, values: Values) -> Lmm:
        fields: dict[str, Any] = dict(values)
        return replace(self.model, **fields)

    @cached_property
    def weights(self) -> Array:
        """Of each quote's squared error in bp, in the sum that is minimised."""
        return self.quotes.weight / self.quotes.weight.mean() * error_per_unit(self.quotes, self.objective) ** 2

    @cached_property
    def _differences(self) -> Array:
        periods, terms = np.eye(len(self.model.surface_times) + 1), np.eye(len(TERMS))
        parts = (
            np.sqrt(_BEND) * np.kron(periods, np.diff(terms, 2, axis=0)),
            np.sqrt(_STEP) * np.kron(np.diff(periods, axis=0), terms),
            np.sqrt(_SIZE) * np.kron(periods, terms),
        )
        return as_array(np.sqrt(self.penalty * self.weights.sum() / len(periods)) * np.vstack(parts))

    def roughness(self, values: Values) -> Array:
        """Terms whose squares join the sum."""
        return (self._differences * np.log(values[self.name])).sum(axis=1)

    def roughness_slopes(self, values: Values) -> Array:
        return self._differences / as_array(values[self.name])

    def slopes(self, errors: Callable[[Values], Array], values: Values) -> Array:
        """By (quote, value), for any error that depends on its own quote's price alone.

        One move of the whole surface gives each error's total slope, and the swap rate's variance shares that out.
        It is exact for LMM. For SABR-LMM it leaves out the slight change in the smile's shape.
        """
        model = self.built(values)
        raised = {**values, self.name: tuple((as_array(values[self.name]) * (1 + _BUMP)).tolist())}
        if isinstance(quotes := self.quotes, Caps):
            moves = self.built(raised).prices(quotes.caplets) - model.prices(quotes.caplets)
            by_cap = np.column_stack([quotes.total(moves * each) for each in model.surface_shares(quotes.caplets).T])
            shares = by_cap / np.maximum(quotes.total(moves), 1e-300)[:, None]
        else:
            shares = model.surface_shares(quotes)
        return ((errors(raised) - errors(values)) / _BUMP)[:, None] * shares
