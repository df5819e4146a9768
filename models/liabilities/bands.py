"""Which policies with a death floor share a model point."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from scenarium.models.liabilities.decrements import AGES
from scenarium.models.liabilities.model_points import Groups, Policies
from scenarium.models.numerics import Array, Indices


@dataclass(frozen=True)
class Bands:
    """Policies in the same band of each are alike."""

    age: float  # hardly moves the value, but a life charge sets one point's gains against its losses
    moneyness: float
    share: float  # of units in the funds
    duration: float = np.inf


_FINEST_FIRST = Bands(2, 0.1, 0.125), Bands(2, 0.1, 0.25), Bands(3, 0.15, 0.25), Bands(5, 0.25, 0.25)
_MOST_POINTS, _FEWEST_ROWS_A_POINT = 20_000, 4
_MIX_BANDS = 5  # to one band of the share: the mix is the one thing that a point averages
_CAP_BANDS = 4  # up to a cap as large as the premiums
_TOP_UP_YEARS, _TOP_UP_BAND = 10, 0.1  # of the log of the growth that top-ups bring in so many years


def grouped(policies: Policies, widths: Mapping[str, float], top_ups: Array, cap: float | None) -> Groups:
    """In the finest bands that leave few enough points. `widths` fix some of them; `cap` is on one policy's claim."""
    most = min(_MOST_POINTS, len(policies) // _FEWEST_ROWS_A_POINT)
    common = joined(np.zeros(len(policies), np.intp), _fixed_keys(policies, top_ups, cap))
    for bands in dict.fromkeys(replace(each, **widths) for each in _FINEST_FIRST):
        group = joined(common, _banded_keys(policies, bands))
        if np.count_nonzero(np.diff(np.sort(group))) < most:
            break
    order, edges = in_order(group)
    return Groups(policies.at(order), edges)


def in_order(group: Indices) -> tuple[Indices, Indices]:
    """The rows of one group after another, and the groups' edges among them."""
    order = np.argsort(group, kind="stable")
    return order, np.flatnonzero(np.diff(group[order], prepend=-1, append=-1))


def joined(group: Indices, keys: Iterator[Array]) -> Indices:
    """A number for each row, which two rows share only if they share a group and the whole part of every key."""
    for key in keys:
        codes = np.floor(key)
        codes -= codes.min()
        if (group.max() + 1.0) * (codes.max() + 1) > 2.0**62:
            group, codes = (np.unique(each, return_inverse=True)[1] for each in (group, codes))
        group = group * (int(codes.max()) + 1) + codes.astype(np.intp)
    return group


def _units(policies: Policies) -> Array:
    """Never zero. Adding columns is much faster than a sum along so short an axis."""
    return sum(policies.units.T, start=np.full(len(policies), 1e-9))


def _fixed_keys(policies: Policies, top_ups: Array, cap: float | None) -> Iterator[Array]:
    yield policies.sex.astype(float)
    # The euro fund's growth moves the strike of a row with few units fast, so small shares go by their order of size.
    yield np.log2(1 + policies.euro_fund / _units(policies)).clip(1.5, 7)
    if np.ptp(top_ups):
        later = np.minimum(np.arange(AGES) + np.arange(_TOP_UP_YEARS)[:, None], AGES - 1)
        ahead = np.log1p(top_ups)[later[:, :, None], later[:, None, :]].sum(axis=0)
        ages, durations = (np.minimum(each, AGES - 1).astype(np.intp) for each in (policies.age, policies.duration))
        yield ahead[ages, durations] / _TOP_UP_BAND
    if cap is not None:
        yield np.sqrt(np.minimum(cap * policies.count / (policies.premiums + 1e-9), 1)) * _CAP_BANDS


def _banded_keys(policies: Policies, bands: Bands) -> Iterator[Array]:
    units = _units(policies)
    funds = units + policies.euro_fund
    yield from (policies.age / bands.age, policies.duration / bands.duration)
    yield np.arcsinh((policies.premiums - funds) / units).clip(-3, 4) / bands.moneyness
    yield (units / funds / bands.share - 1e-9).clip(0)
    for column in policies.units.T[1:]:
        yield (column / units / bands.share * _MIX_BANDS - 1e-6).clip(0)
