"""Maps of what Algorithms 1 and 2 did: domains, points, tracks and coverage."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import shapely
from matplotlib.axes import Axes

from mcmlib.control.relaxation import Solution, Step
from mcmlib.model.area import Area
from mcmlib.model.mines import Points
from mcmlib.model.quadrilateral import Quadrilateral
from mcmlib.model.scenario import Scenario
from mcmlib.show import chart
from mcmlib.show.chart import Bounds, draw_survey
from mcmlib.show.curves import draw_checks
from mcmlib.show.style import BLUE, GREY, INK, Picture, percent, picture, seconds, styled

_MOST_STEPS = 7


@styled
def coverage(solution: Solution) -> Picture:
    """What the track saw."""
    figure = picture(6.2, 5.4)
    axes, view = figure.add_subplot(), view_of([solution])
    _draw_coverage(axes, solution, view, outcome(solution.steps[-1]))
    chart.coverage_scale(axes)
    chart.legend(figure)
    return figure


@styled
def blind_spots(solutions: Mapping[str, Solution]) -> Picture:
    """Each solver's points on what its track saw."""
    figure = picture(4.4 * len(solutions) + 0.8, 4.9)
    view = view_of(solutions.values())
    panels = figure.subplots(1, len(solutions), squeeze=False)[0]
    for axes, (name, solution) in zip(panels, solutions.items(), strict=True):
        risks = f"promised {percent(solution.promised_risk)}, true {percent(solution.true_risk)}"
        _draw_fit(axes, solution.scenario, solution.steps[-1], view, f"{name}\n{risks}")
        axes.label_outer()
    chart.coverage_scale(panels[-1])
    chart.legend(figure)
    return figure


@styled
def points_and_coverage(solutions: Mapping[str, Solution]) -> Picture:
    """A column for each solution: the last solve's points and track above, coverage below."""
    figure = picture(3.1 * len(solutions) + 0.8, 6.9)
    view = view_of(solutions.values())
    panels = figure.subplots(2, len(solutions), squeeze=False)
    for (above, below), (name, solution) in zip(panels.T, solutions.items(), strict=True):
        last = solution.steps[-1]
        _draw_step(above, solution.scenario, last, view, f"{name}: solve {solution.solves}")
        _draw_coverage(below, solution, view, outcome(last), label="_")
    for axes in panels.flat:
        axes.label_outer()
    chart.coverage_scale(panels[1, -1])
    chart.legend(figure)
    return figure


@styled
def split_track_coverage(solution: Solution) -> Picture:
    """From a quadrilateral to a survey, in three panels."""
    figure = picture(10, 3.7)
    split, track, seen = figure.subplots(1, 3)
    step, view = solution.steps[-1], view_of([solution])
    chart.waters(split, solution.scenario)
    chart.points(split, step.points.xy)
    chart.frame(split, view, f"Two triangles, {len(step.points.xy)} points")
    _draw_step(track, solution.scenario, step, view, f"The track: {seconds(solution.path_time)}")
    _draw_coverage(seen, solution, view, f"What it saw: risk {percent(step.risk)}", label="_")
    chart.coverage_scale(seen)
    for axes in (split, track):
        _draw_split(axes, step.domain)
    for axes in (track, seen):
        axes.label_outer()
    chart.legend(figure)
    return figure


@styled
def relaxation(solution: Solution) -> Picture:
    """The solves one by one (evenly picked, if they are many), their checks, and the coverage."""
    shown = np.unique(np.linspace(0, solution.solves - 1, _MOST_STEPS).round().astype(int))
    columns = {2: 2, 5: 4, 6: 4}.get(len(shown), 3)  # so that no panel has a row to itself
    rows = math.ceil((len(shown) + 2) / columns)
    figure = picture(3.1 * columns + 0.8, 3.15 * rows + 0.4)
    view = view_of([solution], [solution.steps[index] for index in shown])
    *solves, checks, seen = (
        figure.add_subplot(rows, columns, place + 1) for place in range(len(shown) + 2)
    )
    for axes, index in zip(solves, shown, strict=True):
        step = solution.steps[index]
        _draw_step(axes, solution.scenario, step, view, f"Solve {index + 1}\n{outcome(step)}")
    draw_checks(checks, solution, color=BLUE)
    checks.set(title="The checks", ylim=(0, None), box_aspect=1)
    _draw_coverage(seen, solution, view, "What the last track saw", label="_")
    chart.coverage_scale(seen)
    chart.legend(figure)
    return figure


@styled
def point_sets(
    domain: Quadrilateral, sets: Mapping[str, Points], split: Iterable[str] = ()
) -> Picture:
    """Point sets side by side; those named in `split` show the two triangles."""
    side = min(4, 10 / len(sets))
    figure = picture(side * len(sets), side + 0.65)
    view = chart.view_of(Scenario(Area(domain.corners)))
    panels = figure.subplots(1, len(sets), squeeze=False)[0]
    for axes, (name, points) in zip(panels, sets.items(), strict=True):
        chart.polygons(axes, shapely.Polygon(domain.corners))
        if name in split:
            _draw_split(axes, domain)
        chart.points(axes, points.xy, **({"s": 7} if len(sets) > 3 else {}))
        chart.frame(axes, view, name)
        axes.label_outer()
    return figure


def _draw_step(axes: Axes, scenario: Scenario, step: Step, view: Bounds, title: str = "") -> None:
    """One solve as the solver knew it: a domain, its points, and the track."""
    chart.waters(axes, scenario)
    _draw_domain(axes, scenario, step)
    chart.points(axes, step.points.xy, label="Solver's points")
    chart.tracks(axes, step.track, color=BLUE, linewidth=1.6)
    chart.frame(axes, view, title)


def _draw_fit(axes: Axes, scenario: Scenario, step: Step, view: Bounds, title: str = "") -> None:
    """One solve's points on top of what its track saw."""
    draw_survey(axes, scenario, step.track, view, title)
    _draw_domain(axes, scenario, step)
    chart.points(
        axes, step.points.xy, color="white", ec=INK, linewidths=0.5, label="Solver's points"
    )


def _draw_coverage(
    axes: Axes, solution: Solution, view: Bounds, title: str = "", label: str = "Track"
) -> None:
    dotted = {"linestyle": (0, (1, 1.4)), "linewidth": 1.8, "label": label}
    draw_survey(axes, solution.scenario, solution.track, view, title, 200, **dotted)


def view_of(solutions: Iterable[Solution], earlier: Iterable[Step] = ()) -> Bounds:
    """What holds the last step of these solutions, and some `earlier` ones."""
    runs = list(solutions)
    steps = [*(solution.steps[-1] for solution in runs), *earlier]
    corners = [step.domain.corners for step in steps]
    return chart.view_of(runs[0].scenario, [step.track for step in steps], corners)


def outcome(step: Step) -> str:
    return f"Risk {percent(step.risk)} after {seconds(step.track.duration)}"


def _draw_domain(axes: Axes, scenario: Scenario, step: Step) -> None:
    domain = shapely.Polygon(step.domain.corners)
    if not domain.equals(scenario.area.shape):
        chart.polygons(axes, domain, linestyle=":", linewidth=1.2, label="Grown domain")


def _draw_split(axes: Axes, domain: Quadrilateral) -> None:
    axes.plot(*domain.triangles[0, 1:].T, color=GREY, linewidth=1, linestyle="--", label="Split")
