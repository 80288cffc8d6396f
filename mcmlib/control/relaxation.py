"""Algorithms 1 and 2 of the paper."""

from mcmlib.control.arguments import Growth, check_growth, check_guess
from mcmlib.control.guesses import Guess
from mcmlib.control.problem import problem_of
from mcmlib.control.solution import Solution, Step
from mcmlib.errors import SolveError, whole_number
from mcmlib.interrupts import interruptible
from mcmlib.model.scenario import Scenario
from mcmlib.risk.estimate import stream
from mcmlib.risk.points import PointSet, draw


@interruptible()
def solve_naive(
    scenario: Scenario,
    points: PointSet = "lattice",
    seed: int = 0,
    *,
    n: int = 128,
    shifts: int = 1,
    guess: Guess = "fixed",
) -> Solution:
    """Algorithm 1: solve once on a few points, then check the risk on many.

    Args:
        scenario: One vehicle on one convex quadrilateral, such as `paper_scenario()`.
        points: The name of a point set, or a function `(n, rng)` that returns an (n, 2) array in
            the unit square; `rng` is a NumPy `Generator`.
        seed: Decides the solver's points and those of the check.
        n: The number of points.
        shifts: Independent randomisations of the `n` points, which are used together.
        guess: Where the solver starts: "fixed" (four lanes), or a list of (x, y) waypoints in
            metres. In one solve, "grown" and "previous" are the same as "fixed".
    """
    problem, guess = problem_of(scenario), check_guess(guess)

    unit_points = draw(points, problem.domain, n, stream(seed, "solver"), shifts)
    solved = problem.solve(problem.domain, unit_points.on(problem.domain), guess)
    return Solution(scenario, seed, (problem.check(solved, stream(seed, "check")),))


@interruptible()
def solve_relaxed(
    scenario: Scenario,
    points: PointSet = "lattice",
    seed: int = 0,
    *,
    n: int = 128,
    shifts: int = 1,
    growth: Growth = 20.0,
    max_solves: int = 100,
    guess: Guess = "fixed",
) -> Solution:
    """Algorithm 2: solve and check, on a domain that grows until the check passes.

    Its first step is `solve_naive` with the same arguments.

    Args:
        scenario: One vehicle on one convex quadrilateral, such as `paper_scenario()`.
        points: The name of a point set, or a function `(n, rng)` that returns an (n, 2) array in
            the unit square; `rng` is a NumPy `Generator`.
        seed: Decides the solver's points and those of the checks.
        n: The number of points.
        shifts: Independent randomisations of the `n` points, which are used together.
        growth: Ξ, the metres that each edge moves out after a failed check; or a pair for x and y.
        max_solves: After so many failed checks the run ends in a `SolveError`.
        guess: Where each solve starts: "fixed" (four lanes on the first domain), "grown" (on the
            domain as it has grown), "previous" (the last solve's track), or a list of (x, y)
            waypoints in metres.
    """
    problem, guess, growth = problem_of(scenario), check_guess(guess), check_growth(growth)
    max_solves = whole_number("max_solves", max_solves, 1)

    domain, fresh = problem.domain, stream(seed, "check")
    unit_points = draw(points, domain, n, stream(seed, "solver"), shifts)
    steps: tuple[Step, ...] = ()
    while len(steps) < max_solves:
        solved = problem.solve(domain, unit_points.on(domain), guess, steps)
        steps += (problem.check(solved, fresh),)
        if steps[-1].risk <= scenario.risk:
            return Solution(scenario, seed, steps)
        domain = domain.grown(growth)

    raise SolveError(
        f"The risk was still {steps[-1].risk:.2%} after {max_solves} solves. "
        "Raise growth, n or max_solves.",
        "solve_limit",
        steps,
    )
