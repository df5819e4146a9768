import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtr
from scipy.stats import kstest, qmc

from scenarium.models.assets.heston import Heston
from scenarium.models.errors import ModelError
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.scenario_set.streams import Stream
from scenarium.models.simulation.correlation import Correlations
from scenarium.models.simulation.noise import Noise, principal_components
from scenarium.models.simulation.normals import fill_normals
from scenarium.models.simulation.sobol import _off_the_sequence, direction_numbers, sobol_normals
from support.data import economy, engine, example_curve, simulate

SAMPLINGS = ["sobol", "antithetic", "pseudo"]
WORLD = economy(HullWhite(example_curve(), 0.03, 0.01), Heston(0.03, 0.2, 0.07, 0.2, -0.8), 0.2)
ENGINE = engine(WORLD)


@pytest.mark.parametrize(("dimensions", "bits"), [(21_201, 14), (300, 22), (1, 14)])
def test_direction_numbers_from_scipys_table_are_those_of_its_sequence(dimensions, bits):
    assert np.array_equal(direction_numbers(dimensions, bits), _off_the_sequence(dimensions, bits))


def test_direction_numbers_rebuild_scipys_sequence():
    directions, index = direction_numbers(40, 14), np.arange(5000)
    bits = ((index ^ (index >> 1))[:, None] >> np.arange(14)) & 1
    points = np.bitwise_xor.reduce(directions * bits[:, None, :].astype(np.uint64), axis=2) / 2**30
    assert_array_equal(points, qmc.Sobol(40, scramble=False).random(8192)[:5000])


@given(st.integers(0, 2**32), st.integers(0, 3))
def test_scrambling_keeps_one_point_in_every_cell(seed, run):
    keys = np.random.SeedSequence(seed).generate_state(20, np.uint64)
    points = ndtr(sobol_normals(direction_numbers(20, 14), keys, np.arange(256 * run, 256 * run + 256)))
    assert_array_equal(np.sort((256 * points).astype(int)), np.tile(np.arange(256), (20, 1)))
    assert len({(int(16 * x), int(16 * y)) for x, y in points[:2].T}) == 256


def test_each_scrambled_point_is_uniform_over_seeds():
    keys = np.random.SeedSequence(1).generate_state(4000, np.uint64)
    directions = np.repeat(direction_numbers(3, 14)[2:], 4000, axis=0)
    for point in sobol_normals(directions, keys, np.arange(4)).T:
        assert kstest(point, "norm").pvalue > 0.001


def test_components_are_orthogonal():
    assert_allclose((rotation := principal_components(50, 1.5)[1]) @ rotation.T, np.eye(50), atol=1e-12)


def test_bridged_increments_are_independent_standard_normals():
    noise = Noise("sobol", 1, Grid(20, 6), (Stream("a"), Stream("b")))
    normals = np.concatenate([noise.block(number) for number in range(64)], axis=2).reshape(240, -1)
    assert_allclose(np.cov(normals), np.eye(240), atol=5.5 / np.sqrt(normals.shape[1]))


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_any_range_of_scenarios_is_part_of_the_whole(sampling):
    noise = ENGINE.noise(sampling, 0)
    whole, part = ENGINE.simulate(noise, 0, 900), ENGINE.simulate(noise, 250, 600)
    for name, values in part.variables.items():
        assert_array_equal(values, whole.variables[name][250:600])
    assert len(np.unique(whole.deflator[:, -1])) == 900
    assert not np.any(whole.deflator[:, -1] == simulate(ENGINE, 900, sampling, seed=1).deflator[:, -1])


def test_antithetic_pairs_are_consecutive():
    rates = simulate(ENGINE, 10, "antithetic").short_rate
    assert_allclose(rates[0::2] + rates[1::2], np.tile(rates[0] + rates[1], (5, 1)), atol=1e-15)


def test_output_dates_change_no_number():
    assert_array_equal(simulate(engine(WORLD, outputs=4), 10).deflator[:, ::4], simulate(ENGINE, 10).deflator)


def test_a_singular_correlation_matrix_is_accepted():
    pairs = {("a", "b"): 1.0, ("rates", "a"): -1.0, ("b", "rates"): -1.0}
    assert np.linalg.matrix_rank(Correlations.assemble(pairs, np.eye(1), np.ones(1), ["a", "b"]).matrix) == 1


def test_an_impossible_matrix_names_only_the_pairs_at_fault():
    pairs = {("rates", "a"): 0.9, ("rates", "b"): 0.9, ("a", "b"): -0.9, ("a", "c"): 0.1}
    with pytest.raises(ModelError, match=r"rates/a = 0.9, rates/b = 0.9, a/b = -0.9\."):
        Correlations.assemble(pairs, np.eye(1), np.ones(1), ["a", "b", "c"])


def test_our_normals_are_numpys_bit_for_bit():
    seed, values = np.random.SeedSequence(7), np.empty(2_000_000)
    expected = np.random.Generator(np.random.SFC64(seed)).standard_normal(len(values))
    fill_normals(seed, values, paired=False)
    assert np.array_equal(values, expected)
    fill_normals(seed, values, paired=True)
    assert np.array_equal(values, np.outer(expected[:1_000_000], [1, -1]).ravel())
