"""Valuations in memory with their sampling errors, seed after seed."""

from dataclasses import replace

import numpy as np

from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.balancing import balance
from scenarium.tasks.stressing.sets import stressed_set
from scenarium.tasks.valuation.projection import value_in_memory
from scenarium.tasks.valuation.sampling_error import sampling_errors
from scenarium.tasks.valuation.world import World

ONE = Compute(workers=1)


def sampled(calibration, stress=None, **keys):
    """The same models under other keys of the simulation."""
    config = calibration.config
    config = config.model_copy(update={"simulation": config.simulation.model_copy(update=keys)})
    base = replace(calibration, market=replace(calibration.market, estimated_config=config))
    if config.simulation.sampling == "balanced":
        base = balance(base, [], ONE)
    if stress is None:
        return World(base)
    stressed = stressed_set(base, stress)
    return World(base, replace(stressed, calibration=replace(stressed.calibration, choice=base.choice)))


def valued_with_errors(tables, world, compute=ONE):
    found = value_in_memory(tables, world, compute)
    base = value_in_memory(tables, World(world.base), compute).valued if world.stressed else None
    errors = sampling_errors(tables, world, found.product, found.valued, base, compute)
    return found.figures | {"stress_difference": errors.stress_difference}, errors


def over_seeds(tables, calibration, seeds, stress=None, **keys):
    """For each figure, its values and its errors."""
    found = [valued_with_errors(tables, sampled(calibration, stress, seed=seed, **keys)) for seed in seeds]
    return {
        name: np.array([(figures[name], errors.errors[name]) for figures, errors in found]).T
        for name in found[0][1].errors
    }
