"""Explorers of the paper's two algorithms: each setting is a new solve."""

from functools import lru_cache

from mcmlib.control.relaxation import solve_naive, solve_relaxed
from mcmlib.control.solution import Solution
from mcmlib.model.scenario import paper_scenario
from mcmlib.risk.points import POINT_SETS
from mcmlib.show import marks, solutions
from mcmlib.show.explorers.shared import AROUND_THE_SQUARE, COUNT, POINT_SET, fitted_track
from mcmlib.show.live.controls import RISK, SEED, Control, Menu, Slider
from mcmlib.show.live.explorer import Explorer
from mcmlib.show.live.scene import Plot, Scene
from mcmlib.show.style import BLUE, INK, percent, seconds

_RUNS_KEPT = 32  # so that going back to a setting does not solve again
_NAIVE_ALT = (
    "Two maps of the square: the solver's points with its track, and the seabed that this track "
    "sees, in red. Blue patches that it misses lie between the points."
)
_RELAXATION_ALT = (
    "A graph of the risk that the check finds after each solve, which ends under the requested "
    "risk. Beside it, a map of one solve: its track, its coverage, and its grown domain's points."
)
_POINT_SETS_ALT = (
    "Two maps of the square, each with one point set and the track fitted to it. The seabed that "
    "a track misses is blue, and lies where its points leave gaps."
)


def naive() -> Explorer:
    """Return an explorer of Algorithm 1, which sets the promised risk beside the true one.

    The promised risk is the in-sample one, on the solver's own points. The reader chooses the
    requested risk, the number of points, the point set and the seed.
    """

    def draw(risk: float, n: int, points: str, seed: int) -> Scene:
        found = solve_naive(paper_scenario(risk=risk / 100), points, seed, n=n)
        step = found.steps[-1]
        known = [
            *marks.waters(found.scenario),
            marks.dots(step.points.xy, color="white", ec=INK, linewidths=0.5),
            *marks.tracks(step.track),
        ]
        promised, true = percent(found.promised_risk), percent(found.true_risk)
        return Scene(
            [
                Plot(known, AROUND_THE_SQUARE, "What the solver knows"),
                fitted_track(found.scenario, step, AROUND_THE_SQUARE, "What its track sees"),
            ],
            f"Promised risk {promised}, true risk {true}. Path time {seconds(found.path_time)}.",
        )

    controls: dict[str, Control] = {"risk": RISK, "n": COUNT, "points": POINT_SET, "seed": SEED}
    return Explorer(draw, controls, alt=_NAIVE_ALT)


def relaxation() -> Explorer:
    """Return an explorer of Algorithm 2, which steps through its solves as the domain grows."""
    relaxed = lru_cache(maxsize=_RUNS_KEPT)(solve_relaxed)
    scenario = paper_scenario()

    def draw(growth: int, solve: int, points: str, seed: int) -> Scene:
        found = relaxed(scenario, points, seed, growth=growth)
        solve = min(solve, found.solves)
        step = found.steps[solve - 1]
        verdict = "passes" if solve == found.solves else "fails"
        return Scene(
            [
                _checks(found, solve),
                fitted_track(scenario, step, solutions.view_of([found], [step])),
            ],
            f"Solve {solve} of {found.solves}, each edge {(solve - 1) * growth} m out. "
            f"Risk {_beside_limit(step.risk, scenario.risk)} after "
            f"{seconds(step.track.duration)}. The check {verdict}.",
            lengths={"solve": found.solves},
        )

    controls: dict[str, Control] = {
        "solve": Slider("Solve", range(1, 101), 1),
        "growth": Slider("Growth Ξ (m)", range(10, 151, 5), 20),
        "points": POINT_SET,
        "seed": SEED,
    }
    return Explorer(draw, controls, "Running the whole relaxation…", alt=_RELAXATION_ALT)


def point_sets() -> Explorer:
    """Return an explorer of two point sets side by side, each with the track fitted to it."""
    solved = lru_cache(maxsize=_RUNS_KEPT)(solve_naive)
    scenario = paper_scenario()

    def draw(left: str, right: str, n: int, seed: int) -> Scene:
        plots, numbers = [], [f"Both promise {percent(scenario.risk, 0)}."]
        # The words say neither left nor right, since a phone shows one map above the other.
        for which, points in (("First", left), ("Second", right)):
            found = solved(scenario, points, seed, n=n)
            plots.append(fitted_track(scenario, found.steps[-1], AROUND_THE_SQUARE, points))
            true, time = percent(found.true_risk), seconds(found.path_time)
            numbers.append(f"{which}: true risk {true} after {time}.")
        return Scene(plots, " ".join(numbers))

    controls: dict[str, Control] = {
        "left": Menu("First set", POINT_SETS, "lattice"),
        "right": Menu("Second set", POINT_SETS, "mc"),
        "n": COUNT,
        "seed": SEED,
    }
    return Explorer(draw, controls, alt=_POINT_SETS_ALT)


def _beside_limit(risk: float, limit: float) -> str:
    """A risk in per cent, with enough decimals that one above the limit does not read as equal."""
    decimals = 2
    while risk > limit and percent(risk, decimals) == percent(limit, decimals):
        decimals += 1
    return percent(risk, decimals)


def _checks(found: Solution, solve: int) -> Plot:
    """The risk by the check after each solve, with a ring round that of this one."""
    checks = [(number, 100 * step.risk) for number, step in enumerate(found.steps, 1)]
    highest = max(100 * found.scenario.risk, *(risk for _, risk in checks))
    view = (0, 0, max(found.solves + 1, 4), 1.12 * highest)
    layers: list[marks.Mark] = [
        marks.request(found.scenario.risk, view),
        marks.dots(checks[solve - 1], color="white", ec=BLUE, linewidths=1, s=170, zorder=1),
        marks.line(checks, color=BLUE),
        marks.dots(checks, color=BLUE, s=25),
    ]
    return Plot(layers, view, "The checks", ("Solve", "Risk by the check (%)"))
