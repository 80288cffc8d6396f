"""The explorers of the notebooks. Each is one line in a cell: `explorers.sonar()`."""

from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes

from mcmlib.control.relaxation import solve_naive, solve_relaxed
from mcmlib.model.scenario import PAPER_SQUARE, Scenario, paper_scenario
from mcmlib.model.sensor import DISTANCES, Sensor
from mcmlib.model.track import Track
from mcmlib.model.vehicle import Vehicle
from mcmlib.model.zone import Zone
from mcmlib.risk.points import POINT_SETS
from mcmlib.show import chart, curves, solutions
from mcmlib.show.panel import Explorer, Menu, Scene, Slider
from mcmlib.show.playback import Playback
from mcmlib.show.sonar import RATE_LABEL, draw_footprint, draw_lateral_range, extent
from mcmlib.show.style import BLUE, Picture, percent, seconds, steady_picture
from mcmlib.survey.planner.search import plan

_SEED = Slider("Seed", range(100), 1)
_RISK = Slider("Requested risk (%)", (1, 2, 3, 5, 7.5, 10, 15, 20, 30, 50), 5)
_COUNT = Slider("Points N", (64, 128, 256, 512, 1024, 2048), 128)
_POINT_SET = Menu("Point set", POINT_SETS, "lattice")
_TIME = Slider("Time (% of the mission)", range(0, 101, 2), 100)
# Room for a stray loop, so that the map stays put from solve to solve.
_AROUND_THE_SQUARE = (300, 300, 2700, 2700)

_PLANNING = "Planning and certifying, which takes a few seconds…"
_EFFORT = 0.1
_SQUARE = shapely.Polygon(PAPER_SQUARE)
_EAST_HALF = shapely.box(1500, 500, 2500, 2500)
_SHAPES = {
    "square": _SQUARE,
    "L": _SQUARE - shapely.box(1400, 1400, 2500, 2500),
    "square with an island": _SQUARE - shapely.Point(1600, 1500).buffer(250, quad_segs=4),
    "two parts": _SQUARE - shapely.box(1100, 500, 1900, 2500),
}


def sonar() -> Explorer:
    """Sensor parameters → footprint and sweep width."""

    def draw(speed: float, **parameters: Any) -> Scene:
        vehicle = Vehicle(speed=speed, sensor=Sensor(**parameters))
        near, far = vehicle.sensor.band(0.5)
        # Doubling the view only when it must shows the footprint grow, not the axes shrink.
        half_width = next(w for w in (600 * 2**k for k in range(10)) if w >= extent(vehicle.sensor))
        figure, (lateral, footprint) = steady_picture(9, 3.9, 2, legend=False)
        image = draw_footprint(footprint, vehicle.sensor, 0, half_width)
        chart.colour_bar(footprint, image, RATE_LABEL)
        footprint.set_title("Footprint", y=1)
        draw_lateral_range(lateral, vehicle, 0)
        lateral.set(xlim=(-half_width, half_width), ylim=(0, 104))
        lateral.set_title("One straight pass", y=1)
        hourly = vehicle.sweep_width * speed * 3600 / 1e6
        return Scene(
            figure,
            f"Sweep width {vehicle.sweep_width:,.0f} m, or {hourly:.1f} km² an hour. "
            f"The rate is above half its peak from {near:,.0f} m to {far:,.0f} m ahead.",
        )

    table = Sensor()
    controls: dict[str, Slider | Menu] = {
        "height": Slider("Height h (m)", range(5, 61), table.height),
        "elevation_deg": Slider("Beam elevation (°)", range(-30, 11), table.elevation_deg),
        "fov_deg": Slider("Horizontal field of view (°)", range(10, 361, 10), table.fov_deg),
        "vertical_fov_deg": Slider(
            "Vertical field of view (°)", range(1, 21), table.vertical_fov_deg
        ),
        "figure_of_merit": Slider("Figure of merit (dB)", range(20, 91), table.figure_of_merit),
        "scan_rate": Slider("Scan rate λ (1/s)", (0.02, 0.05, 0.2, 1, 5, 20, 50), table.scan_rate),
        "speed": Slider("Speed V (m/s)", (0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 10), Vehicle().speed),
        "distance": Menu("Distance", DISTANCES, table.distance),
    }
    return Explorer(draw, controls, busy="Drawing…")


