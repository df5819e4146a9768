"""The time and memory of valuing a large death floor."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATE, EXAMPLE, measured_command, print_table

import scenarium


def write_policies(path, count):
    random = np.random.default_rng(1)
    funds, in_units, equity = random.lognormal(10, 1, count), random.random(count), random.random(count).round(2)
    columns = {
        "age": random.uniform(25, 85, count),
        "sex": random.choice(["M", "F"], count),
        "duration": random.uniform(0, 25, count),
        "premiums": funds * random.lognormal(-0.1, 0.2, count),
        "euro_fund": funds * (1 - in_units),
        "unit_fund": funds * in_units,
        "equity": equity,
        "cash": 1 - equity,
    }
    pd.DataFrame(columns).round(2).to_csv(path, index=False)


def death_floor(folder):
    quarterly = {"simulation.outputs_per_year": 4, "simulation.years": 40}
    run, rows = scenarium.run(EXAMPLE, DATE, out=folder, overrides=quarterly, direct=True), []
    words = "value", run.run, EXAMPLE.parent / "products/death_floor.toml", "--direct", "--set", "last_age=120"
    measured_command(*words, "--set", "term=1")
    compiled, _ = measured_command(*words)
    for count in (10_000, 3_000_000):
        write_policies(folder / "policies.csv", count)
        seconds, megabytes = measured_command(*words, "--set", f"policies={folder}/policies.csv")
        rows.append([f"{count:,}", f"{seconds:.0f}", f"{seconds / compiled:.1f}", f"{megabytes:,.0f}"])
    print_table(["Rows", "Seconds", "Times that of 7 rows", "Peak MB"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        death_floor(Path(scratch))
