"""Beyond the paper: certified survey plans for any waters, and the files that go in and out.

It builds on `mcmlib`, which offers the same five names. Each loads on first use, so that reading a
file does not wait for the planner.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from mcmlib.interrupts import interruptible as _interruptible

__all__ = ["check", "plan", "read_scenario", "read_track", "write_survey"]

if TYPE_CHECKING:
    from mcmsurvey.planner.search import plan
    from mcmsurvey.read.scenario import read_scenario
    from mcmsurvey.read.tracks import read_track
    from mcmsurvey.verdict.check import check
    from mcmsurvey.write.summary import write_survey
else:
    _HOMES = {
        "check": "mcmsurvey.verdict.check",
        "plan": "mcmsurvey.planner.search",
        "read_scenario": "mcmsurvey.read.scenario",
        "read_track": "mcmsurvey.read.tracks",
        "write_survey": "mcmsurvey.write.summary",
    }

    @_interruptible()
    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'mcmsurvey' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return sorted(__all__)
