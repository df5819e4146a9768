"""A quote far from its neighbours."""

import numpy as np
import pandas as pd

from scenarium.data_contracts.checks.rules import Rule, between
from scenarium.models.numerics import Array

_RATE_GAP = 0.005
_VOLATILITY_RATIO, _SLIP_RATIO = 1.25, 4.0
_REMEDY = "Compare it with its source."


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


def rate_spikes(frame: pd.DataFrame, keys: list[str], rates: Array) -> tuple[pd.DataFrame, list[Rule]]:
    frame = frame.assign(spike_bp=1e4 * distance_from_neighbours(frame, keys, rates))
    cause = "The rate lies {spike_bp:.0f} bp from its neighbours."
    return frame, [between("neighbours", "spike_bp", None, 1e4 * _RATE_GAP, cause, _REMEDY, "warning")]


def volatility_spikes(frame: pd.DataFrame, keys: list[str], name: str) -> tuple[pd.DataFrame, list[Rule]]:
    ratio = np.exp(distance_from_neighbours(frame, keys, np.log(frame[name].to_numpy())))
    frame = frame.assign(spike=np.where(ratio > _SLIP_RATIO, np.nan, ratio), slip=ratio)
    cause = f"{name} = {{{name}:g}} differs from its neighbours by a factor of {{slip:.2f}}."
    return frame, [
        between("neighbours", "spike", None, _VOLATILITY_RATIO, cause, _REMEDY, "warning"),
        between("slip", "slip", None, _SLIP_RATIO, cause, "Look for a misplaced decimal point."),
    ]