def playback(scenario: Scenario, track: Track) -> Explorer:
    """Time → the vehicle painting its coverage."""
    survey = Playback(scenario, track)
    clock = Slider(_TIME.label, _TIME.values, 30, play=True)
    return Explorer(lambda time: _moment(survey, time), {"time": clock}, busy="Drawing…")


def naive() -> Explorer:
    """Risk, N, point set and seed → a new solve, its coverage, and its promised and true risk."""

    def draw(risk: float, n: int, points: str, seed: int) -> Scene:
        found = solve_naive(paper_scenario(risk=risk / 100), points, seed, n=n)
        step = found.steps[-1]
        figure, (known, seen) = _two_maps()
        promised, true = percent(found.promised_risk), percent(found.true_risk)
        solutions.draw_step(
            known, found.scenario, step, _AROUND_THE_SQUARE, "What the solver knows"
        )
        solutions.draw_fit(seen, found.scenario, step, _AROUND_THE_SQUARE, "What its track sees")
        chart.coverage_scale(seen)
        return Scene(
            figure,
            f"Promised risk {promised}, true risk {true}. Path time {seconds(found.path_time)}.",
        )

    return Explorer(draw, {"risk": _RISK, "n": _COUNT, "points": _POINT_SET, "seed": _SEED})


def relaxation() -> Explorer:
    """Ξ and the step → the growing domain, the track and its risk."""
    relaxed = lru_cache(maxsize=32)(solve_relaxed)
    scenario = paper_scenario()

    def draw(growth: int, solve: int, points: str, seed: int) -> Scene:
        found = relaxed(scenario, points, seed, growth=growth)
        solve = min(solve, found.solves)
        step = found.steps[solve - 1]
        figure, (checks, survey) = steady_picture(9, 4.4, 2)
        solutions.draw_fit(survey, scenario, step, solutions.view_of([found], [step]))
        chart.coverage_scale(survey)
        curves.draw_checks(checks, found, color=BLUE)
        checks.plot(solve, 100 * step.risk, "o", color=BLUE, ms=13, mfc="none")
        checks.set_ylim(0, 1.06 * checks.get_ylim()[1])
        chart.legend(figure)
        verdict = "passes" if solve == found.solves else "fails"
        return Scene(
            figure,
            f"Solve {solve} of {found.solves}, each edge {(solve - 1) * growth} m out. "
            f"{solutions.outcome(step)}. The check {verdict}.",
            lengths={"solve": found.solves},
        )

    controls: dict[str, Slider | Menu] = {
        "solve": Slider("Solve", range(1, 101), 1),
        "growth": Slider("Growth Ξ (m)", range(10, 151, 5), 20),
        "points": _POINT_SET,
        "seed": _SEED,
    }
    return Explorer(draw, controls, busy="Running the whole relaxation…")


def point_sets() -> Explorer:
    """Two point sets side by side, each with the track that it leads to."""
    solved = lru_cache(maxsize=32)(solve_naive)
    scenario = paper_scenario()

    def draw(left: str, right: str, n: int, seed: int) -> Scene:
        figure, panels = _two_maps()
        numbers = []
        for axes, side, points in zip(panels, ("Left", "Right"), (left, right), strict=True):
            found = solved(scenario, points, seed, n=n)
            solutions.draw_fit(axes, scenario, found.steps[-1], _AROUND_THE_SQUARE, points)
            true, time = percent(found.true_risk), seconds(found.path_time)
            numbers.append(f"{side}: true risk {true} after {time}.")
        chart.coverage_scale(panels[-1])
        return Scene(figure, f"Both promise {percent(scenario.risk, 0)}. {' '.join(numbers)}")

    controls: dict[str, Slider | Menu] = {
        "left": Menu("Left", POINT_SETS, "lattice"),
        "right": Menu("Right", POINT_SETS, "mc"),
        "n": _COUNT,
        "seed": _SEED,
    }
    return Explorer(draw, controls)


