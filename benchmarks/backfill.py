"""Every month-end from December 2015 to June 2026 in one command, through Prefect, beside the cost of one run alone."""

import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from common import best_times, print_table

RATES = Path(__file__).parents[2] / "shared" / "data" / "eiopa" / "eur_spot_rates.csv"
CONFIG = f"""
name = "eur"
currency = "EUR"
correlations = {{ "rates/equity" = 0.2 }}

[curve]
file = '{RATES}'
columns = {{ zero_rate = "spot_no_va" }}
last_liquid_point = 20
ufr = {{ 2015-01-01 = 0.042, 2018-01-01 = 0.0405, 2019-01-01 = 0.039, 2020-01-01 = 0.0375, 2021-01-01 = 0.036, \
2022-01-01 = 0.0345, 2024-01-01 = 0.033 }}

[rates]
model = "hull_white"
parameters = {{ mean_reversion = 0.04, volatility = 0.0117 }}

[assets.equity]
model = "heston"
parameters = {{ initial_variance = 0.027, mean_reversion = 0.17, long_run_variance = 0.07, vol_of_variance = 0.18, \
correlation = -0.79 }}

[assets.property]
model = "black_scholes"
parameters = {{ volatility = 0.075 }}
"""


def timed(folder, *words):
    started = time.perf_counter()
    done = subprocess.run([sys.executable, "-m", "scenarium", *words, "--json"], cwd=folder, stdout=subprocess.PIPE)
    return time.perf_counter() - started, json.loads(done.stdout)


def main():
    if not RATES.exists():
        print("Skipped: EIOPA's history is not in ../shared/data.")
        return
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config.toml").write_text(CONFIG)
        one = ("run", "config.toml", "--date", "2015-11-30", "--out")
        # The first fills the caches.
        alone = min(timed(folder, *one, out)[0] for out in ("first", "second"))
        unit = best_times({"": partial(subprocess.check_call, [sys.executable, "-c", "import great_expectations"])})[""]
        words = ("backfill", "config.toml", "--from", "2015-12-01", "--to", "2026-06-30")
        seconds, result = timed(folder, *words)
        again = min(timed(folder, *words)[0] for _ in range(3))
        verified = timed(folder, "verify", "runs")[1]["ok"]
    published = sum(month["status"] == "published" for month in result["months"])
    print(f"{published} of {len(result['months'])} published. The folder verifies: {verified}.")
    took = {"One month, by `run`": alone, f"The backfill of {published} months": seconds, "Asking again": again}
    rows = [[name, f"{each:.0f}", f"{each / unit:.1f}", f"{each / alone:.1f}"] for name, each in took.items()]
    print_table(["Through Prefect", "Seconds", "In units of the import", "In single runs"], rows)


if __name__ == "__main__":
    main()
