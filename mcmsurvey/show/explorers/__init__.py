"""The explorers of lessons 6 to 8. Each is one line in a cell: `explorers.planner()`."""

from mcmsurvey.show.explorers.one_day import bad_day
from mcmsurvey.show.explorers.plans import fleet, planner
from mcmsurvey.show.explorers.waters import draw_your_waters

__all__ = ["bad_day", "draw_your_waters", "fleet", "planner"]
