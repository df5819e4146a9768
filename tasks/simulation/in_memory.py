"""A run's scenarios, made without storing them."""

from functools import partial

import xarray as xr

from scenarium.data_contracts.config.base import one_of
from scenarium.data_contracts.findings import blaming
from scenarium.data_contracts.runs.store import as_dataset, group_dataset
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.simulation.noise import spans
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.sampling import make_sampler
from scenarium.tasks.simulation.underflow import require_storable


def simulate_in_memory(calibration: Calibration, workers: int | None, group: str | None = None) -> xr.Dataset:
    inputs, settings = calibration.market.inputs, calibration.config.simulation
    paths = [each.path for risk in calibration.economy.risks for each in risk.groups if each.path]
    with blaming(inputs.config_file.source, ""):
        if group:
            one_of(group, paths, "group", "group")
        compute = Compute(workers=workers)
        sampler = make_sampler(*calibration.engine(), settings, compute)
        jobs = [partial(sampler.simulate, *span) for span in spans(settings.scenarios)]
        scenarios = Scenarios.join(compute.run("simulate", jobs))
        require_storable(scenarios, settings.dtype)
    variables = {name: values.astype(settings.dtype, copy=False) for name, values in scenarios.variables.items()}
    root = as_dataset(inputs, scenarios.layout, variables)
    if not group:
        return root
    own = group_dataset(scenarios.layout, variables, group)
    return own.assign_attrs(root.attrs | own.attrs)
