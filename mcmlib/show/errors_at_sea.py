"""A released path. The code lives in `mcmsurvey.show.errors_at_sea`."""

from mcmsurvey.show.errors_at_sea import convergence, missions

__all__ = ["convergence", "missions"]
