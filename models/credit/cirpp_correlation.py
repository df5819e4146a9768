"""What correlation with rates adds to the log of a survival that is used for pricing."""

import numpy as np
from scipy.special import poch

from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.numerics import Array, as_array, decay_integral
from scenarium.models.rates.cir_paths import driver_share
from scenarium.models.square_root import SquareRoot


def rates_covariance(process: SquareRoot, exposure: RatesExposure | None, starts: Array, terms: Array) -> Array:
    """C(start, start + term), of the deflator's log with survival's, to second order in the correlation.

    It is integrated between whole years and interpolated, so a monthly grid costs no more than a yearly one.
    """
    starts, terms = np.broadcast_arrays(starts, terms)
    if exposure is None or not np.any(exposure.correlation) or not starts.size:
        return np.zeros(starts.shape)
    row, column = starts.astype(np.intp), terms.astype(np.intp)
    table = _between_years(process, exposure, int((row + column).max()) + 2)
    down, across = starts - row, terms - column
    before, after = ((1 - across) * table[at, column] + across * table[at, column + 1] for at in (row, row + 1))
    return np.asarray((1 - down) * before + down * after)


def _between_years(process: SquareRoot, exposure: RatesExposure, last: int) -> Array:
    """By (start, term), where their sum is at most `last`."""
    middles = as_array(np.arange(last) + 0.5)
    carried = driver_share(process, middles)
    speed, lags = np.sqrt(process.speed**2 + 2 * process.volatility**2), np.abs(middles[:, None] - middles)
    memory = np.tril(np.exp(-speed * lags) * decay_integral(speed, 1))
    table = np.zeros((last + 1, last + 1))
    for end in range(1, last + 1):
        bond, years = exposure.until(float(end), tuple(range(1, end))), np.arange(end)
        year, loading = bond.times.astype(np.intp), process.bond(end - bond.times)[1]
        mean, root = _among_survivors(process, bond.times, loading)
        drifts = bond.covariance_weights * process.volatility * root * carried[year]
        # The covariance is itself a drift of x. It moves x by this share, and sqrt(x) by half as much.
        moved = (np.bincount(year, drifts, end) * memory[:end, :end]).sum(axis=1)
        moved = (moved + np.r_[0, moved[:-1]]) / 2 / np.bincount(year, mean, end) * np.bincount(year)
        by_year = np.bincount(year, drifts * loading, end) * np.exp(-np.clip(moved, -1, 1) / 2)
        table[years, end - years] = by_year[::-1].cumsum()[::-1]
    return table


def _among_survivors(process: SquareRoot, times: Array, loading: Array) -> tuple[Array, Array]:
    """E x and E sqrt(x), with each path weighted by its survival to a bond's maturity. `loading` is that bond's.

    x is then still a multiple of a non-central chi-square. The root is that of a gamma law with its two moments.
    """
    elapsed, variance = process.bond(times)[1], process.volatility**2
    tilt = 1 + variance * elapsed * loading / 2
    remembered = process.initial * np.maximum(1 - process.speed * elapsed - variance * elapsed**2 / 2, 0) / tilt**2
    mean = np.maximum(process.speed * process.long_run_mean * elapsed / tilt + remembered, 1e-100)
    shape = mean / np.maximum(variance * elapsed / tilt * (1 + remembered / mean) / 2, 1e-8 * mean)
    return mean, np.sqrt(mean / shape) * poch(shape, 0.5)
