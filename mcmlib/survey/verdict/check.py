"""A released path. The code lives in `mcmsurvey.verdict.check`."""

from mcmsurvey.verdict.check import Verdict, check

__all__ = ["Verdict", "check"]
