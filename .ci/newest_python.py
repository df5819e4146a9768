"""Print the path of the newest CPython on this machine that Scenarium supports. Nothing is downloaded."""

import json
import os
import re
import runpy
import subprocess
from pathlib import Path

MAKE = runpy.run_path(str(Path(__file__).parents[1] / "make.py"))
_ABOUT = """
import ensurepip, json, sys, sysconfig
usual = sys.implementation.name == "cpython" and not sysconfig.get_config_var("Py_GIL_DISABLED")
released = sys.version_info.releaselevel == "final"
print(json.dumps([sys.version_info[:3], sys.executable] if usual and released else None))
"""


def answer(*words):
    """None from a program that is absent or fails, as a pyenv shim does for a version that is not selected."""
    try:
        return json.loads(subprocess.run(words, capture_output=True, check=True, timeout=60).stdout)
    except (OSError, ValueError, subprocess.SubprocessError):
        return None


def candidates():
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    for folder in (*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")):
        yield from (path for path in folder.glob("python3*") if re.fullmatch(r"python3(\.\d+)?", path.name))
    listing = ("python", "list", "--only-installed", "--offline", "--output-format", "json")
    yield from (Path(each["path"]) for each in answer(MAKE["PYTHON"].with_stem("uv"), *listing) or ())


def newest(paths):
    found = filter(None, (answer(path, "-I", "-c", _ABOUT) for path in {path.resolve() for path in paths}))
    return max(each for each in found if MAKE["OLDEST"] <= tuple(each[0][:2]) <= MAKE["NEWEST"])[1]


if __name__ == "__main__":
    print(newest(candidates()))
