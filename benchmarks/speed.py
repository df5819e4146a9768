"""Paths and calibration on one core, beside QuantLib and pyesg. Each figure is the best of interleaved rounds."""

from functools import partial

import numpy as np
import peers
from common import best_times, calibrated, print_table
from threadpoolctl import threadpool_limits

from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.assets.heston import Heston
from scenarium.models.calibration.fit import fit_asset, fit_rates
from scenarium.models.calibration.least_squares import Search
from scenarium.models.calibration.trials import Trials
from scenarium.models.curves import LogLinear
from scenarium.models.numerics import kernel
from scenarium.models.rates.g2pp import G2pp
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.simulation.noise import BLOCK
from support.data import economy, engine

PATHS, YEARS, STEPS = 10_000, 50, 600
CURVE = LogLinear.flat(peers.RATE)
WORLDS = {
    "hull_white": economy(
        HullWhite(CURVE, peers.SPEED, peers.RATE_VOLATILITY), BlackScholes(peers.VOLATILITY), peers.CORRELATION
    ),
    "heston": economy(HullWhite(CURVE, 0.0, 0.0), Heston(**peers.HESTON)),
}


def paths(run, sampling="pseudo", count=PATHS):
    noise = run.noise(sampling, 1, ranked=True)
    for start in range(0, count, BLOCK):
        run.simulate(noise, start, start + BLOCK)


@kernel
def _draw(generator, values):
    for i in range(len(values)):
        values[i] = generator.standard_normal()


def floor():
    """Three normals and three exponentials a step, into arrays that stay in the cache."""
    generator, normals, results = np.random.Generator(np.random.SFC64(1)), *np.empty((2, 3 * STEPS * 32))
    for _ in range(-(-PATHS // BLOCK) * BLOCK // 32):
        _draw(generator, normals)
        np.exp(normals, out=results)


def generation():
    runs = {name: engine(world, YEARS, 12, 12, []) for name, world in WORLDS.items()}
    work = {"floor": floor, "sobol": partial(paths, runs["hull_white"], "sobol")}
    for name, run in runs.items():
        work |= {name: partial(paths, run), f"pyesg {name}": partial(peers.pyesg_paths, name, PATHS, YEARS, STEPS)}
        work[f"quantlib {name}"] = partial(peers.quantlib_paths, name, PATHS, YEARS, STEPS)
    ns = {name: 1e9 * seconds / PATHS / STEPS for name, seconds in best_times(work).items()}

    def row(title, slower, faster):
        return [title, f"{ns[slower]:.1f} / {ns[faster]:.1f} ns", f"{ns[slower] / ns[faster]:.2f}"]

    return [
        row("Hull-White with an index: QuantLib over ours", "quantlib hull_white", "hull_white"),
        row("The same: pyesg over ours", "pyesg hull_white", "hull_white"),
        row("The same: ours over its normals and exponentials", "hull_white", "floor"),
        row("Heston: QuantLib over ours", "quantlib heston", "heston"),
        row("The same: pyesg over ours", "pyesg heston", "heston"),
        row("Sobol over pseudo-random", "sobol", "hull_white"),
    ]


def profile():
    """Where the time of Hull-White with an index goes."""
    run, blocks = engine(WORLDS["hull_white"], YEARS, 12, 12, []), range(-(-PATHS // BLOCK))
    noise = run.noise("pseudo", 1)
    logs = noise.block(0).ravel()
    # Arrays a whole number of pages apart would stall each other in the cache.
    pair = np.r_[logs, np.zeros(256), logs]
    logs, results = pair[: len(logs)], pair[-len(logs) :]

    def normals():
        for number in blocks:
            noise.block(number)

    def exponentials():
        for _ in blocks:
            np.exp(logs, out=results)

    seconds = best_times({"normals": normals, "exponentials": exponentials, "all": partial(paths, run)}, rounds=9)
    shares = [seconds[name] / seconds["all"] for name in ("normals", "exponentials")]
    print_table(
        ["Three normals", "Three exponentials", "Correlating, stepping and writing the four arrays"],
        [[f"{share:.0%}" for share in (*shares, 1 - sum(shares))]],
    )


def calibration():
    example, rows = calibrated({}), []
    curve, swaptions, puts = example.economy.rates.curve, *(example.fits[n].pricing.quotes for n in ("rates", "equity"))
    fixed = Trials(HullWhite(curve, 0.0, 0.0), np.zeros(1), 12)
    # QuantLib has no bounds, so the one that binds here is lifted.
    free = Search(bounds={"long_run_variance": (0.0001, 4)}, starts=1)
    for title, ours, theirs, quotes in (
        ("G2++", partial(fit_rates, G2pp, curve, swaptions, Search(starts=1), {}), peers.quantlib_g2, swaptions),
        ("Heston", partial(fit_asset, Heston, fixed, puts, free, {}), peers.quantlib_heston, puts),
    ):
        rounds = [theirs(curve, quotes) for _ in range(4)]
        fits = iter(rounds)
        seconds = best_times({"ours": ours, "theirs": lambda fits=fits: next(fits)[0]()})
        errors = f"{rounds[0][1]():.3f} / {ours().pricing.rms_error:.3f} {quotes.unit}"
        measured = f"{seconds['theirs']:.3f} / {seconds['ours']:.3f} s; errors {errors}"
        ratio = seconds["theirs"] / seconds["ours"]
        rows.append([f"Calibrating {title}: QuantLib over ours", measured, f"{ratio:.2f}"])
    return rows


def other_models():
    settings = {"inflation": {}, "assets": {}, "correlations": {}, "simulation.maturities": [1, 5, 10, 20]}
    cases = {name: settings | {"rates.model": name} for name in ("hull_white", "g2pp", "cirpp", "lmm", "sabr_lmm")}
    dupire = {"equity": {"model": "dupire", "options": "market/{date}/equity_options.csv"}}
    cases["hull_white with dupire"] = settings | {"assets": dupire}
    seconds = best_times(
        {name: partial(paths, calibrated(keys).engine()[0], count=1024) for name, keys in cases.items()}
    )
    print_table(
        ["Model", *seconds], [["ns a path and step", *(f"{1e9 * s / 1024 / STEPS:.0f}" for s in seconds.values())]]
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        print_table(["On one core", "Measured", "Ratio"], generation() + calibration())
        profile()
        other_models()
