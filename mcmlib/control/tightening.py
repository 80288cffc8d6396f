"""Constraint tightening, the obvious rival to Algorithm 2: after a failed check, ask for less risk.

It is not in the paper. The study compares it with relaxation, on the same points and checks.
"""

from mcmlib.control.arguments import DEFAULT_POINTS, DEFAULT_SOLVER, check_solver
from mcmlib.control.guesses import Guess
from mcmlib.control.problem import problem_of
from mcmlib.control.solution import Solution, Step
from mcmlib.errors import SolveError, whole_number
from mcmlib.interrupts import interruptible
from mcmlib.model.scenario import Scenario
from mcmlib.risk.estimate import stream
from mcmlib.risk.points import PointSet, draw


@interruptible()
def solve_tightened(
    scenario: Scenario,
    points: PointSet = "lattice",
    seed: int = 0,
    n: int = DEFAULT_POINTS,
    shifts: int = 1,
    guess: Guess = "fixed",
    solver: str = DEFAULT_SOLVER,
    max_solves: int = 12,
) -> Solution:
    """Solve and check, halving the risk asked of the solver until the check passes.

    The domain and the points stay as they are, and the check is always against the scenario's own
    risk. The arguments are those of `solve_relaxed`, and the first step is again `solve_naive`.

    Returns:
        A `Solution` with a step for each solve, whose checked `risk` is within the request.

    Raises:
        InputError: If an argument is bad, or the scenario goes beyond the paper.
        SolveError: If a solve finds no track, or no check passes within `max_solves`.
    """
    problem = problem_of(scenario)
    guess = problem.first_guess(guess, seed)
    max_solves = whole_number("max_solves", max_solves, 1)
    solver = check_solver(solver)

    domain, limit = problem.domain, scenario.risk
    mines = draw(points, domain, n, stream(seed, "solver"), shifts).on(domain)
    check_rng = stream(seed, "check")
    steps: tuple[Step, ...] = ()
    while len(steps) < max_solves:
        solved = problem.solve(domain, mines, guess, steps, solver=solver, limit=limit)
        steps += (problem.check(solved, check_rng),)
        if steps[-1].risk <= scenario.risk:
            return Solution(scenario, seed, steps)
        limit /= 2

    raise SolveError(
        f"The risk was still {steps[-1].risk:.2%} after {max_solves} solves. "
        "Raise n, or use solve_relaxed.",
        "solve_limit",
        steps,
    )
