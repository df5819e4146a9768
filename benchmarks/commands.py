"""How long a user waits for each command, with warm caches. The unit is the import of Great Expectations."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from common import DATE, EXAMPLE, best_times, print_table

UNIT = '`python -c "import great_expectations"`'


def main(folder):
    environment = {k: v for k, v in os.environ.items() if k not in ("PREFECT_API_URL", "PYTHONDONTWRITEBYTECODE")}
    environment["PREFECT_HOME"] = str(folder / "prefect")

    def python(*words):
        line = [sys.executable, *map(str, words)]
        return partial(subprocess.check_output, line, env=environment, cwd=folder, stderr=subprocess.DEVNULL)

    scenarium = partial(python, "-m", "scenarium")
    example = partial(scenarium, "run", EXAMPLE, "--date", DATE)
    run = json.loads(example("--direct", "--json")())["run"]
    work = {
        UNIT: python("-c", "import great_expectations"),
        "`--help`": scenarium("--help"),
        "`list`": scenarium("list"),
        "`verify` of one run": scenarium("verify", run),
        "`value`, with-profits": scenarium("value", run, EXAMPLE.parent / "products/with_profits.toml", "--out", "new"),
        "`run --direct`": example("--direct", "--out", "new"),
        "`run`, on a temporary Prefect server": example("--out", "new"),
    }
    # Nothing is ever found to be there already.
    took = best_times(work, before=partial(shutil.rmtree, folder / "new", ignore_errors=True))
    rows = [[name, f"{seconds:.1f}", f"{seconds / took[UNIT]:.2f}"] for name, seconds in took.items()]
    print_table(["Command", "Seconds", "In units of the import"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
