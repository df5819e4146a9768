import json
import subprocess
import sys
from pathlib import Path

import pytest

from support.commands import command, flags, replace_in
from support.data import DATE, EXAMPLE, MARKET, QUICK


def test_help_imports_nothing_heavy():
    script = "import sys, scenarium.cli.main; print({'numpy', 'pydantic', 'prefect'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def test_demo_runs_twice_and_never_overwrites_an_edit(tmp_path):
    words = ("demo", tmp_path, "--direct", *flags(QUICK))
    first, second = command(*words), command(*words)
    assert (first.exit_code, second.exit_code) == (0, 0)
    assert "Deflator: mean martingale gap" in first.stdout
    assert "simulate" in first.stderr
    assert "Published earlier" in second.stdout
    replace_in(tmp_path / "config.toml", "seed = 1", "seed = 2")
    assert command(*words).exit_code == 2
    assert "seed = 2" in (tmp_path / "config.toml").read_text()


def test_check_and_curve():
    assert command("check", EXAMPLE, "--date", DATE).stdout == "The inputs pass, with no warnings.\n"
    lines = command("curve", EXAMPLE, "--date", DATE).stdout.splitlines()
    assert (len(lines), lines[0], lines[20]) == (151, "maturity,zero_rate", "20,0.026740000000")


def test_a_rejected_run_is_kept_apart_and_exits_1_each_time(tmp_path):
    words = ("run", EXAMPLE, "--date", DATE, "--out", tmp_path, "--direct", "--json")
    for _ in range(2):
        done = command(*words, *flags(QUICK | {"validation.swaption_fit_bp": 1}))
        result = json.loads(done.stdout)
        assert (done.exit_code, result["status"]) == (1, "rejected")
    assert Path(result["run"]).parent == tmp_path / ".rejected" / "eur" / DATE
    assert Path(result["run"], "report.html").exists()
    assert not (tmp_path / "eur").exists()


IMPOSSIBLE = '"rates/equity" = 0.9\n"rates/property" = 0.9\n"equity/property" = -0.9'


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        (f"{MARKET}/swaptions.csv", "1,2,0.0125", "1,2,1.25", "swaptions.csv, row 3: normal_vol = 1.25 is outside"),
        ("config.toml", "swaptions.csv", "absent.csv", "absent.csv: The file does not exist"),
        ("config.toml", "seed = 1", "sead = 1", "simulation.sead: Unknown key. Did you mean seed?"),
        ("config.toml", '"rates/equity" = 0.20', IMPOSSIBLE, "equity/property = -0.9"),
        ("config.toml", "seed = 1", "seed = one", "not valid TOML"),
    ],
)
def test_a_mistake_exits_2_with_its_cause_and_publishes_nothing(config, tmp_path, file, old, new, words):
    replace_in(config.parent / file, old, new)
    done = command("run", config, "--date", DATE, "--out", tmp_path / "runs", "--direct", "--json")
    assert (done.exit_code, json.loads(done.stdout)["status"]) == (2, "error")
    assert words in done.stderr
    assert not list(tmp_path.rglob("manifest.json"))
    assert command("check", config, "--date", DATE).exit_code == 2


def test_a_date_must_be_a_date():
    done = command("check", EXAMPLE, "--date", "31/03/2023")
    assert (done.exit_code, "YYYY-MM-DD" in done.stderr) == (2, True)


def test_curve_draws_itself(tmp_path):
    assert command("curve", EXAMPLE, "--date", DATE, "--plot", tmp_path / "curve.png").exit_code == 0
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
    assert command("curve", EXAMPLE, "--date", DATE, "--plot", tmp_path / "curve.doc").exit_code == 2


def test_a_run_too_large_for_the_disk_is_refused_at_once(tmp_path):
    overrides = QUICK | {"simulation.scenarios": 10**9, "simulation.years": 150, "simulation.outputs_per_year": 4}
    done = command("run", EXAMPLE, "--date", DATE, "--out", tmp_path, "--direct", *flags(overrides))
    assert (done.exit_code, "GB free" in done.stderr) == (2, True)
