"""Tracks flown on one particular day, whose errors the reader sets."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from mcmlib.errors import InputError
from mcmlib.model.route import Flown, Route, as_routes, distance_along
from mcmlib.model.scenario import Scenario
from mcmlib.risk.estimate import true_risk
from mcmlib.show import chart, marks
from mcmlib.show.live.controls import Control, Slider
from mcmlib.show.live.explorer import Explorer
from mcmlib.show.live.scene import PIXELS, QUICK_PIXELS, Plot, Scene, risk_in_words
from mcmlib.show.playback import quick_risk
from mcmlib.show.style import GREY

_CONTROLS: dict[str, Control] = {
    "tilt": Slider("Error in tilt (°)", [k / 10 for k in range(-10, 11)], -0.4),
    "height": Slider("Error in height (m)", [k / 2 for k in range(-8, 9)], 0),
    "merit": Slider("Error in figure of merit (dB)", range(-30, 11, 2), 0),
    "drift": Slider("Drift (% of the distance run)", [k / 2 for k in range(11)], 0),
    "towards": Slider("Drift towards (°)", range(0, 360, 15), 90),
}


def bad_day(scenario: Scenario, tracks: Mapping[str, Flown]) -> Explorer:
    """One mission's errors → what each of these one or two named tracks really saw."""
    if not 1 <= len(tracks) <= 2:
        raise InputError('Give one or two tracks by name, such as {"Plan": plan.track}.')
    believed = {name: as_routes(track) for name, track in tracks.items()}
    view = chart.view_of(scenario, believed.values())

    def draw(
        tilt: float, height: float, merit: float, drift: float, towards: float, quick: bool = False
    ) -> Scene:
        errors = {"elevation_deg": tilt, "height": height, "figure_of_merit": merit}
        fleet = []
        for vehicle in scenario.vehicles:
            true = {name: getattr(vehicle.sensor, name) + size for name, size in errors.items()}
            fleet.append(replace(vehicle, sensor=replace(vehicle.sensor, **true), uncertainty=None))  # type: ignore[arg-type]
        day, plots, risks = scenario.replace(vehicles=fleet), [], []
        for name, routes in believed.items():
            flown = [_drifted(route, drift / 100, towards) for route in routes]
            look = {"color": GREY, "linestyle": "--", "linewidth": 1, "label": "As planned"}
            layers = marks.survey(day, flown, view, QUICK_PIXELS if quick else PIXELS)
            layers += [marks.Line([route.xy for route in routes], look)] if drift else []
            plots.append(Plot(layers, view, name))
            risk = (quick_risk if quick else true_risk)(day, flown)
            risks.append(f"{name}: a risk of {risk_in_words(risk, quick)}.")
        return Scene(plots, " ".join(risks))

    return Explorer(draw, _CONTROLS, "Drawing…", quick=partial(draw, quick=True))


def _drifted(route: Route, drift: float, course_deg: float) -> Route:
    """Carried along a course, clockwise from north; the sonar points as it did."""
    towards = np.array([np.sin(np.radians(course_deg)), np.cos(np.radians(course_deg))])
    return replace(route, xy=route.xy + drift * distance_along(route.xy)[:, None] * towards)
