"""A quote far from its neighbours."""

import numpy as np
import pandas as pd

from scenarium.data_contracts.checks.rules import Rule, between
from scenarium.data_contracts.config.root import Config
from scenarium.models.numerics import Array

_RATE_APART = "The rate lies {slip:.0f} bp from its neighbours."
_MENDS = {
    10: "at ten times its size",
    100: "at a hundred times its size",
    0.1: "at a tenth of its size",
    -1: "with the other sign",
}
_FITS_WITHIN_BP = 5


def distance_from_neighbours(frame: pd.DataFrame, keys: list[str], values: Array) -> Array:
    """The least distance over the table's axes: a spike stands out along all of them, its neighbours along one."""
    distance = np.full(len(frame), np.nan)
    for axis in keys:
        others = [key for key in keys if key != axis]
        lines = frame.groupby(others).indices.values() if others else [np.arange(len(frame))]
        for line in lines:
            if len(line) >= 3:
                distance[line] = np.fmin(distance[line], _outside_neighbours(values[line]))
    return distance


def _outside_neighbours(values: Array) -> Array:
    """How far each value lies outside the span of its two neighbours. At an end, the slope may go on and double."""
    before, after = np.r_[values[2], values[:-1]], np.r_[values[1:], values[-3]]
    reach = np.r_[3 * values[1] - 2 * values[2], values[:-2], 3 * values[-2] - 2 * values[-3]]
    span = np.stack([before, after, reach])
    return np.maximum(np.maximum(values - span.max(axis=0), span.min(axis=0) - values), 0)


def rate_spikes(frame: pd.DataFrame, keys: list[str], rates: Array, config: Config) -> tuple[pd.DataFrame, list[Rule]]:
    distance = 1e4 * distance_from_neighbours(frame, keys, rates)
    return _graded(frame, distance, _RATE_APART, "rate_bp", config)


def curve_spikes(frame: pd.DataFrame, keys: list[str], rates: Array, config: Config) -> tuple[pd.DataFrame, list[Rule]]:
    """Where rates are low, a slip of the pen moves one by less than the `slip` check's limit. It is known by its kind.

    The shortest term is left out, since a curve may truly start at a tenth of its next rate.
    """
    frame, rules = rate_spikes(frame, keys, rates, config)
    near, mended = config.threshold("neighbours", "rate_bp"), np.full(len(frame), "", object)
    for row in np.flatnonzero(frame["spike"].to_numpy()[1:] > near) + 1:
        for factor, words in _MENDS.items():
            tried = np.where(np.arange(len(rates)) == row, factor * rates, rates)
            if 1e4 * distance_from_neighbours(frame, keys, tried)[row] < _FITS_WITHIN_BP:
                mended[row] = mended[row] or words
    if not any(mended):
        return frame, rules
    is_slip, spike = mended != "", frame["spike"]
    cause, remedy = _RATE_APART + " It would fit {mended}.", "Correct it, or waive checks.neighbours if it is right."
    frame = frame.assign(spike=spike.mask(is_slip), mistyped=spike.where(is_slip), mended=mended)
    return frame, [*rules, between("neighbours", "mistyped", None, near, cause, remedy)]


def volatility_spikes(
    frame: pd.DataFrame, keys: list[str], name: str, config: Config
) -> tuple[pd.DataFrame, list[Rule]]:
    ratio = np.exp(distance_from_neighbours(frame, keys, np.log(frame[name].to_numpy())))
    cause = f"{name} = {{{name}:g}} differs from its neighbours by a factor of {{slip:.2f}}."
    return _graded(frame, ratio, cause, "volatility_ratio", config)


def off_the_smile(
    frame: pd.DataFrame, keys: list[str], name: str, at_the_money: float, config: Config
) -> tuple[pd.DataFrame, list[Rule]]:
    """A whole column at the money that holds strikes, or beside which are spreads, is smooth along its own axis."""
    is_middle = frame[keys[-1]] == at_the_money
    wings = frame[name].where(~is_middle).groupby([frame[key] for key in keys[:-1]]).transform("median")
    ratio = np.maximum(frame[name] / wings, wings / frame[name]).where(is_middle)
    ratio = ratio if name == "normal_vol" and ratio.median() > config.threshold("slip", "volatility_ratio") else np.nan
    cause = "The quote at the money differs from the others of its row by a factor of {smile:.1f}."
    remedy = "Give volatilities in every column, not strikes, nor spreads over the money."
    limit = config.threshold("slip", "volatility_ratio")
    return frame.assign(smile=ratio), [between("slip", "smile", None, limit, cause, remedy)]


def _graded(
    frame: pd.DataFrame, distance: Array, cause: str, key: str, config: Config
) -> tuple[pd.DataFrame, list[Rule]]:
    near, far = config.threshold("neighbours", key), config.threshold("slip", key)
    return frame.assign(spike=np.where(distance > far, np.nan, distance), slip=distance), [
        between("neighbours", "spike", None, near, cause, "Compare it with its source.", "warning"),
        between("slip", "slip", None, far, cause, "Look for a misplaced decimal point."),
    ]