def quadrilateral() -> Explorer:
    """The corners → the split, the points and the track."""
    starts = {"A": (500, 500), "B": (2600, 800), "C": (2300, 2600), "D": (800, 2100)}
    view = (-300, -300, 3300, 3300)

    def draw(points: str, seed: int, **place: int) -> Scene:
        corners = [(place[f"{name}x"], place[f"{name}y"]) for name in starts]
        found = solve_naive(paper_scenario(area=corners, start=corners[0]), points, seed)
        step = found.steps[-1]
        figure, (split, seen) = _two_maps()
        solutions.draw_step(split, found.scenario, step, view, "Split, points and track")
        solutions.draw_split(split, step.domain)
        for name, corner in zip(starts, corners, strict=True):
            x, y = corner + 150 * np.sign(corner - np.mean(corners, axis=0))
            split.text(x, y, name, weight="bold", ha="center", va="center")
        solutions.draw_coverage(seen, found, view, "What the track sees")
        chart.coverage_scale(seen)
        first, second = step.domain.triangle_sizes / 1e6
        return Scene(
            figure,
            f"Triangles of {first:.2f} and {second:.2f} km², {len(step.points.xy)} points. "
            f"One solve gives {seconds(found.path_time)}, true risk {percent(found.true_risk)}.",
        )

    controls: dict[str, Slider | Menu] = {
        f"{name}{axis}": Slider(f"Corner {name}, {axis} (m)", range(0, 3001, 100), value)
        for name, corner in starts.items()
        for axis, value in zip("xy", corner, strict=True)
    }
    controls |= {"points": Menu("Point set", POINT_SETS, "triangular"), "seed": _SEED}
    return Explorer(draw, controls)


def planner() -> Explorer:
    """Shape and risk → a certified plan, and its playback."""

    def draw(shape: str, risk: float, seed: int, time: int) -> Scene:
        scenario = paper_scenario(distance="euclidean", area=_SHAPES[shape], risk=risk / 100)
        return _planned_moment(scenario, seed, time)

    shapes = Menu("Area", tuple(_SHAPES), "L")
    return Explorer(draw, {"shape": shapes, "risk": _RISK, "seed": _SEED, "time": _TIME}, _PLANNING)


def fleet() -> Explorer:
    """Vehicles, mine density and ripples → a certified plan, and its playback."""
    courses = {"none": None, "best course 0°": 0, "best course 45°": 45, "best course 90°": 90}

    def draw(vehicles: int, weight: float, ripples: str, time: int) -> Scene:
        zones = [Zone(_EAST_HALF, weight=weight)] if weight != 1 else []
        if courses[ripples] is not None:
            west_half = _SQUARE - _EAST_HALF
            zones.append(Zone(west_half, best_course_deg=courses[ripples], width_deg=10))
        scenario = paper_scenario(distance="euclidean", vehicles=vehicles, zones=zones)
        return _planned_moment(scenario, 1, time)

    controls: dict[str, Slider | Menu] = {
        "vehicles": Slider("Vehicles", range(1, 5), 2),
        "weight": Slider("Mines, east half (× west)", (0, 0.1, 0.3, 1, 3, 10, 30), 1),
        "ripples": Menu("Ripples, west half", tuple(courses), "none"),
        "time": _TIME,
    }
    return Explorer(draw, controls, _PLANNING)


def _two_maps() -> tuple[Picture, list[Axes]]:
    return steady_picture(9, 4.1, 2, legend=False)


def _moment(survey: Playback, time: int, before: str = "") -> Scene:
    risk = survey.risk(time / 100)
    now = f"After {seconds(survey.duration * time / 100)} the true risk is {percent(risk)}."
    return Scene(survey.picture(time / 100, risk), before + now)


def _planned_moment(scenario: Scenario, seed: int, time: int) -> Scene:
    survey, summary = _planned(scenario, seed)
    return _moment(survey, time, summary)


@lru_cache(maxsize=32)
def _planned(scenario: Scenario, seed: int) -> tuple[Playback, str]:
    found = plan(scenario, seed=seed, effort=_EFFORT, progress=False)
    mown = "" if found.lawnmower is None else f" (lawnmower {seconds(found.lawnmower.duration)})"
    summary = f"A quick search found {seconds(found.path_time)}{mown}, with a risk bound of "
    return Playback(scenario, found.track), f"{summary}{percent(found.risk_bound)}. "
