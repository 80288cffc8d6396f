"""Minimum-time mine countermeasure surveys.

The names in `__all__` are the stable interface. Each loads on first use, so that importing the
package, and with it `mcm --help`, costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from mcmlib.errors import InputError, RiskNotMetError, SolveError
from mcmlib.interrupts import interruptible as _interruptible

__version__ = "0.2.0"

__all__ = [
    "Area", "InputError", "RiskNotMetError", "Scenario", "Sensor", "SolveError", "Uncertainty",
    "Vehicle", "Zone", "check", "paper_scenario", "plan", "read_scenario", "read_track",
    "solve_naive", "solve_relaxed", "sweep", "true_risk", "write_survey",
]  # fmt: skip

if TYPE_CHECKING:
    from mcmlib.control.relaxation import solve_naive, solve_relaxed
    from mcmlib.model.area import Area
    from mcmlib.model.scenario import Scenario, paper_scenario
    from mcmlib.model.sensor import Sensor
    from mcmlib.model.uncertainty import Uncertainty
    from mcmlib.model.vehicle import Vehicle
    from mcmlib.model.zone import Zone
    from mcmlib.risk.estimate import true_risk
    from mcmlib.study.sweep import sweep
    from mcmlib.survey.planner.search import plan
    from mcmlib.survey.read.scenario import read_scenario
    from mcmlib.survey.read.tracks import read_track
    from mcmlib.survey.verdict.check import check
    from mcmlib.survey.write.summary import write_survey
else:
    _HOMES = {
        "solve_naive": "control.relaxation",
        "solve_relaxed": "control.relaxation",
        "Area": "model.area",
        "Scenario": "model.scenario",
        "paper_scenario": "model.scenario",
        "Sensor": "model.sensor",
        "Uncertainty": "model.uncertainty",
        "Vehicle": "model.vehicle",
        "Zone": "model.zone",
        "true_risk": "risk.estimate",
        "sweep": "study.sweep",
        "plan": "survey.planner.search",
        "read_scenario": "survey.read.scenario",
        "read_track": "survey.read.tracks",
        "check": "survey.verdict.check",
        "write_survey": "survey.write.summary",
    }

    @_interruptible()
    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'mcmlib' has no attribute {name!r}")
        return getattr(import_module(f"mcmlib.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted(__all__)
