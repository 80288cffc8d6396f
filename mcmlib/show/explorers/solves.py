"""Sliders on the paper's two algorithms."""

from functools import lru_cache

from mcmlib.control.relaxation import solve_naive, solve_relaxed
from mcmlib.control.solution import Solution
from mcmlib.model.scenario import paper_scenario
from mcmlib.risk.points import POINT_SETS
from mcmlib.show import marks, solutions
from mcmlib.show.explorers.shared import (
    AROUND_THE_SQUARE,
    COUNT,
    POINT_SET,
    RISK,
    SEED,
    fitted_track,
)
from mcmlib.show.live.controls import Control, Menu, Slider
from mcmlib.show.live.explorer import Explorer
from mcmlib.show.live.scene import Plot, Scene
from mcmlib.show.style import BLUE, percent, seconds


def naive() -> Explorer:
    """Risk, N, point set and seed → a new solve, its coverage, and its promised and true risk."""

    def draw(risk: float, n: int, points: str, seed: int) -> Scene:
        found = solve_naive(paper_scenario(risk=risk / 100), points, seed, n=n)
        step = found.steps[-1]
        known = [
            *marks.waters(found.scenario),
            marks.dots(step.points.xy, label="Solver's points"),
            *marks.tracks(step.track),
        ]
        promised, true = percent(found.promised_risk), percent(found.true_risk)
        return Scene(
            [
                Plot(known, AROUND_THE_SQUARE, "What the solver knows"),
                fitted_track(
                    found.scenario, step, AROUND_THE_SQUARE, "What its track sees", label=None
                ),
            ],
            f"Promised risk {promised}, true risk {true}. Path time {seconds(found.path_time)}.",
        )

    return Explorer(draw, {"risk": RISK, "n": COUNT, "points": POINT_SET, "seed": SEED})


def relaxation() -> Explorer:
    """Ξ and the step → the growing domain, the track and its risk."""
    relaxed = lru_cache(maxsize=32)(solve_relaxed)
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
            f"{solutions.outcome(step)}. The check {verdict}.",
            lengths={"solve": found.solves},
        )

    controls: dict[str, Control] = {
        "solve": Slider("Solve", range(1, 101), 1),
        "growth": Slider("Growth Ξ (m)", range(10, 151, 5), 20),
        "points": POINT_SET,
        "seed": SEED,
    }
    return Explorer(draw, controls, "Running the whole relaxation…")


def point_sets() -> Explorer:
    """Two point sets side by side, each with the track that it leads to."""
    solved = lru_cache(maxsize=32)(solve_naive)
    scenario = paper_scenario()

    def draw(left: str, right: str, n: int, seed: int) -> Scene:
        plots, numbers = [], [f"Both promise {percent(scenario.risk, 0)}."]
        for side, points in (("Left", left), ("Right", right)):
            found = solved(scenario, points, seed, n=n)
            plots.append(fitted_track(scenario, found.steps[-1], AROUND_THE_SQUARE, points))
            true, time = percent(found.true_risk), seconds(found.path_time)
            numbers.append(f"{side}: true risk {true} after {time}.")
        return Scene(plots, " ".join(numbers))

    controls: dict[str, Control] = {
        "left": Menu("Left", POINT_SETS, "lattice"),
        "right": Menu("Right", POINT_SETS, "mc"),
        "n": COUNT,
        "seed": SEED,
    }
    return Explorer(draw, controls)


def _checks(found: Solution, solve: int) -> Plot:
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
