"""Tests of the normals behind the first scenarios, which are drawn again from the seed."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.special import ndtr, ndtri

from scenarium.models.numerics import Array
from scenarium.models.simulation.noise import BLOCK, Noise
from scenarium.models.validation.results import Outcome

RANDOM_NUMBERS = "random_numbers"

_MOST_SCENARIOS = 512
_TAIL = 2.0


def first_normals(noise: Noise, scenarios: int) -> Array:
    """By (stream, step, path), without the mirror half of antithetic pairs."""
    count = min(scenarios, _MOST_SCENARIOS)
    normals = np.concatenate([noise.block(number) for number in range(-(-count // BLOCK))], axis=2)
    return normals[:, :, : count : 2 if noise.sampling == "antithetic" else 1]


def judge_random_numbers(normals: Array, significance: float) -> Iterator[Outcome]:
    scores = _scores(normals)
    limit = -ndtri(significance / sum(map(len, scores.values())) / 2)
    for name, values in scores.items():
        if normals[0].size < 1000 or not values:
            yield Outcome.not_tested(RANDOM_NUMBERS, name, "There are too few draws or streams.")
            continue
        largest = float(np.abs(values).max())
        finding = f"At most {largest:.1f} standard errors from that of independent normals, allowed {limit:.1f}."
        yield Outcome.judged(RANDOM_NUMBERS, name, largest / limit, finding, scores=values)


def _scores(normals: Array) -> dict[str, list[float]]:
    """Each statistic has mean 0 and variance 1 for independent standard normals."""

    def score(values: Array, mean: float = 0.0, variance: float = 1.0) -> float:
        return float((values.mean() - mean) * np.sqrt(values.size / variance))

    tail = float(2 * ndtr(-_TAIL))
    squares = normals * normals
    return {
        "Mean": [score(z) for z in normals],
        "Variance": [score(square, 1, 2) for square in squares],
        "Skewness": [score(z * (square - 3), 0, 6) for z, square in zip(normals, squares, strict=True)],
        "Tails": [score(1.0 * (square > _TAIL**2), tail, tail * (1 - tail)) for square in squares],
        "Serial correlation": [score(z[1:] * z[:-1]) for z in normals if len(z) > 1],
        "Cross correlation": [score(first * second) for first, second in combinations(normals, 2)],
    }
