import numpy as np
import pytest

import scenarium
from support.data import DATE, EXAMPLE, QUICK


def test_the_studys_martingale_gap_is_that_of_a_mean_of_log_normals(tmp_path):
    one_year = {"model": "black_scholes", "parameters": {"volatility": 0.2}, "filter": {"maturity": [1, 1]}}
    overrides = QUICK | {"assets.equity": one_year | {"options": "market/{date}/equity_options.csv"}}
    grid = {"scenarios": [16, 256], "steps": [1], "samplings": ["pseudo"], "seeds": 100}
    report = tmp_path / "study.html"
    result = scenarium.study_convergence(EXAMPLE, DATE, overrides=overrides, report=report, direct=True, **grid)
    expected = np.sqrt(2 / np.pi * np.expm1(0.04) / np.array([16, 256]))
    # Three standard errors of 100 seeds.
    assert [setting.martingale_gap for setting in result.settings] == pytest.approx(expected, rel=0.23)
    assert f"{result.settings[1].martingale_gap:.3%}" in report.read_text()
