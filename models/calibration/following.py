"""A shock to the market's curve, passed on to a rates model that has a curve of its own."""

from dataclasses import replace

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.numerics import Array
from scenarium.models.rates.model import RatesModel

MATURITIES = np.arange(1.0, 61)
_NUDGE = 1e-4


def rate_moves(before: Curve, after: Curve) -> Array:
    """Of the continuous zero rates."""
    return np.log(before.discount(MATURITIES) / after.discount(MATURITIES)) / MATURITIES


def following(model: RatesModel, before: Curve, after: Curve) -> dict[str, float]:
    """The values of its `shock_parameters`, in which its rates are linear, that move them most nearly as much."""
    values = {name: getattr(model, name) for name in model.shock_parameters}
    nudged = [replace(model, **{name: value + _NUDGE}) for name, value in values.items()]  # type: ignore[type-var]
    slopes = np.column_stack([rate_moves(model.curve, each.curve) / _NUDGE for each in nudged])
    moves = np.linalg.lstsq(slopes, rate_moves(before, after), rcond=1e-8)[0]
    return {name: float(value + move) for (name, value), move in zip(values.items(), moves, strict=True)}
