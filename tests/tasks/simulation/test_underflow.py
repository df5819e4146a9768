import re

import pytest

import scenarium
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.underflow import refuse_underflow
from support.data import DATE, EXAMPLE, QUICK

WILD = QUICK | {
    "simulation.measure": "real_world",
    "simulation.dtype": "float32",
    "rates.model": "ahmad_wilmott",
    "rates.parameters": {"volatility": 0.8, "elasticity": 1, "median_rate": 0.1, "log_variance": 1.5}
    | {"pricing_mean_reversion": 0.001, "pricing_volatility": 0.001},
    "real_world": {"excess_returns": {"equity": 0.04}},
    "assets.equity": {"model": "black_scholes", "parameters": {"volatility": 0.2}},
}


def test_an_underflow_is_refused_before_the_run_and_its_remedy_is_exact(tmp_path):
    with pytest.raises(scenarium.InputError, match=r"simulation\.maturities: .* underflows") as refusal:
        scenarium.run(EXAMPLE, DATE, out=tmp_path, overrides=WILD, direct=True)
    assert not list(tmp_path.rglob("*.zarr"))
    longest = int(re.search(r"up to (\d+) years", str(refusal.value))[1])
    kept = scenarium.calibrate(EXAMPLE, DATE, overrides=WILD | {"simulation.maturities": [1, longest]})
    refuse_underflow(kept, [], Compute(workers=1))
    assert 0 < scenarium.simulate(kept).zero_coupon_price.min() < 1e-30
    with pytest.raises(scenarium.InputError, match="maturities"):
        scenarium.simulate(scenarium.calibrate(EXAMPLE, DATE, overrides=WILD))
