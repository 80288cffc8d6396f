"""One naive solve in slow motion."""

from typing import NamedTuple

from mcmlib.control.arguments import check_guess
from mcmlib.control.guesses import Guess
from mcmlib.control.problem import problem_of
from mcmlib.interrupts import interruptible
from mcmlib.kernel.shooting import NodeRisk
from mcmlib.model.equations import Array
from mcmlib.model.mines import Points
from mcmlib.model.scenario import Scenario
from mcmlib.model.track import Track
from mcmlib.risk.estimate import stream
from mcmlib.risk.points import PointSet, draw


class Iteration(NamedTuple):
    points: Points
    track: Track
    promised_risk: float


@interruptible()
def iterations(
    scenario: Scenario,
    points: PointSet = "lattice",
    seed: int = 0,
    *,
    n: int = 128,
    guess: Guess = "fixed",
) -> list[Iteration]:
    """From the first guess to the track that `solve_naive` returns for the same arguments."""
    problem, history = problem_of(scenario), list[Array]()
    mines = draw(points, problem.domain, n, stream(seed, "solver")).on(problem.domain)
    solved = problem.solve(problem.domain, mines, check_guess(guess), history=history)
    risk = NodeRisk(scenario, problem.start, mines)
    return [Iteration(mines, problem.track(v), risk(v)[0]) for v in (*history, solved.variables)]
