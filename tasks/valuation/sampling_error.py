"""The true error of a valuation's means, under any sampling."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scenarium.data_contracts.config.simulation import SimulationConfig
from scenarium.models.liabilities.product import Product, Values, standard_error
from scenarium.models.liabilities.valuation import Valued, value_block
from scenarium.models.numerics import Array, as_array
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import Noise, spans
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.sampling import make_sampler
from scenarium.tasks.valuation.products.assumptions import Assumptions
from scenarium.tasks.valuation.products.kinds import build_product
from scenarium.tasks.valuation.projection import engine_for
from scenarium.tasks.valuation.replicates import Replicate, Spread, spreads_for
from scenarium.tasks.valuation.world import World

# So that all the extra sets cost about as much as valuing a few thousand rows once.
_MOST_ROWS = 256


@dataclass(frozen=True)
class SamplingErrors:
    errors: dict[str, float]  # one deviation, by figure
    method: str
    stress_difference: float | None


def sampling_errors(
    tables: Assumptions, world: World, product: Product, valued: Valued, base: Valued | None, compute: Compute
) -> SamplingErrors:
    """`valued` is on the set itself. Under a stress, `base` is on the unstressed one."""
    settings, own = world.base.config.simulation, _by_scenario(product, valued)
    if spreads := spreads_for(settings, world.base.choice):
        errors = _from_spreads(spreads, tables, world, list(own), compute)
    else:
        figures = own | ({"stress_difference": valued.best_estimates - base.best_estimates} if base else {})
        errors = {name: standard_error(each, settings.sampling == "antithetic") for name, each in figures.items()}
    # The deterministic value has no noise.
    errors = dict.fromkeys(("best_estimate", "tvog"), errors["best_estimate"]) | errors
    difference = float(valued.best_estimates.mean() - base.best_estimates.mean()) if base else None
    return SamplingErrors(errors, _method(spreads, world, tables), difference)


def _by_scenario(product: Product, valued: Valued) -> dict[str, Array]:
    own = product.scenario_figures(Values(valued.present, valued.by_scenario, paired=False))
    return {"best_estimate": valued.best_estimates} | own


def _is_certain(world: World) -> bool:
    return world.stressed is not None and world.stressed.is_certain


def _from_spreads(
    spreads: list[Spread], tables: Assumptions, world: World, names: list[str], compute: Compute
) -> dict[str, float]:
    variances: dict[str, float] = {}
    for spread in spreads:
        if _is_certain(world):
            means = {name: np.zeros(len(spread.replicates)) for name in names}
        else:
            means = _means(spread, tables, world, compute)
        if world.stressed:
            base = _means(spread, tables, world.unstressed, compute)
            means["stress_difference"] = means["best_estimate"] - base["best_estimate"]
        variances = {name: variances.get(name, 0.0) + spread.variance(each) for name, each in means.items()}
    return {name: variance**0.5 for name, variance in variances.items()}


def _means(spread: Spread, tables: Assumptions, world: World, compute: Compute) -> dict[str, Array]:
    """Each figure, by set."""
    calibration, settings = world.calibration, world.base.config.simulation
    product = build_product(tables, replace(world.basis(), most_rows=_MOST_ROWS))
    engine = engine_for(calibration, product)
    if settings.adjustment == "resampling":
        # It tests every stored date, and not only the product's.
        times = settings.output_times[: product.needs.grid.years * settings.outputs_per_year + 1]
        engine = Engine(calibration.economy, settings.grid, times, engine.layout.maturities)
    work = partial(_means_on, product, engine, calibration.noise(engine), settings)
    found = compute.run("errors", [partial(work, replicate) for replicate in spread.replicates])
    return {name: as_array([each[name] for each in found]) for name in found[0]}


def _means_on(
    product: Product, engine: Engine, noise: Noise, settings: SimulationConfig, replicate: Replicate
) -> dict[str, float]:
    settings = settings.model_copy(update={"scenarios": replicate.scenarios})
    sampler = make_sampler(engine, replicate.noise(noise), settings, Compute(workers=1))
    blocks = [value_block(product, sampler.simulate(*span), in_full=False) for span in spans(replicate.scenarios)]
    return {name: float(each.mean()) for name, each in _by_scenario(product, Valued.joined(blocks)).items()}


def _method(spreads: list[Spread], world: World, tables: Assumptions) -> str:
    settings = world.base.config.simulation
    if spreads:
        parts = [f"The sampling error is {', with '.join(spread.description for spread in spreads)}."]
        if settings.adjustment != "none":
            parts.append(f"Each went through {settings.adjustment.replace('_', ' ')}; any bias of that is left out.")
        if "policies" in tables.inputs.files:
            parts.append(f"On those sets, a policy file of more than {_MOST_ROWS} rows is sampled by size.")
    else:
        draws = "pairs" if settings.sampling == "antithetic" else "scenarios"
        parts = [f"The sampling error is the ordinary one, of independent {draws}."]
        if settings.adjustment == "resampling":
            parts.append("It leaves out what resampling does to the spread, and any bias of that.")
    if _is_certain(world):
        parts.append("The certainty equivalent has none: only its difference from the base does.")
    elif world.stressed:
        parts.append("The stress's difference is stressed less base, on common random numbers.")
    return " ".join(parts)
