"""What is slow to start, started before it is needed. This module imports none of it."""

import os
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path

from scenarium.data_contracts.checks import checker
from scenarium.flows.temporary_server import TemporaryServer

_servers: list[TemporaryServer] = []


def _prepare_kernels() -> None:
    import_module("numba.core.registry").cpu_target.target_context.refresh()


def _prepare_run_report() -> None:
    from scenarium.tasks.reporting.pages import compile_templates

    compile_templates(("run", "page", "parts", "returns", "tables_read"))


# In small pieces, so that none holds up the next check for long.
_CHORES: list[Callable[[], object]] = [
    _prepare_kernels,
    partial(import_module, "dask.array"),
    *(partial(import_module, f"matplotlib.{name}") for name in ("text", "axes", "figure", "backends.backend_svg")),
    _prepare_run_report,
]


def begin(with_server: bool = False, only_checks: bool = False) -> None:
    """For a command that will check tables, before it imports anything."""
    if with_server and not may_name_a_server():
        temporary_server()
    checker.start([] if only_checks else _CHORES)


def warm_up() -> None:
    """For a process that has time to spare."""
    for chore in _CHORES:
        chore()
    checker.prepare()


def temporary_server(settings: Mapping[str, str] | None = None) -> TemporaryServer:
    if not _servers:
        _servers.append(TemporaryServer(settings))
    return _servers[0]


def may_name_a_server() -> bool:
    """False where Prefect's settings surely name none. Reading them in earnest takes seconds."""
    if os.environ.get("PREFECT_API_URL") or "prefect.settings" in sys.modules:
        return True
    profiles = (
        os.environ.get("PREFECT_PROFILES_PATH") or f"{os.environ.get('PREFECT_HOME', '~/.prefect')}/profiles.toml"
    )
    signs = {profiles: b"api_url", ".env": b"prefect_", "prefect.toml": b"", "pyproject.toml": b"tool.prefect"}
    for name, sign in signs.items():
        with suppress(OSError, RuntimeError):
            if sign in Path(name).expanduser().read_bytes().lower():
                return True
    return False
