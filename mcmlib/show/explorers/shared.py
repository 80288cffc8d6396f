"""Controls and plots that several explorers have."""

import shapely

from mcmlib.control.solution import Step
from mcmlib.model.scenario import Scenario
from mcmlib.risk.points import POINT_SETS
from mcmlib.show import marks
from mcmlib.show.live.controls import Menu, Slider
from mcmlib.show.live.scene import PIXELS, Plot
from mcmlib.show.style import INK

SEED = Slider("Seed", range(100), 1)
RISK = Slider("Requested risk (%)", (1, 2, 3, 5, 7.5, 10, 15, 20, 30, 50), 5)
COUNT = Slider("Points N", (64, 128, 256, 512, 1024, 2048), 128)
POINT_SET = Menu("Point set", POINT_SETS, "lattice")

# Room for a stray loop, so that the map stays put from solve to solve.
AROUND_THE_SQUARE = (300, 300, 2700, 2700)
QUICK_EFFORT = 0.1  # of a plan that a reader waits for


def fitted_track(
    scenario: Scenario,
    step: Step,
    view: marks.Bounds,
    title: str = "",
    label: str | None = "Solver's points",
) -> Plot:
    """One solve's points on top of what its track saw."""
    layers = marks.survey(scenario, step.track, view, PIXELS)
    domain = shapely.Polygon(step.domain.corners)
    if not domain.equals(scenario.area.shape):
        layers.append(marks.shape(domain, linestyle=":", linewidth=1.2, label="Grown domain"))
    points = marks.dots(step.points.xy, color="white", ec=INK, linewidths=0.5, label=label)
    return Plot([*layers, points], view, title)
