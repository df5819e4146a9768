"""Volatilities that are constant between given times."""

import numpy as np

from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, decay_integral


def breaks_for(levels: tuple[float, ...], expiries: Array, name: str) -> tuple[float, ...]:
    """A list has one level for each quoted expiry, in force up to that expiry; the last one continues."""
    if len(levels) == 1:
        return ()
    if len(levels) != len(expiries):
        raise ModelError(
            f"{name} lists {len(levels)} values, but the quotes have {len(expiries)} expiries.",
            "Give one number, or one value for each quoted expiry.",
            f"parameters.{name}",
        )
    return tuple(float(expiry) for expiry in expiries[:-1])


def check_breaks(levels: tuple[float, ...], breaks: tuple[float, ...]) -> None:
    if len(levels) != len(breaks) + 1 or np.any(np.diff([0.0, *breaks]) <= 0):
        raise ModelError(
            f"{len(levels)} levels do not fit the break times {breaks}.",
            "Give increasing, positive times, one fewer than the levels.",
        )


def level_at(levels: tuple[float, ...], breaks: tuple[float, ...], times: Array) -> Array:
    return np.asarray(levels)[np.searchsorted(breaks, times, side="right")]


def decayed_variance(levels: tuple[float, ...], breaks: tuple[float, ...], speed: float, times: Array) -> Array:
    """The integral of level(s)^2 exp(-speed (t - s)) over s from 0 to t."""
    if not breaks:
        return levels[0] ** 2 * decay_integral(speed, times)
    edges = np.minimum([0.0, *breaks, np.inf], times[..., None])
    pieces = np.exp(-speed * (times[..., None] - edges[..., 1:])) * decay_integral(speed, np.diff(edges))
    return (pieces * np.square(levels)).sum(axis=-1)
