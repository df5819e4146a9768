"""Price indices that are no single chained series."""

import numpy as np
import pandas as pd
import pytest

from scenarium.tasks.estimation.histories import History, with_breaks_noted

RATIOS = 1.04 + 0.02 * np.random.default_rng(1).standard_normal(40)
CHAINED = 100 * np.cumprod(RATIOS)


@pytest.mark.parametrize(
    ("values", "told"),
    [(CHAINED, ""), (np.r_[CHAINED[:20], CHAINED[20:] * 100 / CHAINED[20]], "rebased"), (100 * RATIOS, "yearly ratio")],
)
def test_a_rebased_index_or_one_on_the_year_before_draws_a_warning(values, told):
    history = History("prices.csv", pd.DataFrame(values, index=720_000 + 365 * np.arange(40)), ())
    causes = [finding.cause for finding in with_breaks_noted(history).findings]
    assert len(causes) == bool(told)
    assert told in "".join(causes)
