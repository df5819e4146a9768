import numpy as np
import pytest

from scenarium.models.errors import ModelError
from scenarium.models.estimation.spreads import square_root


def histories(times, speed, mean, volatility, count):
    """From numpy's non-central chi-square."""
    random, rows = np.random.default_rng(1), [np.full(count, mean)]
    for step in np.diff(times):
        unit = volatility**2 * -np.expm1(-speed * step) / speed / 4
        offset = rows[-1] * np.exp(-speed * step) / unit
        rows.append(unit * random.noncentral_chisquare(4 * speed * mean / volatility**2, offset))
    return np.array(rows).T


def test_simulated_histories_with_uneven_dates_give_back_their_parameters_and_errors():
    times = np.cumsum(np.random.default_rng(0).choice([1 / 52, 1 / 12, 1 / 2], 1000))
    found = [square_root(times, 0.6 * x, x.mean()) for x in histories(times, 0.4, 0.02, 0.07, 60)]
    for name, truth in (("mean_reversion", 0.4 + 4 / times[-1]), ("volatility", 0.07)):
        values, errors = np.array([[each[name].value, each[name].standard_error] for each in found]).T
        assert values.mean() == pytest.approx(truth, abs=3 * errors.mean() / np.sqrt(len(found)))
        assert values.std() == pytest.approx(errors.mean(), rel=0.3)


@pytest.mark.parametrize(("spreads", "cause"), [(np.linspace(-0.001, 0.01, 20), "2 of the"), (np.ones(20), "not move")])
def test_a_history_that_no_square_root_factor_gives_is_refused(spreads, cause):
    with pytest.raises(ModelError, match=cause):
        square_root(np.arange(20) / 12, spreads, 1)
