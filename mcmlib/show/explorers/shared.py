"""Controls and plots that several explorers have."""

from mcmlib.control.solution import Step
from mcmlib.model.scenario import Scenario
from mcmlib.risk.points import POINT_SETS
from mcmlib.show import marks, solutions
from mcmlib.show.live.controls import Menu, Slider
from mcmlib.show.live.scene import PIXELS, Plot

COUNT = Slider("Points N", (64, 128, 256, 512, 1024, 2048), 128)
POINT_SET = Menu("Point set", POINT_SETS, "lattice")

# Room for a stray loop, so that the map stays put from solve to solve.
AROUND_THE_SQUARE = (300, 300, 2700, 2700)


def fitted_track(scenario: Scenario, step: Step, view: marks.Bounds, title: str = "") -> Plot:
    """A map of one solve's points, over what its track saw."""
    return Plot(solutions.fit_marks(scenario, step, view, PIXELS), view, title)
