"""How often the gate passes a correct model and catches a planted fault: the example, seeds 1 to 100."""

import sys
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

from common import calibrated, print_table, stored_outcomes, with_parameters

from scenarium.tasks.compute import Compute

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import faults

SEEDS, SAMPLINGS = range(1, 101), ("sobol", "antithetic", "pseudo")
PREMIA = {"excess_returns": {"equity": 0.035, "property": 0.01}, "market_prices_of_risk": {"rates": -0.08}}
REAL_WORLD = {"simulation.measure": "real_world", "real_world": PREMIA}
HARDER = {
    "Real world, 20 years": REAL_WORLD | {"simulation.years": 20},
    "Real world, 50 years": REAL_WORLD,
    "The example": {},
    "Mean reversion of 2, correlation of 0.5": {
        "rates": {"model": "hull_white", "parameters": {"mean_reversion": 2.0, "volatility": 0.02}},
        "correlations": {"rates/equity": 0.5},
        "assets.equity": {"model": "black_scholes", "parameters": {"volatility": 0.2}},
    },
    "Moment matching": {"simulation.adjustment": "moment_matching"},
}


def rejections(calibration, sampling, seed):
    """For each case, whether the gate rejects it."""
    engine, noise = calibration.engine()
    noise = replace(noise, sampling=sampling, seed=seed)
    count = calibration.config.simulation.scenarios
    gate = calibration.gate(engine, noise)
    auxiliary = [gate.auxiliary(count, replicate) for replicate in gate.replicates]
    sound = engine.simulate(noise, 0, count)
    cases = {
        "Correct model": sound,
        "Deflator drifts +5 bp a year": faults.drifting(sound, "deflator", 0.0005),
        "Deflator drifts -5 bp a year": faults.drifting(sound, "deflator", -0.0005),
        "Rates 5 bp too high (deflator, cash and assets agree)": faults.rates_too_high(sound, 0.0005),
        "Equity drifts +25 bp a year": faults.drifting(sound, "total_return_index", 0.0025, column=0),
        "Equity drifts -25 bp a year": faults.drifting(sound, "total_return_index", -0.0025, column=0),
        "Rates/equity correlation of the wrong sign": faults.wrong_sign(engine).simulate(noise, 0, count),
    }
    return {name: int(bool(gate.judge([gate.tally(case, 0)], auxiliary).failures)) for name, case in cases.items()}


def false_rejections(overrides, sampling):
    """Through the store, on half-yearly steps."""
    settings = overrides | {"simulation.sampling": sampling, "simulation.steps_per_year": 2}
    sets = (stored_outcomes(calibrated(settings | {"simulation.seed": seed})) for seed in SEEDS)
    return sum(any(outcome.status == "failed" for outcome in outcomes.values()) for outcomes in sets)


def harder_cases(calibration):
    given = with_parameters(calibration)
    rows = [
        [name, *(false_rejections(given | case, sampling) for sampling in SAMPLINGS)] for name, case in HARDER.items()
    ]
    print_table([f"A correct model rejected, of {len(SEEDS)} seeds", *SAMPLINGS], rows)


def planted_faults(calibration):
    totals = {sampling: Counter() for sampling in SAMPLINGS}
    for sampling, total in totals.items():
        for result in Compute().run("gate", [partial(rejections, calibration, sampling, seed) for seed in SEEDS]):
            total.update(result)
    rows = [[case, *(total[case] for total in totals.values())] for case in totals["sobol"]]
    print_table([f"Rejected, of {len(SEEDS)} seeds", *totals], rows)


if __name__ == "__main__":
    example = calibrated({})
    planted_faults(example)
    harder_cases(example)
