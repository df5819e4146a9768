"""The public functions that work in memory, from a configuration."""

from pathlib import Path

import xarray as xr

from scenarium._arguments import Date
from scenarium._requests import market_request
from scenarium.data_contracts.findings import Finding
from scenarium.flows.market_data import balanced, calibrated, check_market, curve_with_findings
from scenarium.models.curves import Curve
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.compute import Compute
from scenarium.tasks.ingestion.overrides import Overrides
from scenarium.tasks.simulation.in_memory import simulate_in_memory


def check(config: str | Path, date: Date, *, overrides: Overrides = None) -> list[Finding]:
    """Read and check the inputs. Return the warnings; raise InputError if there is an error."""
    return check_market(market_request(config, date, overrides))


def curve(
    config: str | Path,
    date: Date,
    *,
    overrides: Overrides = None,
    real: bool = False,
    stress: str | None = None,
    currency: str | None = None,
) -> Curve:
    """The valuation curve, or the real curve that the inflation swaps imply."""
    return curve_with_findings(market_request(config, date, overrides), real, stress, currency)[0]


def calibrate(config: str | Path, date: Date, *, overrides: Overrides = None) -> Calibration:
    """Calibrate the configuration's models, in memory and without Prefect."""
    return calibrated(market_request(config, date, overrides))


def simulate(calibration: Calibration, *, workers: int | None = None, group: str | None = None) -> xr.Dataset:
    """The scenarios that a run would store, in memory. They are not validated."""
    return simulate_in_memory(balanced(calibration, Compute(workers=workers)), workers, group)
