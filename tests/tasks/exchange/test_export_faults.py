"""An export that is killed or finds no room leaves nothing that misleads."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import scenarium
from scenarium.tasks.exchange.formats import FORMATS
from support.data import ROOT
from support.systems import not_on_windows

RUN = next(ROOT.glob("tests/format_1/eur/*/*"))
# In a process of its own, for the kernel's real refusal of a write and a real kill. It prints each exit status.
FAULTS = """
import contextlib, gc, io, itertools, json, os, resource, signal, sys
import netCDF4, scenarium, xlsxwriter
from scenarium.cli.main import app

run, *formats = sys.argv[1:]
scenarium.export

def export(format, to, scenarios):
    with contextlib.redirect_stdout(io.StringIO()):
        words = ["export", run, "--format", format, "--to", to, "--scenarios", scenarios, "--overwrite"]
        return app(words, standalone_mode=False)

def in_child(work):
    if not (child := os.fork()):
        os._exit(work() or 0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

def killed(format, step):
    export(format, to := f"killed/{format}-{step}/set", "1-2")
    renames = itertools.count()
    sys.addaudithook(lambda event, _: event == "os.rename" and next(renames) == step and signal.raise_signal(9))
    return export(format, to, "1-4")

statuses = {f"{f}-{step}": in_child(lambda: killed(f, step)) for f in ("csv", "simbel") for step in range(5)}
for format in formats:
    export(format, f"full/{format}/set", "1-2")
gc.freeze()
for format, room in itertools.product(formats, (0, 500)):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, -1))
    statuses[f"{format}, {room} bytes"] = export(format, f"full/{format}/set", "1-32")
    gc.collect()
print(json.dumps(statuses))
"""


@pytest.fixture(scope="module")
def faults(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    words = [sys.executable, "-B", "-c", FAULTS, RUN, *FORMATS]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return folder, json.loads(done.stdout), done.stderr


def scenarios_in(export):
    assert scenarium.verify(export).ok
    return json.loads(Path(f"{export}.export.json").read_text())["scenarios"]


@not_on_windows("fork, or limit on a file's size")
@pytest.mark.parametrize("format", ["csv", "simbel"])
def test_a_killed_overwrite_never_leaves_an_export_beside_another_receipt(faults, format):
    folder, statuses, _ = faults
    assert [statuses[f"{format}-{step}"] for step in range(5)] == [-9, -9, -9, -9, 0]
    exports = [folder / "killed" / f"{format}-{step}" / "set" for step in range(5)]
    assert [scenarios_in(path) if path.exists() else None for path in exports] == [2, None, None, None, 4]
    for path in exports:
        scenarium.export(RUN, path, format=format, scenarios="1-6", overwrite=True)
        assert scenarios_in(path) == 6


@not_on_windows("fork, or limit on a file's size")
@pytest.mark.parametrize("format", FORMATS)
def test_no_room_is_said_plainly_and_the_old_export_stays(faults, format):
    folder, statuses, errors = faults
    assert [statuses[f"{format}, {room} bytes"] for room in (0, 500)] == [1, 1]
    assert errors.count(f"{os.strerror(errno.EFBIG)}: 'full/{format}/set'") == 2, errors
    assert "Traceback" not in errors
    assert sorted(path.name for path in (folder / "full" / format).iterdir()) == ["set", "set.export.json"]
    assert scenarios_in(folder / "full" / format / "set") == 2


@not_on_windows("error of its own for a folder in the way")
def test_a_swap_that_fails_puts_the_old_export_back(tmp_path):
    (tmp_path / "set").write_text("old")
    (tmp_path / "set.export.json").mkdir()
    with pytest.raises(IsADirectoryError):
        scenarium.export(RUN, tmp_path / "set", overwrite=True)
    assert (tmp_path / "set").read_text() == "old"
