"""The checks of a student's answers in lessons 1 to 5, one function an exercise.

Each works out the right answer when it is called, from the seeds that the exercise names, so that
no check depends on how a particular run falls.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from mcmlib.control.relaxation import solve_naive, solve_relaxed
from mcmlib.control.solution import Solution
from mcmlib.errors import InputError
from mcmlib.model.area import Area
from mcmlib.model.equations import Array
from mcmlib.model.quadrilateral import Quadrilateral
from mcmlib.model.scenario import paper_scenario
from mcmlib.risk.estimate import miss_probability, true_risk
from mcmlib.risk.own_points import own_points
from mcmlib.risk.points import POINT_SETS
from mcmlib.show.feedback import (
    WrongAnswerError,
    exercise,
    require,
    require_close,
    require_each_close,
)

_SEEDS = range(10)
_USE_THE_SEEDS = "Use the seeds 0 to 9, and change nothing but what the exercise names."


@exercise
def broom_time(broom: Any) -> str:
    """Lesson 1, exercise 1: the seconds in which a perfect broom sweeps 90 % of the square."""
    scenario = paper_scenario()
    vehicle = scenario.vehicle
    whole_square = scenario.area.size / (vehicle.sweep_width * vehicle.speed)
    right = 0.9 * whole_square
    slips = {
        whole_square: "that sweeps the whole square, and 90 % is enough.",
        right * vehicle.speed: "that is the length of the track. Divide it by the speed.",
        right / 60: "give it in seconds, not minutes.",
    }
    advice = "Divide the area to be swept by the area that is swept in a second."
    require_close("broom", broom, right, advice, slips=slips)
    return f"The broom needs {right:,.0f} s."


@exercise
def sweep_width_kept(kept: Any) -> str:
    """Lesson 1, exercise 2: by scan rate, the share of the sweep width left at twice the speed."""
    right = {}
    for scan_rate in (20, 0.001):
        sensor = replace(paper_scenario().sensor, scan_rate=scan_rate)
        right[scan_rate] = sensor.sweep_width(speed=5) / sensor.sweep_width(speed=2.5)
    advice = "Divide the sweep width at 5 m/s by that at 2.5 m/s, for the same sonar."
    require_each_close("kept", kept, right, advice, factor=1.04)  # either distance will do
    return f"Table 1's sonar keeps {right[20]:.0%}, and the slow one {right[0.001]:.0%}."


@exercise
def footprint_edges(near: Any, far: Any) -> str:
    """Lesson 1, exercise 3: the footprint's edges in metres, at a height of 30 m and 8° down."""
    near_edge, far_edge = replace(paper_scenario().sensor, height=30, elevation_deg=-8).band(0.5)

    def meets_seabed(degrees_down: float) -> float:
        return 30 / math.tan(math.radians(degrees_down))

    whole_width = "the beam reaches only *half* its field of view to each side of its middle."
    slips = {
        far_edge: "the steeper ray meets the seabed first.",
        meets_seabed(8 + 5): whole_width,
        30 / math.tan(10.5): "`np.tan` takes radians.",
    }
    advice = "A ray that points θ below the horizontal meets the seabed at h / tan θ."
    require_close("near", near, near_edge, advice, slips=slips)
    require_close("far", far, far_edge, advice, slips={meets_seabed(8 - 5): whole_width})
    return f"The library's `band` puts the edges at {near_edge:.0f} m and {far_edge:.0f} m."


@exercise
def fresh_estimates(estimates: Any, *, solution: Solution) -> str:
    """Lesson 2, exercise 1: 300 estimates of the solution's risk, each from 128 random points."""
    estimates = _as_array("estimates", estimates, (300,))
    mines = np.random.default_rng(0).uniform(500, 2500, (2**14, 2))
    misses = miss_probability(solution.scenario, solution.track, mines)
    spread = misses.std() / math.sqrt(128)
    # Five standard errors of the mean, which a right answer exceeds once in a million, and
    # the error of the true risk itself.
    allowed = 5 * spread / math.sqrt(300) + 0.0003
    advice = "Draw the points over the whole square, 500 m to 2,500 m, and keep the track fixed."
    factor = 1 / (1 - allowed / solution.true_risk)
    require_close("estimates.mean()", estimates.mean(), solution.true_risk, advice, factor)
    advice = "Each estimate must be the mean over 128 points that are drawn anew for it."
    require_close("estimates.std()", estimates.std(), spread, advice, factor=1.3)
    return (
        f"Your estimates have the mean {estimates.mean():.1%}, and the true risk is "
        f"{solution.true_risk:.1%}. The solver's own points said {solution.promised_risk:.1%}."
    )


