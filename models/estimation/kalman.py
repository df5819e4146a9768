"""The Kalman filter of a linear Gaussian system whose observations have independent errors."""

import numpy as np

from scenarium.models.numerics import Array, kernel


@kernel
def kalman_filter(
    observed: Array, loadings: Array, noise: Array, transition: Array, innovation: Array, start: Array
) -> tuple[Array, Array, Array]:
    """Each date's log likelihood, and the last state's mean and covariance.

    `observed` is by (date, series), less its mean, and NaN where it is missing. `noise` has its errors' variances. A
    step before the first date the state has mean zero and the covariance `start`.
    """
    size = len(start)
    mean, covariance, logs = np.zeros(size), start.copy(), np.zeros(len(observed))
    link, moved = np.empty(size), np.empty((size, size))
    for date in range(len(observed)):
        for i in range(size):
            link[i] = 0.0
            for j in range(size):
                link[i] += transition[i, j] * mean[j]
                moved[i, j] = 0.0
                for k in range(size):
                    moved[i, j] += transition[i, k] * covariance[k, j]
        for i in range(size):
            mean[i] = link[i]
            for j in range(i + 1):
                total = innovation[i, j]
                for k in range(size):
                    total += moved[i, k] * transition[j, k]
                covariance[i, j] = covariance[j, i] = total
        for series in range(len(noise)):
            miss, variance = observed[date, series], noise[series]
            if np.isnan(miss):
                continue
            for i in range(size):
                link[i] = 0.0
                for j in range(size):
                    link[i] += covariance[i, j] * loadings[series, j]
                miss -= loadings[series, i] * mean[i]
                variance += loadings[series, i] * link[i]
            logs[date] -= (np.log(2 * np.pi * variance) + miss**2 / variance) / 2
            for i in range(size):
                gain = link[i] / variance
                mean[i] += gain * miss
                for j in range(size):
                    covariance[i, j] -= gain * link[j]
    return logs, mean, covariance
