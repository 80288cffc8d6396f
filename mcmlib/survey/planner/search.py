"""A released path. The code lives in `mcmsurvey.planner.search`."""

from mcmsurvey.planner.search import Plan, plan

__all__ = ["Plan", "plan"]
