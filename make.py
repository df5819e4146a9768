"""Install what a job needs into .venv, and run it: `python make.py demo`, or on Windows `py make.py demo`.

The Makefile calls this too. It needs only the standard library, and no shell or symbolic link.
"""

import argparse
import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST, NEWEST = (3, 11), (3, 14)
BENCHMARKS = (
    *("speed", "scale", "accuracy", "balanced", "gate", "rates_models", "equity_models", "export", "liabilities"),
    *("papers", "in_force", "portfolio", "capital", "credit", "currencies", "backfill", "commands", "time_to_accuracy"),
)


def install():
    """Install everything, byte-compiled."""
    provide("test", "lint", "bench", "docs", compiled=True)


def demo(*flags):
    """Run the euro close of 31 March 2023 in demo/, and name its report."""
    provide()
    run("-P", "-m", "scenarium", "demo", "demo", *flags)


def test(*selection):
    """Run the tests, or those that pytest's arguments select."""
    provide("test")
    # Tests write and read their own text files in the default encoding, which on Windows is a narrow one.
    run("-m", "pytest", "-n", "2", "--dist", "loadfile", *selection, OPENBLAS_NUM_THREADS="1", PYTHONUTF8="1")


def lint():
    """Run ruff, mypy (for Linux and for Windows) and import-linter."""
    provide("lint")
    tree = str(package_tree())
    run("-m", "ruff", "check", ".")
    run("-m", "ruff", "format", "--check", ".")
    for platform in ("linux", "win32"):
        run("-m", "mypy", "--platform", platform, "--cache-dir", f".mypy_cache/{platform}", MYPYPATH=tree)
    run(program=PYTHON.with_stem("lint-imports"), PYTHONPATH=tree)


def docs():
    """Write the pages of keys from the code."""
    provide()
    run("docs/generate.py")


def site():
    """Build the manual in site/."""
    provide("docs")
    run("-m", "mkdocs", "build", "--strict")


def bench(*names):
    """Run the benchmarks, or those named."""
    provide("bench")
    for name in names or BENCHMARKS:
        run(f"benchmarks/{name}.py")


def constraints():
    """Pin the dependencies again."""
    provide_uv()
    scope = ("--universal", "--python-version", "{}.{}".format(*OLDEST), "--all-extras")
    plain = ("--quiet", "--no-header", "--no-annotate")
    run("-m", "uv", "pip", "compile", *scope, *plain, "pyproject.toml", "-o", "constraints.txt")


def wheel():
    """Build the wheel in dist/."""
    provide_uv()
    # setuptools would pack whatever an earlier build left there.
    shutil.rmtree(ROOT / "build/lib", ignore_errors=True)
    run("-m", "uv", "build", "--quiet", "--python", PYTHON, "--wheel")


JOBS = {job.__name__: job for job in (install, demo, test, lint, docs, site, bench, constraints, wheel)}


def provide(*extras, compiled=False):
    """Scenarium with these extras and any that it had."""
    stamp = VENV / "installed.json"
    pins = hashlib.sha256(b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")))
    had = json.loads(stamp.read_bytes()) if stamp.exists() and PYTHON.exists() else {"extras": []}
    wanted = {"root": str(ROOT), "pins": pins.hexdigest(), "extras": sorted({*had["extras"], *extras})}
    if wanted != had or compiled:
        provide_uv()
        project = ".[{}]".format(",".join(wanted["extras"])) if wanted["extras"] else "."
        # The demo imports half of the source. Compiling all of it first is quicker only when many cores share that.
        compiled = compiled or (os.cpu_count() or 1) >= 4
        options = ("--quiet", "--python", PYTHON, *(["--compile-bytecode"] if compiled else []))
        run("-m", "uv", "pip", "install", *options, "-c", "constraints.txt", "-e", project)
        draft = stamp.with_suffix(".draft")
        draft.write_text(json.dumps(wanted), encoding="utf-8")
        draft.replace(stamp)


def provide_uv():
    """uv installs the pinned stack in seconds. It lives inside the environment that it fills."""
    if PYTHON.exists() and PYTHON.with_stem("uv").exists():
        return
    if not PYTHON.exists() and not OLDEST <= sys.version_info[:2] <= NEWEST:
        found = "This is Python {}.{}. Scenarium needs {}.{} to {}.{}.".format(*sys.version_info[:2], *OLDEST, *NEWEST)
        sys.exit(f"{found} Name another, as in `python3.13 make.py demo`, or on Windows `py -3.13 make.py demo`.")
    if not PYTHON.exists():
        run("-m", "venv", VENV, program=sys.executable)
    elif not PYTHON.with_stem("pip").exists():  # It was interrupted, or another tool made it.
        run("-m", "ensurepip", "--default-pip")
    run("-m", "pip", "install", "--quiet", "--disable-pip-version-check", "uv")


def package_tree():
    """A folder that holds `scenarium` as it is installed. Where git made plain files of the links, it is a copy."""
    links, copy = ROOT / "typings/scenarium", ROOT / "build/typings/scenarium"
    if (links / "cli").is_dir():
        return links.parent
    shutil.rmtree(copy, ignore_errors=True)
    copy.mkdir(parents=True)
    for link in filter(Path.is_file, links.iterdir()):
        source = (links / link.read_text(encoding="utf-8")).resolve()
        (shutil.copytree if source.is_dir() else shutil.copy2)(source, copy / link.name)
    return copy.parent


def run(*words, program=PYTHON, **settings):
    environment = {**os.environ, **settings}
    # With this set, and nothing compiled at installation, every start would compile its imports again.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    shown = " ".join(map(str, (program, *words))).replace(f"{ROOT}{os.sep}", "")
    print(shown, file=sys.stderr, flush=True)
    with subprocess.Popen([str(word) for word in (program, *words)], cwd=ROOT, env=environment) as process:
        try:
            status = process.wait()
        except KeyboardInterrupt:  # The program got Ctrl-C too, and is left to end in its own way.
            status = process.wait() or 130
    if status:
        sys.exit(status)


def main():
    listing = "\n".join(f"  {name:12} {job.__doc__}" for name, job in JOBS.items())
    parser = argparse.ArgumentParser(epilog=f"jobs:\n{listing}", formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("job", choices=JOBS, metavar="JOB")
    parser.add_argument("more", nargs=argparse.REMAINDER, help="passed on by demo, test and bench")
    given = parser.parse_args()
    if given.more and JOBS[given.job] not in (demo, test, bench):
        parser.error(f"{given.job} takes no arguments")
    JOBS[given.job](*given.more)


if __name__ == "__main__":
    main()
