"""A kind of risk that the product has never heard of goes through it on its declarations alone."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy.linalg import block_diag

import scenarium
from scenarium.flows import pipeline
from scenarium.models.curves import LogLinear
from scenarium.models.risk import Risk, RiskSimulator
from scenarium.models.scenario_set.claims import Claim
from scenarium.models.scenario_set.variables import Coordinate, Group, Variable
from support.runs import small_config, small_run

METALS, VOLATILITIES = ("gold", "tin"), np.array([0.1, 0.3])


@dataclass(frozen=True, eq=False)
class Metals(Risk, RiskSimulator):
    """Two prices on one driver. `drift` is a fault."""

    drift: float = 0.0
    setup: object = None
    name, drivers = "metals", ("metals",)
    group = Group(
        "commodities/metals",
        {"price": Variable(("metal",), "1", "price")},
        {"metal": Coordinate(METALS, "1", "metal")},
        {"volatility": (Variable(("metal",), "1", "volatility"), VOLATILITIES)},
    )

    def simulator(self, setup):
        return replace(self, setup=setup)

    def run(self, inputs):
        grid, steps = self.setup.grid, self.setup.bonds.steps
        motion = np.cumsum(np.pad(inputs.drivers[0], ((1, 0), (0, 0))), axis=0)[steps].T * np.sqrt(grid.step)
        logs = motion[:, :, None] * VOLATILITIES + grid.times[steps, None] * (self.drift - VOLATILITIES**2 / 2)
        return {"price": np.exp(logs + inputs.rates.log_cash(steps).T[:, :, None])}

    def claims(self, layout):
        def deflated(column):
            return lambda scenarios: scenarios.deflator * scenarios.variables["commodities/metals/price"][:, :, column]

        return [Claim(metal, "asset", deflated(column), LogLinear.flat(0.0)) for column, metal in enumerate(METALS)]

    def certain(self, layout, nominal):
        return {"price": np.outer(1 / nominal.discount(layout.times), [1, 1])}


def run_with(risk, folder, monkeypatch, **options):
    calibrate = pipeline.calibrate

    def with_risk(*arguments):
        calibration = calibrate(*arguments)
        own = calibration.economy.correlations
        correlations = replace(own, names=(*own.names, *risk.drivers), matrix=block_diag(own.matrix, 1))
        return replace(
            calibration, economy=replace(calibration.economy, correlations=correlations, other_risks=(risk,))
        )

    monkeypatch.setattr(pipeline, "calibrate", with_risk)
    return small_run(small_config(folder), folder / "runs", **options)


def test_it_is_stored_in_its_group_tested_replayed_and_exported(tmp_path, monkeypatch):
    result = run_with(Metals(), tmp_path, monkeypatch, overrides={"stresses.standard": ["certainty_equivalent"]})
    assert result.status == "published", result.failures
    assert "tin: mean martingale gap" in [figure.name for figure in result.summary]
    metals = xr.open_zarr(f"{result.run}/scenarios.zarr", group="commodities/metals")
    assert (metals.price.dims, metals.volatility.sel(metal="tin")) == (("scenario", "time", "metal"), 0.3)
    assert "price" not in scenarium.open_scenarios(result)
    assert scenarium.verify(result).ok
    assert scenarium.replay(result, direct=True).differences["commodities/metals/price"] == 0

    scenarium.export(result, tmp_path / "set.parquet", format="parquet")
    exported = pd.read_parquet(tmp_path / "set.parquet")["commodities/metals/price_tin"]
    assert exported.tolist() == metals.price.sel(metal="tin").values.ravel().tolist()
    findings = scenarium.export(result, tmp_path / "set.nc", format="netcdf").findings
    assert "no place for commodities/metals" in findings[0].cause


def test_its_claims_can_fail_the_gate(tmp_path, monkeypatch):
    assert run_with(Metals(drift=0.03), tmp_path, monkeypatch).failures[0].startswith("gold (martingale)")
