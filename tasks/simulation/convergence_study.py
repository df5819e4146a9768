"""The error of one asset's option prices, by scheme, sampling, scenarios and step."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, get_args

import numpy as np

from scenarium.data_contracts import limits
from scenarium.data_contracts.config.base import one_of
from scenarium.data_contracts.findings import InputError
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.currency.names import own_name
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, locate
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import BLOCK, Sampling
from scenarium.models.validation.convergence import Setting, pareto_front, recommend, split_error
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.compute import Compute


@dataclass(frozen=True)
class ConvergencePlan:
    asset: str | None
    scenarios: Sequence[int]
    steps: Sequence[int]
    schemes: Sequence[str]
    samplings: Sequence[str]
    seeds: int
    cost_weight: float

    def check(self) -> None:
        is_positive = self.scenarios and self.steps and min(*self.scenarios, *self.steps) >= 1
        if not is_positive or self.seeds < 2 or not 0 <= self.cost_weight <= 1:
            remedy = "Give positive scenario counts and steps, at least two seeds, and a cost weight from 0 to 1."
            raise InputError.at("", "", "The study's grid is not valid.", remedy)


@dataclass(frozen=True)
class ConvergenceResult:
    asset: str
    calibration_error: float  # formula against market: no simulation setting changes it
    settings: list[Setting]
    front: list[Setting]
    recommended: Setting


def measure_errors(calibration: Calibration, plan: ConvergencePlan, compute: Compute) -> ConvergenceResult:
    """A foreign asset is studied in its own economy, alone."""
    asset, pricing = _quoted_asset(calibration, plan.asset)
    name, economy, counts = own_name(asset), calibration.owner(asset).economy, sorted(set(plan.scenarios))
    if not economy.has_deflator:
        cause = f"{economy.rates.title} has no deflator, so its scenarios price no option."
        raise ModelError(cause, "Use a model that prices, such as hull_white.", "rates.model")
    schemes = _chosen(plan.schemes, economy.assets[name].model.switches.get("scheme", ("default",)), "scheme")
    samplings = _chosen(plan.samplings, [s for s in get_args(Sampling) if s != "balanced"], "sampling")
    engines = {
        (scheme, steps): _engine(_with_scheme(economy, name, scheme), pricing, steps)
        for scheme, steps in product(schemes, sorted(set(plan.steps)))
    }
    cases, first_seed = list(product(engines, samplings)), calibration.config.simulation.seed
    seeds = range(first_seed, first_seed + plan.seeds)
    jobs = [
        partial(_means, engines[key], pricing, name, sampling, seed, counts)
        for key, sampling in cases
        for seed in seeds
    ]
    means = np.reshape(compute.run("simulate", jobs), (len(cases), plan.seeds, len(counts), -1))
    prices, deflated = np.split(means, [len(pricing.quotes)], axis=-1)
    gaps = np.abs(deflated - 1).mean(axis=(1, 3))
    settings = [
        Setting(
            scheme, sampling, count, steps, *split_error(by_seed[:, position], pricing.prices), float(gap[position])
        )
        for ((scheme, steps), sampling), by_seed, gap in zip(cases, prices, gaps, strict=True)
        for position, count in enumerate(counts)
    ]
    front, misfit = pareto_front(settings), float(np.square(pricing.prices - pricing.quotes.prices).sum())
    return ConvergenceResult(asset, misfit, settings, front, recommend(front, plan.cost_weight))


def _quoted_asset(calibration: Calibration, wanted: str | None) -> tuple[str, Pricing]:
    assets = calibration.config.all_assets
    quoted = {name: fit.pricing for name, fit in calibration.all_fits.items() if fit.pricing and name in assets}
    if wanted in calibration.abroad:
        cause = f"{wanted} is an exchange rate, and the study is of assets."
        raise ModelError(cause, "A run's report holds its simulated options against their formula.", "--asset")
    if not quoted:
        raise ModelError("No asset has option quotes.", "The study measures the error of their prices.")
    name = one_of(wanted or next(iter(quoted)), quoted, "asset with options", "--asset")
    return name, quoted[name]


def _chosen(wanted: Sequence[str], offered: Sequence[str], kind: str) -> list[Any]:
    """All that are offered, if none is named."""
    return [one_of(each, offered, kind, f"--{kind}s") for each in wanted or offered]


def _with_scheme(economy: Economy, name: str, scheme: str) -> Economy:
    asset = economy.assets[name]
    model = asset.model if scheme == "default" else replace(asset.model, scheme=scheme)  # type: ignore[type-var]
    return replace(economy.brief, assets={**economy.assets, name: replace(asset, model=model)})


def _engine(economy: Economy, pricing: Pricing, steps: int) -> Engine:
    dates = np.union1d(0.0, pricing.quotes.payoff_dates())
    grid = Grid(int(np.ceil(dates[-1])), steps)
    if grid.steps > limits.STEPS or locate(grid.times, dates).min() < 0:
        raise ModelError(
            f"{steps} steps a year are too many, or miss some options' maturities.", "Leave them out.", "--steps"
        )
    driven = {name: economy.assets[name] for name in economy.driven}
    return Engine(replace(economy, assets=driven), grid, dates, np.ones(1))


def _means(engine: Engine, pricing: Pricing, asset: str, sampling: Sampling, seed: int, counts: list[int]) -> Array:
    """By count: each option's price, then the deflated asset at each date. A larger run begins with a smaller one."""
    noise, total, means = engine.noise(sampling, seed, ranked=True), np.zeros(1), []
    for start in range(0, counts[-1], BLOCK):
        scenarios = engine.simulate(noise, start, start + BLOCK)
        deflated = scenarios.deflator * scenarios.total_return_index[:, :, engine.layout.assets.index(asset)]
        running = total + np.cumsum(np.hstack([pricing.quotes.deflated_payoffs(scenarios), deflated[:, 1:]]), axis=0)
        means += [running[count - start - 1] / count for count in counts if start < count <= start + BLOCK]
        total = running[-1]
    return np.array(means)
