"""A released path. The code lives in `mcmsurvey.verdict.sensitivity`."""

from mcmsurvey.verdict.sensitivity import describe, mission_risks

__all__ = ["describe", "mission_risks"]
