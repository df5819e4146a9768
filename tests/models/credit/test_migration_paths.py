import os
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.linalg import expm

from scenarium.models.credit.generator import generator_of
from scenarium.models.credit.migration import Migration
from scenarium.models.credit.survival import closed_form_survival
from scenarium.models.rates.model import Bonds
from scenarium.models.scenario_set.scenarios import Grid
from support.migration import RATINGS, SP, fitted, notched

MATURITIES = np.array([1.0, 4.3, 10])


def simulate(model, grid, steps, paths):
    simulator = model.simulator("credit.pool", grid, [Bonds(steps[:1], MATURITIES[:1]), Bonds(steps, MATURITIES)])
    normals = np.random.default_rng(0).standard_normal((1 + len(simulator.streams), grid.steps, paths // 2))
    normals = np.concatenate([normals, -normals], axis=2)
    return simulator.run(normals[0], normals[1:])


def off_the_grid():
    model = fitted()
    return replace(model, pieces=tuple(replace(piece, end=piece.end - 0.47) for piece in model.pieces))


CASES = {
    "monthly": (fitted, Grid(20, 12), 4000),
    "yearly, with breaks off the grid": (off_the_grid, Grid(20, 1), 4000),
    "premium that reaches zero": (lambda: replace(fitted(), volatility=1.5, initial_level=2), Grid(20, 4), 4000),
    "notched": (lambda: notched()[0], Grid(20, 2), 1000),
}


@cache
def pools(case):
    build, grid, count = CASES[case]
    model, steps = build(), np.array([0, 1, 4, 10, 20]) * grid.steps_per_year
    paths = simulate(model, grid, steps, count)
    held = paths.transitions(steps)
    for date in range(1, len(steps)):
        held[:, date] = held[:, date - 1] @ held[:, date]
    today = model.price_ratios((grid.times[steps, None] + MATURITIES).ravel()).reshape(-1, len(steps), len(MATURITIES))
    return held, paths.price_ratios(1), paths.liquidity_factor(steps)[:, :, None, None], today.transpose(1, 0, 2)


def largest_score(values, expected):
    pairs = sum(np.split(values, 2)) / 2
    return (np.abs(pairs.mean(axis=0) - expected) / (pairs.std(axis=0) / np.sqrt(len(pairs)) + 1e-8)).max()


@pytest.mark.parametrize("case", CASES)
def test_a_pool_of_each_rating_is_a_martingale_with_migration_and_default(case):
    held, ratios, liquidity, today = pools(case)
    assert np.abs(ratios[:, 0] - today[0]).max() < 1e-11
    assert largest_score(liquidity * (held @ ratios), today) < 4


def test_planted_faults_break_the_martingale():
    held, ratios, liquidity, today = pools("monthly")
    without_migration = held[..., -1:] * ratios[:, :, -1:] + (1 - held[..., -1:]) * ratios
    wrong_recovery = ratios * np.r_[np.ones(7), 0.4 / 0.35][:, None]
    assert largest_score(liquidity * without_migration, today) > 20
    assert largest_score(liquidity * (held @ wrong_recovery), today) > 20
    assert largest_score(held @ ratios, today) > 20


def test_prices_on_paths_are_the_closed_form_at_their_premium():
    model, steps = Migration(RATINGS, generator_of(SP)), np.arange(0, 61, 12)
    paths = simulate(model, Grid(5, 12), steps, 20)
    for premiums, ratios in zip(paths.premium[steps].T, paths.price_ratios(1), strict=True):
        for premium, found in zip(premiums, ratios, strict=True):
            process = replace(model.premium, initial=premium)
            survival = closed_form_survival(process, model.generator.rates[:-1, :-1], MATURITIES)
            assert found == pytest.approx(0.35 + 0.65 * np.vstack([survival, np.zeros(3)]), abs=1e-6)


@pytest.mark.parametrize("level", [1, 40])
def test_transitions_are_products_of_matrix_exponentials(level):
    model, steps = replace(fitted(), initial_level=level), np.array([0, 1, 2, 30, 200, 240])
    paths = simulate(model, Grid(20, 12), steps, 2)
    found, generators = paths.transitions(steps), model.generators
    monthly = [generators[np.searchsorted(model.breaks, (month + 0.5) / 12)] for month in range(240)]
    exponentials = expm(np.array(monthly) * np.diff(paths.integral[:, 1])[:, None, None])
    assert (found[:, 0] == np.eye(8)).all()
    for date in range(1, len(steps)):
        expected = np.linalg.multi_dot([np.eye(8), *exponentials[steps[date - 1] : steps[date]]])
        assert found[1, date] == pytest.approx(expected, abs=1e-12)
    assert found.min() >= 0


def test_chosen_states_have_the_bits_of_the_whole():
    steps = np.array([0, 1, 30, 100])
    paths = simulate(fitted(), Grid(10, 12), steps, 6)
    assert (paths.transitions(steps, [3, 0]) == paths.transitions(steps)[:, :, [3, 0]]).all()
    assert (paths.price_ratios(1, [3, 7]) == paths.price_ratios(1)[:, :, [3, 7]]).all()
    shares = paths.transitions(steps, [3])
    assert paths.pool_ratios(1, shares[:, :, 0]) == pytest.approx((shares @ paths.price_ratios(1))[:, :, 0], abs=1e-14)


def test_a_path_does_not_depend_on_the_others_in_its_block():
    steps, simulator = np.array([0, 1, 30, 240]), fitted().simulator("credit.pool", Grid(20, 12), [])
    normals = np.random.default_rng(0).standard_normal((2, 240, 9)) + np.arange(9) / 4
    block, alone = (simulator.run(each[0], each[1:]) for each in (normals, normals[:, :, :1].copy()))
    assert (block.transitions(steps)[:1] == alone.transitions(steps)).all()


def test_no_bit_depends_on_the_number_of_threads():
    script = (
        "import hashlib, numpy as np\n"
        "from scenarium.models.rates.model import Bonds\n"
        "from scenarium.models.scenario_set.scenarios import Grid\n"
        "from support.migration import fitted\n"
        "steps = np.arange(25)\n"
        "simulator = fitted().simulator('credit.pool', Grid(2, 12), [Bonds(steps, np.arange(1.0, 9))])\n"
        "paths = simulator.run(np.ones((24, 2)), np.ones((1, 24, 2)))\n"
        "print(hashlib.sha256(paths.price_ratios(0).tobytes() + paths.transitions(steps).tobytes()).hexdigest())"
    )

    def digest(threads):
        environment = os.environ | {"OPENBLAS_NUM_THREADS": threads, "PYTHONPATH": os.pathsep.join(sys.path)}
        return subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, check=True).stdout

    assert digest("1") == digest("4")
