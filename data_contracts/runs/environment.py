"""What, besides its inputs, a run's numbers can depend on, and who made it."""

import getpass
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

_LIBRARIES = (
    *("scenarium", "numpy", "scipy", "numba", "llvmlite", "pandas", "xarray", "zarr", "numcodecs"),
    *("dask", "prefect", "great-expectations", "matplotlib"),
)


@cache
def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


@cache
def machine() -> dict[str, str]:
    """numpy's exponential gives other last bits with other vector instructions."""
    build: Any = np.show_config(mode="dicts")
    return {
        "system": platform.platform(),
        "processor": _processor(),
        "vector_instructions": " ".join(build["SIMD Extensions"].get("found", [])),
    }


def user() -> str:
    try:
        return getpass.getuser()
    except (ImportError, KeyError, OSError):
        return "unknown"


def _processor() -> str:
    description = Path("/proc/cpuinfo")
    lines = description.read_text("utf-8", "replace").splitlines() if description.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())
