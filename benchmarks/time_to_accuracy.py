"""The processor time to price a 10-year Heston put at the money to 0.1 %, beside QuantLib and pyesg, on one core.

The error is the root mean square over replicates, so it holds the steps' bias. QuantLib's analytic price is the
reference, and no contestant.
"""

import time
from collections.abc import Callable
from functools import cache, partial
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import peers
import QuantLib as ql
from common import print_table
from speed import WORLDS
from threadpoolctl import threadpool_limits

from scenarium.models.simulation.noise import spans
from support import quantlib
from support.data import engine

YEARS, TOLERANCE = 10, 0.001
SEEDS, QUANTLIB_RUNS = 16, 8
# Scenarium takes whole steps a year. QuantLib takes any number, and its best is under one a year.
OUR_STEPS, QUANTLIB_STEPS = (10, 20, 40), (3, 4, 5, 6, 8, 10, 20)
FEWEST_PATHS, VARIANCE_PATHS, BIAS_PATHS = 2**12, 2**16, 2**19
PYESG_BATCH = 2**12  # it is fastest on arrays that stay in the cache


class Entry(NamedTuple):
    """What a tool needs for the tolerance, and a run of `timed_paths` paths that gives its speed."""

    steps: int
    paths: float
    bias: float
    run: Callable[[], object]
    timed_paths: int


def quantlib_put(pricer):
    put = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 1.0), ql.EuropeanExercise(quantlib.TODAY + 365 * YEARS))
    put.setPricingEngine(pricer)
    put.NPV()
    return put


PROCESS = peers.quantlib_process("heston")
EXACT = quantlib_put(ql.AnalyticHestonEngine(ql.HestonModel(PROCESS))).NPV()


def payoffs(indices):
    """Discounted, over the exact price."""
    return np.exp(-peers.RATE * YEARS) * np.maximum(1 - indices, 0) / EXACT


def seconds(job):
    started = time.process_time()
    job()
    return time.process_time() - started


