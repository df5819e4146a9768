"""What each command imports and starts. How long that takes is measured in benchmarks/commands.py."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from scenarium.flows.head_start import may_name_a_server
from support.runs import DATE, ledger, small_config

SLOW = {"numba", "scipy", "pandas", "xarray", "zarr", "dask", "matplotlib", "great_expectations", "prefect"}
WATCHED = """
import atexit, sys
from scenarium.cli.main import main
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
main()
"""
PRODUCT = 'kind = "unit_linked"\npremium = 1\nterm = 2\nfund.equity = 1'


def imported_by(*words):
    done = subprocess.run([sys.executable, "-c", WATCHED, *map(str, words)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout, set(done.stderr.splitlines()[-1].split())


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("start")
    config, out = small_config(folder), folder / "runs"
    printed, modules = imported_by("run", config, "--date", DATE, "--out", out, "--direct", "--json")
    return config, out, json.loads(printed)["run"], modules


@pytest.mark.skipif(os.cpu_count() == 1, reason="with one core the checks run in the same process")
def test_a_direct_run_leaves_great_expectations_to_another_process(made):
    assert "numba" in made[3]
    assert not made[3] & {"great_expectations", "prefect", "distributed"}


def test_list_and_verify_import_no_slow_library(made):
    _, out, run, _ = made
    for words, shown in ((("list", "--out", out), Path(run).name), (("verify", run), "Verified")):
        printed, modules = imported_by(*words)
        assert (shown in printed, modules & SLOW) == (True, set())


def test_a_valuation_needs_no_prefect_where_no_server_is_named(made, tmp_path):
    (product := tmp_path / "savings.toml").write_text(PRODUCT)
    printed, modules = imported_by("value", made[2], product, "--out", tmp_path)
    assert ("best_estimate" in printed, "prefect" in modules) == (True, False)
    assert ledger(tmp_path)[-1]["prefect_flow_run"] is None


@pytest.mark.parametrize(
    ("file", "text", "expected"),
    [
        ("home/profiles.toml", '[profiles.work]\nPREFECT_API_URL = "http://127.0.0.1:4200/api"', True),
        ("home/profiles.toml", '[profiles.work]\nPREFECT_LOGGING_LEVEL = "INFO"', False),
        (".env", "PREFECT_API_URL=http://127.0.0.1:4200/api", True),
        ("prefect.toml", "[api]", True),
        ("pyproject.toml", "[tool.prefect.api]", True),
        ("pyproject.toml", "[tool.ruff]", False),
    ],
)
def test_a_server_may_be_named_wherever_prefect_reads_settings(tmp_path, monkeypatch, file, text, expected):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "home"))
    monkeypatch.delitem(sys.modules, "prefect.settings", raising=False)
    (tmp_path / "home").mkdir()
    assert not may_name_a_server()
    (tmp_path / file).write_text(text)
    assert may_name_a_server() == expected
