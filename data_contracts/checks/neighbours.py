"""A quote far from its neighbours."""

import numpy as np
import pandas as pd

from scenarium.data_contracts.checks.rules import Rule, between
from scenarium.data_contracts.config.root import Config
from scenarium.models.numerics import Array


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
    return _graded(frame, distance, "The rate lies {slip:.0f} bp from its neighbours.", "rate_bp", config)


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
