"""The cache of compiled kernels: in real processes, on a small copy of the package."""

import importlib
import json
import os
import pkgutil
import runpy
import shutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path
from types import ModuleType

import numba
import numpy as np
import pytest
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher

from scenarium import models
from scenarium.models.kernel_identity import UnknownIdentityError, identity
from scenarium.models.numerics import inlined, kernel
from support.commands import replace_in
from support.data import ROOT
from support.systems import not_on_windows

FILES = ("__init__", "numerics", "kernel_cache", "kernel_identity", "liabilities/__init__", "liabilities/french_rules")
CALLER = """
from scenarium.models.liabilities.french_rules import legal_profit_sharing
from scenarium.models.numerics import kernel

@kernel
def owed(income):
    return legal_profit_sharing(income, 0.0, 0.0, 0.0)[0]
"""
SCRIPT = """
import json, sys
from scenarium.models.caller import owed
print(flush=True)
sys.stdin.read()
print(json.dumps([owed(100.0), "loaded" if owed.stats.cache_hits else "compiled"]))
"""
FOLDER = "scenarium-kernels" if os.name == "nt" else f"scenarium-kernels-{os.geteuid()}"


class Installation:
    """Nothing can be made below a file, even by root: that is how a place is made read-only here."""

    def __init__(self, root):
        self.root, self.models = root, root / "scenarium/models"
        (self.models / "liabilities").mkdir(parents=True)
        for name in FILES:
            shutil.copy(ROOT / f"models/{name}.py", self.models / f"{name}.py")
        (self.models / "caller.py").write_text(CALLER)
        for file in (root / "scenarium/__init__.py", root / "file"):
            file.touch()
        self.places = {name: str(root / "file/below") for name in ("HOME", "XDG_CACHE_HOME", "TMPDIR")}

    def start(self):
        """Returns once the package is imported, and before anything is compiled."""
        environment = os.environ | self.places | {"PYTHONPATH": str(self.root), "NUMBA_CACHE_DIR": ""}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        process = subprocess.Popen([sys.executable, "-B", "-c", SCRIPT], cwd=self.root, env=environment, **pipes)
        process.stdout.readline()
        return process

    def run(self):
        return finished(self.start())[0]

    def cache_module(self):
        return runpy.run_path(str(self.models / "kernel_cache.py"))


def finished(*processes):
    for process in processes:
        process.stdin.close()
    results = []
    for process in processes:
        with process:
            results.append(json.loads(process.stdout.read()))
    return results


@pytest.fixture
def copy(tmp_path):
    return Installation(tmp_path)


@not_on_windows("owners or modes, and has other places")
def test_an_edit_to_a_called_rule_changes_the_result_even_under_a_running_process(copy):
    before = copy.start()
    replace_in(copy.models / "liabilities/french_rules.py", "0.85 * financial", "1.00 * financial")
    assert finished(before) == [[85, "compiled"]]
    together = finished(copy.start(), copy.start())
    assert [value for value, _ in together] == [100, 100]
    assert copy.run() == [100, "loaded"]
    assert len(list((copy.models / "__pycache__" / FOLDER).iterdir())) == 4


@not_on_windows("owners or modes, and has other places")
def test_it_runs_with_nowhere_to_write(copy):
    (copy.models / "__pycache__").touch()
    files = set(copy.root.rglob("*"))
    assert copy.run() == [85, "compiled"]
    assert set(copy.root.rglob("*")) == files


@not_on_windows("owners or modes, and has other places")
def test_the_first_private_and_writable_place_is_taken(copy, monkeypatch):
    given, _, home, temporary = places = [
        copy.root / name for name in ("given", "scenarium/models/__pycache__", "home/.cache", "tmp")
    ]
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(given))
    monkeypatch.setenv("HOME", str(home.parent))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv("TMPDIR", str(temporary))
    spoilers = (
        lambda folder: folder.chmod(0o770),
        lambda folder: folder.rmdir() or folder.touch(),
        lambda folder: folder.rmdir() or folder.symlink_to(copy.root),
        lambda folder: os.chown(folder, 12345, -1) if os.geteuid() == 0 else folder.chmod(0o707),
    )
    for place, spoil in zip(places, spoilers, strict=True):
        folder = copy.cache_module()["_folder"]()
        assert (folder, folder.stat().st_mode & 0o777) == (place / FOLDER, 0o700)
        spoil(folder)
    assert copy.cache_module()["_folder"]() is None