@exercise
def points_given_up(allowance: Any, given_up: Any, *, solution: Solution) -> str:
    """Lesson 2, exercise 2: how many of its points the solver may miss, and how many it does."""
    first = solution.steps[0]
    misses = miss_probability(solution.scenario, first.track, first.points.xy)
    allowed, abandoned = solution.scenario.risk * len(misses), int((misses > 0.9).sum())
    advice = "The *mean* of q over the points may be 5 %. What may its *sum* be?"
    require_close("allowance", allowance, allowed, advice)
    advice = "Count the solver's own points whose chance of a miss is above 0.9."
    require_close("given_up", given_up, abandoned, advice)
    return (
        f"Of its allowance of {allowed:.1f}, the solver spends {misses[misses > 0.9].sum():.1f} on "
        f"the {abandoned} points that it gives up, and the rest on points that it only grazes."
    )


@exercise
def lower_request(medians: Any) -> str:
    """Lesson 2, exercise 3: by point set, the median true risk of one solve at a request of 1 %."""
    risks = {points: _risks_at_one_per_cent(points) for points in ("lattice", "mc")}
    right = {points: float(np.median(each)) for points, each in risks.items()}
    advice = f"Take the median of `true_risk`, not of the promised risk. {_USE_THE_SEEDS}"
    require_each_close("medians", medians, right, advice, factor=1.1)  # the check's risk will do
    met = {points: (each <= 0.05).sum() for points, each in risks.items()}
    return (
        f"Of the ten tracks, {met['lattice']} truly meet 5 % with the lattice, and {met['mc']} "
        "with Monte Carlo points."
    )


@exercise
def step_size(solves: Any, path_times: Any) -> str:
    """Lesson 3, exercise 1: by growth, the mean count of solves and the median path time."""
    runs = {growth: _relaxed_runs(growth=growth) for growth in (10, 100)}
    counts = {growth: _mean_solves(each) for growth, each in runs.items()}
    times = {growth: float(np.median([r.path_time for r in each])) for growth, each in runs.items()}
    require_each_close("solves", solves, counts, f"Take the mean of `solves`. {_USE_THE_SEEDS}")
    advice = f"Take the median of `path_time`. {_USE_THE_SEEDS}"
    require_each_close("path_times", path_times, times, advice)
    return (
        f"The large step changes the count of solves by {counts[100] - counts[10]:+.1f}, and the "
        f"time at sea by {times[100] - times[10]:+,.0f} s."
    )


@exercise
def risk_on_last_domain(on_grown: Any, *, solution: Solution) -> str:
    """Lesson 3, exercise 2: the true risk of the accepted track on the domain it was solved for."""
    grown = solution.scenario.replace(area=solution.steps[-1].domain)
    right = true_risk(grown, solution.track)
    slips = {
        solution.true_risk: "that is the risk on the first domain. Replace the scenario's area.",
        solution.promised_risk: "that is what the solver promised. Use `mcm.true_risk`.",
    }
    advice = "Score the *last* track on the *last* step's domain."
    require_close("on_grown", on_grown, right, advice, slips=slips)
    return (
        f"The same track leaves {right:.1%} on the last domain, and {solution.true_risk:.1%} on "
        "the first."
    )


@exercise
def solves_by_count(solves: Any) -> str:
    """Lesson 3, exercise 3: by the number of points, the mean count of solves."""
    right = {n: _mean_solves(_relaxed_runs(n=n)) for n in (128, 1024)}
    require_each_close("solves", solves, right, f"Take the mean of `solves`. {_USE_THE_SEEDS}")
    return f"A run needs {right[128]:.1f} solves on 128 points, and {right[1024]:.1f} on 1,024."


@exercise
def warm_start(work: Any) -> str:
    """Lesson 3, exercise 4: by first guess, the median evaluations of a solve after the first."""
    right = {}
    for guess in ("fixed", "previous"):
        later = [step for run in _relaxed_runs(guess=guess) for step in run.steps[1:]]
        right[guess] = float(np.median([step.evaluations for step in later]))
    advice = f"Pool `steps[1:]` of all ten runs, and take the median. {_USE_THE_SEEDS}"
    require_each_close("work", work, right, advice)
    return (
        f"A later solve takes {right['fixed']:.0f} evaluations from the four lanes, and "
        f"{right['previous']:.0f} from the last track."
    )


@exercise
def best_vector(best: Any, *, discrepancy: Callable[[Array], tuple[float, Any]]) -> str:
    """Lesson 4, exercise 1: the k up to 64 whose lattice (1, k) has the least discrepancy."""
    steps = np.arange(128)[:, None]
    each = {k: discrepancy(steps * np.array([1, k]) / 128 % 1)[0] for k in range(1, 65)}
    require(np.ndim(best) == 0 and best in list(each), "`best` must be one whole number, 1 to 64.")
    # Mirror images tie, but for rounding.
    better = sum(value < each[best] - 1e-12 for value in each.values())
    require(
        better == 0,
        f"The vector (1, {best}) has the discrepancy {each[best]:.4f}, and {better} others have "
        "less. Use 128 points, and no shift.",
    )
    return (
        f"Its discrepancy is {each[best]:.4f}. The paper's vector, which is (1, 53) at this N, has "
        f"{each[53]:.4f}, and the diagonal (1, 1) has {each[1]:.4f}."
    )


