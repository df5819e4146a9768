"""What the benchmarks share: the shipped example, and running the pipeline's stages on it."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import scenarium
from scenarium.data_contracts.runs.folder import Folder
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.storing import simulate
from scenarium.tasks.simulation.validating import validate

DATE = "2023-03-31"
# The examples are balanced. Figures are for Sobol points, the default, unless a benchmark asks for another sampling.
_COPIES = tempfile.TemporaryDirectory()
EXAMPLES = Path(shutil.copytree(Path(__file__).parents[1] / "examples", Path(_COPIES.name, "examples")))
for _config in EXAMPLES.glob("*/config.toml"):
    _config.write_text(_config.read_text(encoding="utf-8").replace('sampling = "balanced"\n', ""), encoding="utf-8")
EXAMPLE = EXAMPLES / "eur-2023-03-31" / "config.toml"
MEASUREMENTS = Path(__file__).parents[1] / "docs" / "measurements.md"


def with_parameters(calibration):
    """Overrides that give the calibrated parameters, so that another seed need not calibrate again."""
    return {
        f"{name if name in ('rates', 'inflation') else f'assets.{name}'}.parameters": values
        for name, values in calibration.parameters.items()
    }


def calibrated(overrides):
    return scenarium.calibrate(EXAMPLE, DATE, overrides=overrides)


def stored_outcomes(calibration):
    """Simulate into a store and validate from it; the outcomes by (family, name)."""
    with tempfile.TemporaryDirectory() as folder:
        stored = simulate(calibration, Folder.at(folder), Folder.at(folder) / "progress", Compute())
        verdict = validate(calibration, stored, Compute())
    return {(outcome.family, outcome.name): outcome for outcome in verdict.outcomes}


def best_times(work, rounds=3, before=lambda: None):
    """Seconds by name. Rounds are interleaved, so that a slow spell hits all alike; an extra one warms up."""
    best = dict.fromkeys(work, float("inf"))
    for _ in range(rounds + 1):
        for name, job in work.items():
            before()
            started = time.perf_counter()
            job()
            best[name] = min(best[name], time.perf_counter() - started)
    return best


def measured_command(*words, **environment):
    """The seconds and the peak megabytes of one `scenarium` command."""
    # Started by a small process, since a child's peak begins at its parent's.
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    started, line = time.perf_counter(), [sys.executable, "-m", "scenarium", *map(str, words)]
    peak = subprocess.check_output([sys.executable, "-c", script, *line], env=os.environ | environment)
    return time.perf_counter() - started, int(peak) * 1024 / 1e6


def print_table(header, rows):
    """It also replaces the table with this header in docs/measurements.md, the one place that the docs quote."""
    lines = ["| " + " | ".join(map(str, row)) + " |\n" for row in (header, ["---"] * len(header), *rows)]
    print(*lines, sep="", flush=True)
    page = MEASUREMENTS.read_text(encoding="utf-8")
    MEASUREMENTS.write_text(
        re.sub(re.escape(lines[0]) + r"(\|.*\n)*", lambda _: "".join(lines), page), encoding="utf-8"
    )
