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
    from scenarium.data_contracts.findings import DamagedRunError, Finding, InputError
    from scenarium.examples import copy_example
    from scenarium.flows.auditing import approve, diff, list_runs, open_scenarios, pack, replay, verify
    from scenarium.flows.export import export
    from scenarium.flows.interface import backfill, calibrate, check, curve, run, simulate
    from scenarium.flows.outside import validate
    from scenarium.flows.pipeline import RunResult
    from scenarium.flows.studies import study_capital, study_convergence, study_models, study_sensitivities
    from scenarium.flows.valuation import value
    from scenarium.tasks.calibration.result import Calibration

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
    "study_convergence",
    "study_models",
    "study_sensitivities",
    "validate",
    "value",
    "verify",
]

_HOMES = {
    "Calibration": "tasks.calibration.result",
    "DamagedRunError": "data_contracts.findings",
    "Finding": "data_contracts.findings",
    "InputError": "data_contracts.findings",
    "RunResult": "flows.pipeline",
    "copy_example": "examples",
    "export": "flows.export",
    "validate": "flows.outside",
    "value": "flows.valuation",
    **dict.fromkeys(("study_capital", "study_convergence", "study_models", "study_sensitivities"), "flows.studies"),
    **dict.fromkeys(("approve", "diff", "list_runs", "open_scenarios", "pack", "replay", "verify"), "flows.auditing"),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `scenarium --help` answers at once."""
    if name not in __all__:
        raise AttributeError(f"module 'scenarium' has no attribute {name!r}")
    return getattr(import_module(f"scenarium.{_HOMES.get(name, 'flows.interface')}"), name)


def __dir__() -> list[str]:
    return __all__
