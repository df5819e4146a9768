"""The tuned substep against its equations in plain numpy, to the last bit."""

from collections import Counter

import numpy as np
import pytest

from scenarium.models.rates.forward_steps import advance
from scenarium.models.scenario_set.scenarios import Grid
from support.rates import build

YEARS, FORWARDS, STEPS = 2, 24, 24
# More than are stepped at once, and no multiple of a vector's length.
PATHS = 263
WILD = {"short_volatility": 0.12, "long_volatility": 0.05}


def by_equations(dynamics, shocks):
    """The ratios at the end, and how often each limit bound."""
    growth, shift, elasticity, loadings, wobbles = dynamics
    (ratios, multipliers), bound = np.ones((2, FORWARDS, PATHS)), Counter()
    for step, z in enumerate(shocks.transpose(1, 0, 2)):
        year = step // 12
        for forward in range(year, FORWARDS):
            if forward <= year + 1:
                exposure, variance, before = 0.0, 0.0, 1.0
            loading, level = loadings[step, forward], growth[forward] * ratios[forward]
            above, per_loading = np.maximum(level - 1 + shift, 0), 1 / np.sqrt(sum(loading * loading))
            free = (above * (1 / (growth[forward] - 1 + shift))) ** elasticity * multipliers[forward]
            held = np.minimum(free, 0.25 * above * per_loading)
            local = np.minimum(held / level, np.maximum(0.4 - np.sqrt(variance), 0) * per_loading)
            bound.update(forward=np.sum(held < free), bond=np.sum(local < held / level))
            exposure = exposure + loading[:, None] * local
            shock, variance = sum(exposure * z[: len(loading)]), sum(exposure * exposure)
            if forward == year:
                ratios[forward] *= (2 + shock) ** 2 / (4 + variance)
            else:
                inverse = (4 + variance) / (2 - shock) ** 2
                ratios[forward] *= inverse / before
                before = inverse
            if len(wobbles):
                shared, own = wobbles[step, forward]
                x = shared * z[0] + own * z[-1] - (shared * shared + own * own) / 2
                multipliers[forward] *= 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x / 24)))
    return ratios, bound


@pytest.mark.parametrize(
    ("name", "changes", "tolerance"),
    [
        ("lmm", {}, 0),
        ("lmm", WILD, 0),
        ("sabr_lmm", {}, 0),
        ("sabr_lmm", WILD, 0),
        ("sabr_lmm", WILD | {"elasticity": 1}, 0),
        ("sabr_lmm", WILD | {"elasticity": 0.3}, 1e-9),  # numpy may have a power function of its own
    ],
)
def test_every_path_follows_the_equations_whether_or_not_the_limits_bind(name, changes, tolerance):
    model = build(name, **changes)
    dynamics = model.dynamics(Grid(YEARS, 12), FORWARDS)
    shocks = np.random.default_rng(1).standard_normal((len(model.driver_correlation), STEPS, PATHS))
    (ratios, multipliers), current = np.ones((2, FORWARDS, PATHS)), np.ones((STEPS + 1, PATHS))
    advance(dynamics, (0, 1, 2), shocks, 0, STEPS, 12, 1, ratios, multipliers, current)
    expected, bound = by_equations(dynamics, shocks)
    np.testing.assert_allclose(ratios, expected, rtol=tolerance, atol=0)
    np.testing.assert_array_equal(current[-1], ratios[YEARS])
    if changes:
        assert min(bound["forward"], bound["bond"]) > 100
