"""Scenarium: an economic scenario generator for life insurers."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

# Prefect and Great Expectations read these at import. A value that the user has set is left alone.
for _name, _value in {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW": "ignore",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
    "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}.items():
    os.environ.setdefault(_name, _value)

if TYPE_CHECKING:
    from scenarium._auditing import approve, list_runs, pack, verify
    from scenarium._exchange import export
    from scenarium._inspection import diff, open_scenarios, replay
    from scenarium._market import calibrate, check, curve, simulate
    from scenarium._products import value
    from scenarium._runs import backfill, run
    from scenarium._studies import study_capital, study_change, study_convergence, study_models, study_sensitivities
    from scenarium._validation import validate
    from scenarium.data_contracts.findings import DamagedRunError, Finding, InputError
    from scenarium.examples import copy_example
    from scenarium.tasks.calibration.result import Calibration
    from scenarium.tasks.publication.result import RunResult

__all__ = [
    "Calibration",
    "DamagedRunError",
    "Finding",
    "InputError",
    "RunResult",
    "approve",
    "backfill",
    "calibrate",
    "check",
    "copy_example",
    "curve",
    "diff",
    "export",
    "list_runs",
    "open_scenarios",
    "pack",
    "replay",
    "run",
    "simulate",
    "study_capital",
    "study_change",
    "study_convergence",
    "study_models",
    "study_sensitivities",
    "validate",
    "value",
    "verify",
]

# The modules here begin with an underscore, so that importing one never hides a function of the same name.
_NAMES_BY_MODULE = {
    "_auditing": ("approve", "list_runs", "pack", "verify"),
    "_exchange": ("export",),
    "_inspection": ("diff", "open_scenarios", "replay"),
    "_market": ("calibrate", "check", "curve", "simulate"),
    "_products": ("value",),
    "_runs": ("backfill", "run"),
    "_studies": ("study_capital", "study_change", "study_convergence", "study_models", "study_sensitivities"),
    "_validation": ("validate",),
    "data_contracts.findings": ("DamagedRunError", "Finding", "InputError"),
    "examples": ("copy_example",),
    "tasks.calibration.result": ("Calibration",),
    "tasks.publication.result": ("RunResult",),
}
_HOMES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `scenarium --help` answers at once."""
    if name not in __all__:
        raise AttributeError(f"module 'scenarium' has no attribute {name!r}")
    return getattr(import_module(f"scenarium.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
