"""A new certified plan, replayed with a time slider."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import shapely

from mcmlib.model.scenario import PAPER_SQUARE, Scenario, paper_scenario
from mcmlib.model.zone import Zone
from mcmlib.show import chart, marks
from mcmlib.show.explorers.replays import TIME, moment
from mcmlib.show.explorers.shared import QUICK_EFFORT, RISK, SEED
from mcmlib.show.live import planning
from mcmlib.show.live.controls import Control, Menu, Slider
from mcmlib.show.live.explorer import Explorer
from mcmlib.show.live.scene import Plot, Scene
from mcmlib.show.playback import Playback, risk_graph

_SQUARE = shapely.Polygon(PAPER_SQUARE)
_EAST_HALF = shapely.box(1500, 500, 2500, 2500)
_SHAPES = {
    "square": _SQUARE,
    "L": _SQUARE - shapely.box(1400, 1400, 2500, 2500),
    "square with an island": _SQUARE - shapely.Point(1600, 1500).buffer(250, quad_segs=4),
    "two parts": _SQUARE - shapely.box(1100, 500, 1900, 2500),
}
_COURSES = {"none": None, "best course 0°": 0, "best course 45°": 45, "best course 90°": 90}

_playback_of = lru_cache(maxsize=32)(Playback)


def planner() -> Explorer:
    """Shape and risk → a certified plan, and its playback."""

    def scenario_of(shape: str, risk: float) -> Scenario:
        return paper_scenario(distance="euclidean", area=_SHAPES[shape], risk=risk / 100)

    return _planned(
        scenario_of,
        shape=Menu("Area", tuple(_SHAPES), "L"),
        risk=replace(RISK, on_release=True),
        seed=replace(SEED, on_release=True),
    )


def fleet() -> Explorer:
    """Vehicles, mine density and ripples → a certified plan, and its playback."""

    def scenario_of(vehicles: int, weight: float, ripples: str) -> Scenario:
        zones = [Zone(_EAST_HALF, weight=weight)] if weight != 1 else []
        if _COURSES[ripples] is not None:
            west_half = _SQUARE - _EAST_HALF
            zones.append(Zone(west_half, best_course_deg=_COURSES[ripples], width_deg=10))
        return paper_scenario(distance="euclidean", vehicles=vehicles, zones=zones)

    weights = (0, 0.1, 0.3, 1, 3, 10, 30)
    return _planned(
        scenario_of,
        vehicles=Slider("Vehicles", range(1, 5), 2, on_release=True),
        weight=Slider("Mines, east half (× west)", weights, 1, on_release=True),
        ripples=Menu("Ripples, west half", tuple(_COURSES), "none"),
    )


def _planned(scenario_of: Callable[..., Scenario], **controls: Control) -> Explorer:
    """The replay of a plan for the scenario that these controls, but for `seed`, describe."""

    def draw(time: int, seed: int = 1, quick: bool = False, **settings: Any) -> Scene:
        scenario = scenario_of(**settings)
        found = planning.plan(scenario, seed, QUICK_EFFORT)
        if found is None:
            waters = Plot(marks.waters(scenario), chart.view_of(scenario))
            return Scene([waters, risk_graph(scenario, [], 2000)], "There is no plan yet.")
        scene = moment(_playback_of(scenario, found.track), time, quick)
        return replace(scene, numbers=f"{planning.summary(found)} {scene.numbers}")

    return Explorer(draw, controls | {"time": TIME}, "Drawing…", quick=partial(draw, quick=True))