def our_noise(steps, sampling, seed):
    run = engine(WORLDS["heston"], YEARS, steps // YEARS, 1, [])
    return run, run.noise(sampling, seed, ranked=True)


def our_payoffs(sampling, steps, count, seed=1):
    run, noise = our_noise(steps, sampling, seed)
    return payoffs(np.concatenate([run.simulate(noise, *span).total_return_index[:, -1, 0] for span in spans(count)]))


def our_errors(steps, count):
    return np.array([our_payoffs("sobol", steps, count, seed).mean() - 1 for seed in range(1, SEEDS + 1)])


def quantlib_run(sampling, steps, count):
    """Its own engine, all in C++, on the same scheme as ours: QE with the martingale correction."""
    kind, paired = "ld" if sampling == "sobol" else "pr", sampling == "antithetic"
    size = {"timeSteps": steps, "requiredSamples": count // (1 + paired)}
    return quantlib_put(ql.MCEuropeanHestonEngine(PROCESS, kind, antitheticVariate=paired, seed=1, **size))


@cache
def quantlib_total(steps, count):
    return count * quantlib_run("sobol", steps, count).NPV() / EXACT


def quantlib_errors(steps, count):
    """Its Sobol points are not scrambled, so consecutive runs of them stand for seeds."""
    return np.diff([0, *(quantlib_total(steps, count * (run + 1)) for run in range(QUANTLIB_RUNS))]) / count - 1


def best_on_sobol(run, errors, step_counts):
    """Double the paths of the quickest run so far, until no step count can beat one that met the tolerance."""
    run(step_counts[0], FEWEST_PATHS)
    cost = {steps: min(seconds(partial(run, steps, 4 * FEWEST_PATHS)) for _ in range(3)) for steps in step_counts}
    counts, last, met = dict.fromkeys(step_counts, FEWEST_PATHS), {}, []
    while counts:
        steps = min(counts, key=lambda steps: cost[steps] * counts[steps])
        count = counts.pop(steps)
        if any(cost[entry.steps] * entry.paths < cost[steps] * count / 2 for entry in met):
            continue
        found = errors(steps, count)
        error = np.sqrt(np.mean(found**2))
        if error > TOLERANCE:
            counts[steps], last[steps] = 2 * count, error
        else:
            # Between the last two counts, the error is taken as a power of the count.
            paths = count * 0.5 ** (np.log(TOLERANCE / error) / np.log(last[steps] / error))
            met.append(Entry(steps, paths, found.mean(), partial(run, steps, count), count))
    return min(met, key=lambda entry: cost[entry.steps] * entry.paths)


def extrapolated(steps, variance, bias, run, timed_paths):
    """Pseudo-random paths are too many to run: their count follows from one path's variance."""
    return Entry(steps, variance / (TOLERANCE**2 - bias**2), bias, run, timed_paths)


def our_variance(sampling, steps):
    together = 2 if sampling == "antithetic" else 1
    return together * our_payoffs(sampling, steps, VARIANCE_PATHS).reshape(-1, together).mean(axis=1).var()


def quantlib_variance(sampling, steps):
    return VARIANCE_PATHS * (quantlib_run(sampling, steps, VARIANCE_PATHS).errorEstimate() / EXACT) ** 2


def samplings(tool, run, errors, variance, step_counts):
    """The bias belongs to the steps, so the best steps on Sobol points serve the other samplings too."""
    best = best_on_sobol(partial(run, "sobol"), errors, step_counts)
    entries = {(tool, "sobol"): best}
    for sampling in ("antithetic", "pseudo"):
        timed = partial(run, sampling, best.steps, VARIANCE_PATHS)
        entries[tool, sampling] = extrapolated(
            best.steps, variance(sampling, best.steps), best.bias, timed, VARIANCE_PATHS
        )
    return entries


def pyesg_payoffs(steps, seed=1):
    return payoffs(peers.pyesg_paths("heston", PYESG_BATCH, YEARS, steps, seed)[:, -1, 0])


def pyesg_bias(steps):
    """Its own draws would hide the bias in their noise, so here it is handed our Sobol normals."""
    run, noise = our_noise(steps, "sobol", 1)
    streams = [[stream.name for stream in run.streams].index(name) for name in ("equity", "equity.variance")]
    normals = np.concatenate([noise.block(number)[streams] for number in range(len(spans(BIAS_PATHS)))], axis=2)
    draws, process = iter(normals.transpose(1, 2, 0)), peers.pyesg_heston()
    process.dW = SimpleNamespace(rvs=lambda **_: next(draws))
    paths = process.scenarios([1.0, peers.HESTON["initial_variance"]], YEARS / steps, BIAS_PATHS, steps)
    return payoffs(paths[:, -1, 0]).mean() - 1


def pyesg_entry():
    """Only pseudo-random Euler steps. Their bias is c / steps, and time is least where it is tolerance / √3."""
    coarse, fine = pyesg_bias(10), pyesg_bias(20)
    print(f"pyesg's bias: {coarse:.2%} on 10 steps, {fine:.2%} on 20")
    constant = 2 * 20 * fine - 10 * coarse  # without the term in 1 / steps², which fine steps lose
    steps = int(np.ceil(np.sqrt(3) * abs(constant) / TOLERANCE))
    variance = np.var([pyesg_payoffs(steps, seed) for seed in range(VARIANCE_PATHS // PYESG_BATCH)])
    return extrapolated(steps, variance, constant / steps, partial(pyesg_payoffs, steps), PYESG_BATCH)


def rounded(value, digits):
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def main():
    entries = samplings("Scenarium", our_payoffs, our_errors, our_variance, OUR_STEPS)
    entries |= samplings("QuantLib", quantlib_run, quantlib_errors, quantlib_variance, QUANTLIB_STEPS)
    entries["pyesg", "pseudo"] = pyesg_entry()
    rounds = [[seconds(entry.run) * entry.paths / entry.timed_paths for entry in entries.values()] for _ in range(5)]
    times = np.min(rounds, axis=0)
    rows = [
        [*name, entry.steps, rounded(entry.paths, 2), rounded(taken, 3), rounded(taken / times[0], 3)]
        for (name, entry), taken in zip(entries.items(), times, strict=True)
    ]
    print_table(["Tool", "Sampling", "Steps", "Paths for 0.1 %", "Seconds", "Over Scenarium on Sobol points"], rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
