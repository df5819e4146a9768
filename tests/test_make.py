"""make.py, with the programs that it would start written down instead."""

import importlib.util
import re
import shutil
import subprocess
import tomllib

import pytest

from support.data import ROOT


@pytest.fixture
def make(tmp_path):
    for name in ("make.py", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    specification = importlib.util.spec_from_file_location("make", tmp_path / "make.py")
    specification.loader.exec_module(module := importlib.util.module_from_spec(specification))
    module.PYTHON.parent.mkdir(parents=True)
    for name in ("python", "uv"):
        module.PYTHON.with_stem(name).touch()
    module.installed = []
    module.run = lambda *words, **_: module.installed.extend(words[-1:] if "install" in words else ())
    return module


def test_a_job_installs_what_it_lacks_and_no_more(make):
    for job in (make.demo, make.docs, make.site, make.demo, make.test, make.site):
        job()
    (make.ROOT / "constraints.txt").write_text("numpy==2.5")
    make.demo()
    assert make.installed == [".", ".[docs]", ".[docs,test]", ".[docs,test]"]


def test_it_agrees_with_the_makefile_and_the_project(make):
    (jobs,) = re.findall(r"JOBS := (.*)", (ROOT / "Makefile").read_text(encoding="utf-8"))
    assert jobs.split() == list(make.JOBS)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["requires-python"] == f">=3.{make.OLDEST[1]},<3.{make.NEWEST[1] + 1}"


def test_links_that_git_made_plain_files_still_give_the_whole_package(make):
    (links := make.ROOT / "typings/scenarium").mkdir(parents=True)
    for name, source in {"cli": "cli/main.py", "__init__.py": "api/__init__.py"}.items():
        (make.ROOT / source).parent.mkdir()
        (make.ROOT / source).write_text(source)
        (links / name).write_text(f"../../{source.removesuffix('/main.py')}")
    tree = make.package_tree() / "scenarium"
    assert [(tree / name).read_text() for name in ("cli/main.py", "__init__.py")] == ["cli/main.py", "api/__init__.py"]


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="this is no git checkout")
def test_git_on_windows_changes_no_byte():
    stored = next(ROOT.glob("tests/format_1/eur/*/*/manifest.json")).relative_to(ROOT).as_posix()
    for name in (stored, "examples/eur-2023-03-31/config.toml", "LICENSE"):
        as_on_windows = ["git", "-c", "core.autocrlf=true", "cat-file", "--filters", f":{name}"]
        as_committed = ["git", "cat-file", "blob", f":{name}"]
        assert len({subprocess.check_output(words, cwd=ROOT) for words in (as_on_windows, as_committed)}) == 1