def test_without_owners_the_cache_is_in_the_users_profile(copy, monkeypatch):
    monkeypatch.delattr(os, "geteuid", raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(copy.root / "file/below"))
    monkeypatch.setenv("LOCALAPPDATA", str(copy.root / "Local"))
    folder = copy.cache_module()["_folder"]()
    assert (folder, list(folder.iterdir())) == (copy.root / "Local/scenarium-kernels", [])


@pytest.fixture
def folder(copy, monkeypatch):
    """A cache of the test's own, and a new dispatcher's view of it."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(copy.root))
    module = copy.cache_module()

    def loads():
        double = numba.njit(lambda x: 2 * x)
        double._cache = module["KernelCache"](double)
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    assert (loads(), loads()) == (False, True)
    return copy.root / FOLDER, loads, module["MOST_FILES"]


@not_on_windows("owners or modes, and has other places")
def test_a_damaged_or_exposed_file_is_not_loaded(folder):
    path, loads, _ = folder
    (file,) = path.iterdir()
    for spoil in (lambda: file.write_bytes(file.read_bytes()[:-9]), lambda: file.chmod(0o666)):
        spoil()
        assert (loads(), loads()) == (False, True)
    path.chmod(0o777)
    assert not loads()


def test_the_least_recently_used_files_are_dropped(folder):
    path, loads, most = folder
    (file,) = path.iterdir()
    file.unlink()
    for age in range(most + 5):
        (path / f"{age}.kernel").touch()
        os.utime(path / f"{age}.kernel", (1e6 - age,) * 2)
    assert not loads()
    assert {each.name for each in path.iterdir()} == {file.name, *(f"{age}.kernel" for age in range(most - 1))}


def defined(share=0.85, table=(1.0, 2.0), floor=0.0, default=1.0, fields="low high", term="x"):
    rules = ModuleType("rules")
    rules.FLOOR = floor
    names = {"SHARE": share, "TABLE": np.array(table), "rules": rules, "Pair": namedtuple("Pair", fields)}
    exec(f"def part(x, y={default}): return [SHARE * {term} for _ in TABLE][0] + y + rules.FLOOR", names)
    exec("def whole(x): return part(x) + Pair(1, 2).low", names)
    names["part"] = inlined(names["part"])
    return kernel(names["whole"])


@pytest.mark.parametrize(
    "change",
    [{"share": 1.0}, {"table": (1.0, 3.0)}, {"floor": -0.0}, {"default": 2.0}, {"fields": "high low"}, {"term": "-x"}],
    ids=str,
)
def test_whatever_a_kernel_reads_is_part_of_its_identity(change):
    assert identity(defined()) == identity(defined()) != identity(defined(**change))


def test_the_fields_of_an_argument_are_part_of_it_too():
    one, other = (numba.typeof(namedtuple("Pair", fields)(1.0, 2.0)) for fields in ("low high", "high low"))
    assert identity(defined(), one) != identity(defined(), other)


def test_an_unknown_or_changed_constant_is_not_cached():
    with pytest.raises(UnknownIdentityError, match="no known kind"):
        identity(defined(share=Path()))
    identity(whole := defined())
    for share in (1.0, 0.85):
        whole.py_func.__globals__["SHARE"] = share
        with pytest.raises(UnknownIdentityError, match="has changed"):
            identity(whole)


def test_every_kernel_has_an_identity_of_its_own():
    modules = [importlib.import_module(m.name) for m in pkgutil.walk_packages(models.__path__, "scenarium.models.")]
    kernels = {value for module in modules for value in vars(module).values() if isinstance(value, Dispatcher)}
    assert len({identity(each) for each in kernels}) == len(kernels) > 50
    assert not any(isinstance(each._cache, FunctionCache) for each in kernels)


def test_other_packages_keep_numbas_own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert numba.njit(cache=True)(lambda x: x + 1)(1) == 2
    assert {path.suffix for path in tmp_path.rglob("*.*")} == {".nbi", ".nbc"}
