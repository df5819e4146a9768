"""The whole command: its cost for each scenario, on two workers, and at a million scenarios."""

import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import peers
from common import DATE, EXAMPLE, best_times, measured_command, print_table

import scenarium

CONFIG = """
name = "scale"
currency = "EUR"
curve = {{ file = "{curve}", ufr = 0.0345 }}
rates = {{ model = "hull_white", parameters = {{ mean_reversion = 0.04, volatility = 0.01 }} }}
assets.equity = {{ model = "black_scholes", parameters = {{ volatility = 0.2 }} }}
correlations = {{ "rates/equity" = 0.2 }}
simulation = {{ sampling = "pseudo", maturities = [1, 5, 10, 20] }}
"""


def emptied(folder):
    shutil.rmtree(folder / "runs", ignore_errors=True)
    return folder / "runs"


def only_normals(workers):
    def draw(seed):
        generator, values = np.random.default_rng(seed), np.empty(500_000)
        for _ in range(60):
            generator.standard_normal(out=values)

    with ThreadPoolExecutor(workers) as pool:
        list(pool.map(draw, range(12)))


def pipeline(folder, config):
    def run(count, workers):
        scenarium.run(
            config, DATE, out=folder / "runs", overrides={"simulation.scenarios": count}, direct=True, workers=workers
        )

    # Far apart, so that the noise of a run's fixed second is small beside their difference.
    few, many = 32_768, 262_144
    work = {(n, workers): partial(run, n, workers) for n in (few, many) for workers in (1, 2)}
    work |= {("normals", workers): partial(only_normals, workers) for workers in (1, 2)}
    work["quantlib"] = partial(peers.quantlib_paths, "hull_white", 2000, 50, 600)
    # Deleting a large run takes time, which must not be charged to the next.
    seconds = best_times(work, rounds=5, before=partial(emptied, folder))
    one, two = (1e6 * (seconds[many, workers] - seconds[few, workers]) / (many - few) for workers in (1, 2))
    theirs = 1e6 * seconds["quantlib"] / 2000
    return [
        [
            "One more scenario: QuantLib's generation over our pipeline",
            f"{theirs:.0f} / {one:.1f} µs",
            f"{theirs / one:.2f}",
        ],
        ["The same: one worker over two", f"{one:.1f} / {two:.1f} µs", f"{one / two:.2f}"],
        [
            "The machine's own: one thread over two, only drawing normals",
            "",
            f"{seconds['normals', 1] / seconds['normals', 2]:.2f}",
        ],
    ]


def million(folder, config):
    words = "run", config, "--date", DATE, "--direct", "--set"
    (small, _), (large, peak) = (
        measured_command(*words, f"simulation.scenarios={n}", "--out", emptied(folder)) for n in (10**5, 10**6)
    )
    size = sum(path.stat().st_size for path in (folder / "runs").rglob("*")) / 1e9
    return [
        ["A million scenarios over 100,000", f"{large:.0f} / {small:.1f} s", f"{large / small:.2f}"],
        ["Their peak memory, and their store", f"{peak / 1e3:.2f} GB; {size:.1f} GB", ""],
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        place, settings = Path(scratch), Path(scratch, "config.toml")
        settings.write_text(CONFIG.format(curve=(EXAMPLE.parent / f"market/{DATE}/curve.csv").as_posix()))
        print_table(
            ["The whole command", "Measured", "Ratio"],
            pipeline(place, settings) + million(place, settings),
        )
