"""Minimum-time mine countermeasure surveys.

The names in `__all__` are the stable interface. Each loads on first use, so that importing the
package, and with it `mcm --help`, costs nothing.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "InputError": "errors",
    "RiskNotMetError": "errors",
    "SolveError": "errors",
    "Area": "model.area",
    "Scenario": "model.scenario",
    "paper_scenario": "model.scenario",
    "Sensor": "model.sensor",
    "Vehicle": "model.vehicle",
    "Zone": "model.zone",
    "check": "survey.verdict.check",
    "true_risk": "risk.estimate",
    "solve_naive": "control.relaxation",
    "solve_relaxed": "control.relaxation",
    "plan": "survey.planner.search",
    "sweep": "study.sweep",
    "read_scenario": "survey.read.scenario",
    "read_track": "survey.read.tracks",
    "write_survey": "survey.write.summary",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mcmlib' has no attribute {name!r}")
    return getattr(import_module(f"mcmlib.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
