"""The explorers of the notebooks. Each is one line in a cell: `explorers.sonar()`."""

from mcmlib.show.explorers.contest import beat_the_solver
from mcmlib.show.explorers.corners import quadrilateral
from mcmlib.show.explorers.footprint import sonar
from mcmlib.show.explorers.one_day import bad_day
from mcmlib.show.explorers.overfitting import overfit
from mcmlib.show.explorers.replays import fleet, planner, playback
from mcmlib.show.explorers.solves import naive, point_sets, relaxation
from mcmlib.show.explorers.waters import draw_your_waters

__all__ = [
    "bad_day",
    "beat_the_solver",
    "draw_your_waters",
    "fleet",
    "naive",
    "overfit",
    "planner",
    "playback",
    "point_sets",
    "quadrilateral",
    "relaxation",
    "sonar",
]
