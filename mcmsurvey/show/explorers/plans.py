"""Explorers that make a certified plan for each setting, and replay it with a time slider."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import shapely

from mcmlib import Scenario, Zone, paper_scenario
from mcmlib.show import chart, marks
from mcmlib.show.live.controls import RISK, SEED, Control, Menu, Slider
from mcmlib.show.live.explorer import Explorer
from mcmlib.show.live.scene import Plot, Scene
from mcmlib.show.playback import TIME, Playback, risk_graph
from mcmsurvey.show.explorers import planning

_SQUARE = paper_scenario().area.shape
_EAST_HALF = shapely.box(1500, 500, 2500, 2500)
_SHAPES = {
    "square": _SQUARE,
    "L": _SQUARE - shapely.box(1400, 1400, 2500, 2500),
    "square with an island": _SQUARE - shapely.Point(1600, 1500).buffer(250, quad_segs=4),
    "two parts": _SQUARE - shapely.box(1100, 500, 1900, 2500),
}
_COURSES = {"none": None, "best course 0°": 0, "best course 45°": 45, "best course 90°": 90}
_EMPTY_GRAPH_S = 2000  # the time axis until there is a plan: about as long as most of them
_PLANNER_ALT = (
    "A map of a certified plan for the chosen area, with the seabed that it sees in red and the "
    "rest in blue. Beside it, a graph of the risk falling with time to just under the request."
)
_FLEET_ALT = (
    "A map of the square with a track for each vehicle, and the seabed that they see in red. "
    "Beside it, a graph of their joint risk falling with time to just under the request."
)

_playback_of = lru_cache(maxsize=32)(Playback)


def planner() -> Explorer:
    """Return an explorer that plans the chosen shape at the chosen risk, and replays the plan."""

    def scenario_of(shape: str, risk: float) -> Scenario:
        return paper_scenario(distance="euclidean", area=_SHAPES[shape], risk=risk / 100)

    return _planned(
        scenario_of,
        _PLANNER_ALT,
        shape=Menu("Area", tuple(_SHAPES), "L"),
        risk=replace(RISK, on_release=True),
        seed=replace(SEED, on_release=True),
    )


def fleet() -> Explorer:
    """Return an explorer that plans for a fleet over uneven mines and ripples, and replays it."""

    def scenario_of(vehicles: int, weight: float, ripples: str) -> Scenario:
        zones = [Zone(_EAST_HALF, weight=weight)] if weight != 1 else []
        if _COURSES[ripples] is not None:
            west_half = _SQUARE - _EAST_HALF
            zones.append(Zone(west_half, best_course_deg=_COURSES[ripples], width_deg=10))
        return paper_scenario(distance="euclidean", vehicles=vehicles, zones=zones)

    weights = (0, 0.1, 0.3, 1, 3, 10, 30)
    return _planned(
        scenario_of,
        _FLEET_ALT,
        vehicles=Slider("Vehicles", range(1, 5), 2, on_release=True),
        weight=Slider("Mines, east half (× west)", weights, 1, on_release=True),
        ripples=Menu("Ripples, west half", tuple(_COURSES), "none"),
    )


def _planned(scenario_of: Callable[..., Scenario], alt: str, **controls: Control) -> Explorer:
    """An explorer that replays a plan. All its controls but `seed` go to `scenario_of`."""

    def draw(time: int, seed: int = 1, quick: bool = False, **settings: Any) -> Scene:
        scenario = scenario_of(**settings)
        found = planning.plan(scenario, seed, planning.QUICK_EFFORT)
        if found is None:
            waters = Plot(marks.waters(scenario), chart.view_of(scenario))
            graph = risk_graph(scenario, [], _EMPTY_GRAPH_S)
            return Scene([waters, graph], "There is no plan yet.")
        # The replay ends on the certificate's own estimate. That of `true_risk` is coarser, and
        # can come out above the bound.
        scene = _playback_of(scenario, found.track, found.risk).scene(time, quick)
        return replace(scene, numbers=f"{planning.summary(found)} {scene.numbers}")

    controls["time"] = TIME
    return Explorer(draw, controls, "Drawing…", quick=partial(draw, quick=True), alt=alt)
