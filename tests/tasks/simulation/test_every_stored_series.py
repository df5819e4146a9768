"""Whatever a run stores, spoiling it alone fails the gate. The variables are found in the store, not listed here."""

from dataclasses import replace
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import scenarium
from scenarium.data_contracts.runs.folder import Folder
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.storing import store_scenarios
from scenarium.tasks.simulation.validating import validate_stored
from support.credit_runs import credit_config
from support.currencies import DOLLAR, calibrated, world
from support.data import DATE, EXAMPLE

SMALL = {"scenarios": 256, "years": 6, "steps_per_year": 4, "maturities": [1, 2, 3, 5, 10, 30], "sampling": "pseudo"}
GIVEN = {
    "rates": {"model": "hull_white", "parameters": {"mean_reversion": 0.03, "volatility": 0.008}},
    "assets.equity": {"model": "black_scholes", "parameters": {"volatility": 0.15}, "dividend_yield": 0.02},
}
WITH_PREMIA = {"simulation.measure": "real_world", "real_world": {"excess_returns": {"equity": 0.03}}}
NO_DEFLATOR = {
    "rates": {
        "model": "ahmad_wilmott",
        "parameters": {"volatility": 0.047, "elasticity": 0.84, "median_rate": 0.02, "log_variance": 0.74}
        | {"pricing_mean_reversion": 0.03, "pricing_volatility": 0.008},
    }
}


def example(overrides):
    small = {f"simulation.{key}": value for key, value in SMALL.items()}
    return scenarium.calibrate(EXAMPLE, DATE, overrides=small | overrides)


def every_series(path):
    """Each variable's path, and an index for each of its labels. Time 0 is spared, since it is the easiest."""
    for group, dataset in xr.open_groups(path, engine="zarr").items():
        for name, variable in dataset.data_vars.items():
            labelled = [dimension for dimension in variable.dims if dimension not in ("scenario", "time")]
            for labels in np.ndindex(*(variable.sizes[dimension] for dimension in labelled)):
                at = dict(zip(labelled, labels, strict=True)) | {"scenario": slice(None), "time": slice(1, None)}
                yield f"{group}/{name}".lstrip("/"), tuple(at[dimension] for dimension in variable.dims)


def as_it_now_is(stored, path):
    def again(hashes):
        return {name: sha256((path / name).read_bytes()).hexdigest() for name in hashes}

    receipts = [replace(receipt, hashes=again(receipt.hashes)) for receipt in stored.receipts]
    return replace(stored, metadata_hashes=again(stored.metadata_hashes), receipts=receipts)


@pytest.mark.parametrize(
    "overrides",
    [GIVEN, GIVEN | WITH_PREMIA, GIVEN | WITH_PREMIA | NO_DEFLATOR],
    ids=["risk neutral", "real world", "no deflator"],
)
def test_each_variable_and_label_spoilt_alone_fails_the_gate(tmp_path, overrides):
    spoil_each(example(overrides), tmp_path, 2 * len(SMALL["maturities"]))


def test_so_does_each_of_credit(tmp_path):
    tiny = {"scenarios": 128, "years": 2, "steps_per_year": 1, "credit_maturities": [2]}
    overrides = {f"simulation.{key}": value for key, value in tiny.items()}
    spoil_each(scenarium.calibrate(credit_config(tmp_path), DATE, overrides=overrides), tmp_path, 20, "credit/")


def test_so_does_each_of_a_foreign_economy(tmp_path):
    tiny = {
        "simulation": {"scenarios": 256, "years": 2, "steps_per_year": 1, "maturities": [1, 5], "sampling": "pseudo"}
    }
    spoil_each(calibrated(world(tmp_path), DOLLAR, tiny), tmp_path, 9, "economies/")


def spoil_each(calibration, tmp_path, fewest, under=""):
    compute = Compute(workers=1)
    stored = store_scenarios(calibration, Folder.at(tmp_path), Folder.at(tmp_path / "progress"), compute)
    assert not validate_stored(calibration, stored, compute).failures
    path, unnoticed = Path(tmp_path, stored.name), []
    series = [each for each in every_series(path) if each[0].startswith(under)]
    for variable, index in series:
        array = zarr.open_array(path / variable, mode="r+", config={"write_empty_chunks": True})
        sound = array[index]
        # A rate, a yield or a shock may be near zero, where a share of it is nothing.
        array[index] = 0.7 * sound if np.mean(sound) > 0.2 else sound + 0.04
        if not validate_stored(calibration, as_it_now_is(stored, path), compute).failures:
            unnoticed.append((variable, index))
        array[index] = sound
    assert len(series) > fewest
    assert unnoticed == []
