"""A released path. The code lives in `curves` and in `mcmsurvey.show.errors_at_sea`."""

from mcmlib.show.curves import convergence
from mcmsurvey.show.errors_at_sea import missions

__all__ = ["convergence", "missions"]
