"""Balanced sampling against Sobol on the euro example at 1,000 scenarios, over 20 seeds or the number given."""

import sys
import time
from dataclasses import replace

import numpy as np
from common import calibrated, print_table, stored_outcomes, with_parameters
from guarantees import present_values

from scenarium.models.balancing.components import components
from scenarium.models.balancing.features import Features
from scenarium.models.balancing.halving import halve
from scenarium.models.quotes.quotes import root_mean_square
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import spans
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.balancing import balance

COUNT, REFERENCE, SETS = 1000, 2**18, 4
FIGURES = (
    "Mean martingale gap, equity, %",
    "Mean martingale gap, deflator, %",
    "Swaptions against the formula, bp",
    "Options against the formula, points",
)
SERIES = ("Log of equity, year 1", "Log of equity, year 20", "10-year rate, year 1", "10-year rate, year 20")
LEVELS = (0.005, 0.05, 0.25, 0.5, 0.95, 0.995)


def accuracy(calibration, scenarios):
    discounts = calibration.economy.rates.curve.discount(scenarios.layout.times)
    martingales = scenarios.deflator * scenarios.total_return_index[:, :, 0], scenarios.deflator / discounts
    figures = [100 * np.abs(values.mean(axis=0) - 1)[1:].mean() for values in martingales]
    for pricing in calibration.pricings.values():
        quotes, prices = pricing.quotes, pricing.prices.copy()
        stored = quotes.priced_by(scenarios.layout)
        prices[stored] = quotes.deflated_payoffs(scenarios).mean(axis=0)
        figures.append(quotes.per_unit * root_mean_square((quotes.implied(prices) - pricing.volatility)[stored]))
    return figures


def series(scenarios):
    equity, bond = scenarios.total_return_index[:, [1, 20], 0], scenarios.zero_coupon_price[:, [1, 20], 9]
    return np.c_[np.log(equity), -np.log(bond) / 10]


def measured(given, sampling, seed):
    """The stored set's accuracy, several sets' liabilities and quantiles, the choice's core-seconds, any rejection."""
    calibration = calibrated(given | {"simulation.sampling": sampling, "simulation.seed": seed})
    started = time.process_time()
    calibration = balance(calibration, [], Compute()) if sampling == "balanced" else calibration
    seconds, (engine, noise) = time.process_time() - started, calibration.engine()
    if calibration.choice:
        noises = [replace(noise, members=members) for members in calibration.choice.sets[:: 16 // SETS]]
    else:
        noises = [replace(noise, replicate=replicate) for replicate in range(SETS)]
    sets = [engine.simulate(each, 0, COUNT) for each in noises]
    means = [[values.mean() for values in present_values(each).values()] for each in sets]
    quantiles = [np.quantile(series(each), LEVELS, axis=0) for each in sets]
    rejected = any(outcome.status == "failed" for outcome in stored_outcomes(calibration).values())
    return accuracy(calibration, sets[0]), means, quantiles, seconds, rejected


def reference(given):
    """The liabilities' names, means and variances, and the series' quantiles, from a large set of another seed."""
    engine, noise = calibrated(given | {"simulation.sampling": "sobol", "simulation.seed": 0}).engine()
    blocks = (engine.simulate(noise, *span) for span in spans(REFERENCE))
    values, paths = zip(*((present_values(block), series(block)) for block in blocks), strict=True)
    table = np.concatenate([np.column_stack(list(each.values())) for each in values])
    return list(values[0]), table.mean(axis=0), table.var(axis=0), np.quantile(np.concatenate(paths), LEVELS, axis=0)


def print_errors(truth, sobol, balanced):
    names, means, variances, quantiles = truth
    figures, worth, noise = [], [], []
    for runs in (sobol, balanced):
        accuracies, values, levels, seconds, rejected = map(np.array, zip(*runs, strict=True))
        figures.append(accuracies.mean(axis=0))
        each = variances / np.square(values - means).mean(axis=(0, 1))
        worth.append([*each, np.exp(np.log(each).mean()), np.exp(np.log(each[-4:]).mean())])
        noise.append(np.sqrt(np.square(levels - quantiles).mean(axis=(0, 1))))
    rows = zip(FIGURES, *figures, strict=True)
    print_table(
        ["Stored set", "sobol", "balanced"],
        [[name, f"{plain:.3f}", f"{chosen:.3f}"] for name, plain, chosen in rows],
    )
    rows = zip([*names, "Geometric mean", "Geometric mean of the last four"], *worth, strict=True)
    print_table(
        ["Ordinary scenarios with the same error", "sobol", "balanced"],
        [[name, *(f"{round(count, -3):,.0f}" for count in counts)] for name, *counts in rows],
    )
    print_table(
        ["Quantile's error over Sobol's", *(f"{100 * level:g} %" for level in LEVELS)],
        [[name, *(f"{ratio:.2f}" for ratio in row)] for name, row in zip(SERIES, (noise[1] / noise[0]).T, strict=True)],
    )
    print(f"{len(balanced)} seeds. The choice, with its pool, takes {np.median(seconds):.1f} core-seconds.")
    print(f"The gate rejects {rejected.sum()} of the balanced sets.")


def print_kernel_thinning(calibration, size=4 * COUNT):
    """On the same components, with their inner product as the kernel. Its matrix limits the pool."""
    try:
        from goodpoints import kt
    except ImportError:
        print("Install goodpoints to compare with kernel thinning.")
        return
    economy, grid = calibration.economy, calibration.config.simulation.grid
    features = Features(economy, grid, [each.quotes for each in calibration.pricings.values()])
    engine = Engine(economy, grid, features.times, features.maturities)

    def run(jobs):
        return [job() for job in jobs]

    errors = {}
    for seed in range(1, 5):
        values = features.values(engine.simulate(engine.noise("balanced", seed), 0, size))
        points = components([np.ascontiguousarray(values, np.float32)], features.weights(values.shape[1]), run)
        centred = points - points.mean(axis=0)
        centred /= np.sqrt(np.square(centred).sum(axis=1).mean())
        kernel = centred @ centred.T
        sets = {
            "Scenarium's halving": halve(points, COUNT, seed, run).members,
            "`goodpoints`, split": kt.split_K(kernel, 2, seed=seed)[0],
            "`goodpoints`, split and swap (unequal chances)": kt.thin_K(kernel, kernel, 2, seed=seed, unique=True),
        }
        for name, members in sets.items():
            errors.setdefault(name, []).append(np.square(centred[members].mean(axis=0)).sum())
    rows = [[name, f"{np.sqrt(COUNT * np.mean(squares)):.3f}"] for name, squares in errors.items()]
    print_table(["1,000 of 4,000", "Error of the components' means, over ordinary scenarios'"], rows)


def main(seeds=20):
    calibration = calibrated({})
    given = with_parameters(calibration)
    runs = [[measured(given, sampling, seed) for seed in range(1, seeds + 1)] for sampling in ("sobol", "balanced")]
    print_errors(reference(given), *runs)
    print_kernel_thinning(calibration)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
