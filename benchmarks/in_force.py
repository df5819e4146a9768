"""The time, memory and grouping error of valuing in-force files of 100,000 rows."""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATE, EXAMPLE, print_table

import scenarium

ROWS = 100_000


def write_files(folder):
    random = np.random.default_rng(1)
    account, equity = random.lognormal(10, 1, ROWS), random.random(ROWS).round(2)
    lives = pd.DataFrame({"age": random.uniform(30, 85, ROWS), "sex": random.choice(["M", "F"], ROWS)})
    savings = lives.assign(duration=random.uniform(0, 25, ROWS), term=random.uniform(0.1, 20, ROWS), account=account)
    savings = savings.assign(regular_premium=account * random.choice([0, 0, 0.05], ROWS))
    guaranteed = account * random.lognormal(-0.05, 0.2, ROWS)
    files = {
        "variable_annuity": savings.assign(guaranteed=guaranteed, equity=equity, cash=1 - equity),
        "unit_linked": savings,
        "indexed_pension": lives.assign(pension=account / 3, deferral=np.maximum(65 - lives.age, 0)),
    }
    for kind, rows in files.items():
        rows.round(2).to_csv(folder / f"{kind}.csv", index=False)
    return list(files)


def in_force(folder):
    run, rows = scenarium.run(EXAMPLE, DATE, out=folder, direct=True, workers=1), []
    for kind in write_files(folder):
        product, started = EXAMPLE.parent / f"products/{kind}_in_force.toml", time.process_time()
        kept = scenarium.value(
            run, product, overrides=[f"policies={folder}/{kind}.csv"], direct=True, workers=1
        ).figures
        seconds, megabytes = time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        errors = [kept[name]["percent"] for name in ("grouping_error", "guarantee_grouping_error") if name in kept]
        shown = " / ".join(f"{error:z.3f}" for error in errors)
        rows.append([kind, kept.get("model_points", ""), f"{seconds:.0f}", f"{megabytes:,.0f}", shown])
    print_table(["Product", "Model points", "Core-seconds", "Peak MB", "Grouping error, %: all / guarantees"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        in_force(Path(scratch))
