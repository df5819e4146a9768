"""Peak memory of exporting 10,000 monthly scenarios against 1,000, each in a process of its own."""

import sys
import tempfile
from pathlib import Path

from common import DATE, EXAMPLE, calibrated, measured_command, print_table, with_parameters

import scenarium

FORMATS = sys.argv[1:] or ["csv", "parquet", "netcdf", "simbel", "prophet", "moodys", "xlsx"]
# A workbook of every series would take an hour to write, and no spreadsheet would open it.
CHOICES = {"xlsx": ["--times", "0-50:5", "--maturities", "10"]}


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
        for name in FORMATS:
            words = ["--format", name, "--to", Path(folder, name), "--overwrite", *CHOICES.get(name, [])]
            (_, small), (seconds, large) = (measured_command("export", run.run, *words) for run in runs)
            rows.append([name, f"{small:.0f}", f"{large:.0f}", f"{large / small:.2f}", f"{seconds:.0f}"])
    print_table(["Format", "MB for 1,000", "MB for 10,000", "Ratio", "Seconds for 10,000"], rows)


if __name__ == "__main__":
    main()
