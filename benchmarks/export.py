"""Peak memory of exporting 10,000 monthly scenarios against 1,000, and the time of text layouts against Parquet's."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import DATE, EXAMPLE, calibrated, measured_command, print_table, with_parameters

import scenarium

FORMATS = sys.argv[1:] or ["csv", "parquet", "netcdf", "simbel", "prophet", "moodys", "xlsx"]
# A workbook of every series would take an hour to write, and no spreadsheet would open it.
CHOICES = {"xlsx": ["--times", "0-50:5", "--maturities", "10"]}
TIMED = [name for name in ("csv", "prophet", "moodys") if name in FORMATS]
ROUNDS = 3


def writing(run, name):
    """Seconds by the clock and of all threads, and megabytes: from reading the store to the file being on the disk."""
    with tempfile.TemporaryDirectory() as folder:
        clock, processor = time.perf_counter(), time.process_time()
        path = Path(scenarium.export(run.run, Path(folder, name), format=name).path)
        return time.perf_counter() - clock, time.process_time() - processor, path.stat().st_size / 1e6


def against_parquet(run):
    """In this process, as a command's start would flatter the ratio. Rounds are interleaved, and the best is kept."""
    names = ["parquet", *TIMED]
    best = np.min([[writing(run, name) for name in names] for _ in range(ROUNDS)], axis=0)
    rows = [
        [name, f"{size:,.0f}", f"{clock:.1f}", f"{clock / best[0, 0]:.2f}", f"{cpu:.1f}", f"{cpu / best[0, 1]:.2f}"]
        for name, (clock, cpu, size) in zip(names, best, strict=True)
    ]
    print_table(["Format", "MB written", "Seconds", "Times Parquet's", "CPU seconds", "Times Parquet's CPU"], rows)


def main():
    settings = with_parameters(calibrated({})) | {"simulation.outputs_per_year": 12, "simulation.sampling": "pseudo"}
    settings |= {"simulation.maturities": [1, 5, 10, 20]}
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        runs = [
            scenarium.run(
                EXAMPLE, DATE, out=f"{folder}/runs", overrides=settings | {"simulation.scenarios": n}, direct=True
            )
            for n in (1000, 10_000)
        ]
        against_parquet(runs[1])  # first, so that no command below has to compile
        for name in FORMATS:
            words = ["--format", name, "--to", Path(folder, name), "--overwrite", *CHOICES.get(name, [])]
            (_, small), (seconds, large) = (measured_command("export", run.run, *words) for run in runs)
            rows.append([name, f"{small:.0f}", f"{large:.0f}", f"{large / small:.2f}", f"{seconds:.0f}"])
    print_table(["Format", "MB for 1,000", "MB for 10,000", "Ratio", "Seconds for 10,000"], rows)


if __name__ == "__main__":
    main()