@exercise
def smooth_slopes(slopes: Any) -> str:
    """Lesson 4, exercise 2: by point set, the rate at which the error falls on a smooth function.

    The right values are the orders from theory. A fit to 20 draws comes within a quarter of them.
    """
    advice = "Fit the root-mean-square error of 20 draws against N, from 64 to 8,192 points."
    require_each_close("slopes", slopes, {"sobol": -1, "sobol2": -2}, advice, factor=1.3)
    return "Theory says −1 without interlacing, and −2 with interlacing by 2."


@exercise
def halton_points(halton: Any, entered: Any, *, finished: pd.DataFrame) -> str:
    """Lesson 4, exercise 3: Halton points as a point set, and the rows of their sweep."""
    wanted = "`halton` must be a sampler's class, or a function of `n` and `rng`."
    require(callable(halton), wanted)
    try:
        first, second = (own_points(halton, 72, np.random.default_rng(seed)) for seed in (0, 1))
    except InputError as error:
        raise WrongAnswerError(str(error)) from None
    # Three digits in base 2 and two in base 3: 72 Halton points fill 8 by 9 boxes, one in each.
    boxes = np.unique(np.floor(first * (8, 9)), axis=0)
    require(len(boxes) == 72, "These are no Halton points: 72 would fill 8 by 9 boxes, one each.")
    require(not np.allclose(first, second), "Every run gets the same points. Seed them from `rng`.")
    columns = {"point_set", "status", "solves"}
    is_sweep = isinstance(entered, pd.DataFrame) and columns <= set(entered)
    require(is_sweep, "`entered` must be the table that `mcm.sweep` returns.")
    built_in = entered.point_set.isin(POINT_SETS).any()
    require(not built_in, "`entered` has runs of another point set. Sweep over `halton` alone.")
    solves = entered.solves[entered.status == "ok"]
    require(len(solves) >= 30, "So few runs cannot be ranked. Ask for `runs=60`.")
    others = finished.groupby("point_set").solves.mean()
    return (
        f"Your Halton points need {solves.mean():.1f} ± {solves.sem():.1f} solves. The study has "
        f"{others.lattice:.1f} for the lattice, and {others.mc:.1f} for Monte Carlo."
    )


@exercise
def equal_halves(by_halves: Any, by_area: Any) -> str:
    """Lesson 5, exercise 1: the mean x of a lopsided area, with wrong and with right weights."""
    area = Area([(0, 0), (3000, 0), (1000, 1000), (0, 500)])
    exact = area.shape.centroid.x
    biased = float(Quadrilateral.of(area).triangles[..., 0].mean())
    advice = "Take the mean of x in each of `lopsided.triangles`, and then the mean of the two."
    slips = {exact: "that weighs the triangles by area. Here each is to count half."}
    require_close("by_halves", by_halves, biased, advice, slips=slips)
    advice = "Multiply each point's x by its weight, and add up. Take a few thousand points."
    require_close("by_area", by_area, exact, advice, factor=1.01)
    return f"The centroid lies at {exact:,.0f} m, so equal halves are {exact - biased:.0f} m off."


@exercise
def corner_move(moved: Any) -> str:
    """Lesson 5, exercise 2: the metres that a corner of 12° moves when the edges move 20 m."""
    half_angle = math.radians(12 / 2)
    right = 20 / math.sin(half_angle)
    slips = {
        20 / math.sin(2 * half_angle): "the corner moves along its bisector, so halve the angle.",
        20.0: "the edges move 20 m, but the point where they meet moves further.",
    }
    advice = "Draw the right triangle between the old corner, the new one and the new edge."
    require_close("moved", moved, right, advice, slips=slips)
    return f"The corner moves {right:.0f} m, nearly ten times as far as its edges."


@cache  # a student may try many times
def _risks_at_one_per_cent(points: str) -> Array:
    strict = paper_scenario(risk=0.01)
    return np.array([solve_naive(strict, points, seed).true_risk for seed in _SEEDS])


@cache
def _relaxed_runs(**settings: Any) -> list[Solution]:
    return [solve_relaxed(paper_scenario(), "lattice", seed, **settings) for seed in _SEEDS]


def _mean_solves(runs: list[Solution]) -> float:
    return float(np.mean([run.solves for run in runs]))


def _as_array(name: str, given: Any, shape: tuple[int, ...]) -> Array:
    advice = f"`{name}` must be an array of numbers with the shape {shape}."
    try:
        array = np.asarray(given, float)
    except (TypeError, ValueError):
        raise WrongAnswerError(advice) from None
    require(array.shape == shape, f"{advice} Yours has {array.shape}.")
    return array
