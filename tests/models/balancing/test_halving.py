from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import pytest
from scipy.stats import chisquare

from scenarium.models.balancing import halving
from scenarium.models.balancing.components import components
from scenarium.models.balancing.halving import choose, halve
from scenarium.models.balancing.split import split


def in_order(jobs):
    return [job() for job in jobs]


def skewed(size, width):
    return np.random.default_rng(1).lognormal(size=(size, width)).astype(np.float32)


def chosen(features, count, weights=None, seed=1):
    return choose([features], np.ones(features.shape[1]) if weights is None else weights, count, seed, in_order)


def errors(features, sets):
    """By feature, over those of a random set."""
    gaps = features[sets].mean(axis=1, dtype=float) - features.mean(axis=0, dtype=float)
    return np.sqrt(np.mean(gaps**2, axis=0) * sets.shape[1]) / features.std(axis=0)


def chance_of_so_uneven(count, places):
    points = components([skewed(4 * count, 3)], np.ones(3), in_order)
    stored = np.array([halve(points, count, seed, in_order).members for seed in range(600)])
    return min(chisquare(np.bincount(stored[:, place].ravel(), minlength=4 * count)).pvalue for place in places)


@pytest.mark.parametrize("count", [4, 7])
def test_each_member_is_chosen_equally_often_and_for_each_place(count):
    assert chance_of_so_uneven(count, [slice(None), slice(count // 2), 0, -1]) > 1e-3


def test_a_coin_that_is_not_tossed_shows(monkeypatch):
    monkeypatch.setattr(halving, "_tossed", lambda group, side, random: (group[side], group[~side]))
    assert chance_of_so_uneven(4, [slice(None)]) < 1e-9


@pytest.mark.parametrize(("count", "multiple"), [(4, 2), (5, 64), (33, 16), (2500, 2)])
def test_the_sets_share_no_scenario(count, multiple):
    choice = chosen(skewed(count * multiple, 4), count)
    assert (choice.multiple, choice.sets.shape) == (multiple, (min(multiple, 16), count))
    assert len(np.unique(choice.sets)) == choice.sets.size


def test_the_split_of_a_few_points_is_the_best_of_all():
    points = components([skewed(12, 3)], np.ones(3), in_order).astype(np.int64)

    def gap(half):
        return np.square(2 * points[half].sum(axis=0) - points.sum(axis=0)).sum()

    assert gap(split(points.astype(np.int32))) == min(gap(list(half)) for half in combinations(range(12), 6))


def test_the_first_half_quarter_and_eighth_are_balanced_too():
    features = skewed(4 * 801, 8)
    members = chosen(features, 801).members
    for first in (801, 400, 200, 100):
        assert errors(features, members[None, :first]).mean() < 0.15


def test_a_heavy_last_column_is_balanced_among_more_features_than_components():
    features = skewed(8 * 200, 600)
    found = errors(features, chosen(features, 200, np.r_[np.ones(599), 8.0]).sets)
    assert found[-1] < min(0.25, np.median(found) / 2)


def test_constant_repeated_and_non_finite_columns_do_no_harm():
    features = skewed(800, 4)
    spoilt = np.c_[features, features, np.full((800, 4), [0, 0.1, np.nan, np.inf])].astype(np.float32)
    spoilt[[0, 5], [4, 5]] = np.nan, -np.inf
    assert errors(features, chosen(spoilt, 100).sets).max() < 0.15
    assert len(np.unique(chosen(np.ones((40, 2), np.float32), 5).sets)) == 40


def test_the_seed_changes_the_set():
    assert len({frozenset(chosen(skewed(640, 3), 10, seed=seed).members) for seed in range(4)}) > 1


def test_threads_change_no_bit():
    from threadpoolctl import threadpool_limits

    features, weights = skewed(2048, 550), np.linspace(0.3, 8, 550)
    with threadpool_limits(1):
        alone = choose(np.split(features, 4), weights, 128, 1, in_order)
    with threadpool_limits(3), ThreadPoolExecutor(3) as pool:
        shared = choose(np.split(features, 4), weights, 128, 1, lambda jobs: list(pool.map(lambda job: job(), jobs)))
    assert np.array_equal(alone.sets, shared.sets)
