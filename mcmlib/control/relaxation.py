"""Algorithms 1 and 2 of the paper: the naive solve, and the relaxation that grows the domain.

A solver fits its track to its own few points, so the risk that it sees there is too low. Algorithm
1 shows this by a check on many new points. Algorithm 2 spreads the same points over an ever larger
domain, until the track passes that check on the first one.
"""

from mcmlib.control.arguments import (
    DEFAULT_POINTS,
    DEFAULT_SOLVER,
    Growth,
    check_growth,
    check_solver,
)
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
    n: int = DEFAULT_POINTS,
    shifts: int = 1,
    guess: Guess = "fixed",
    solver: str = DEFAULT_SOLVER,
) -> Solution:
    """Algorithm 1: minimise the path time on a few points, then check the residual risk on many.

    Args:
        scenario: One vehicle on one convex quadrilateral, such as `paper_scenario()`.
        points: The name of a point set, or a function `(n, rng)` that returns an (n, 2) array in
            the unit square; `rng` is a NumPy `Generator`.
        seed: Decides the solver's points, those of the check, and a random guess.
        n: N, the number of points.
        shifts: R, the independent randomisations of the `n` points, which are used together.
        guess: Where the solver starts: "fixed" (four lanes), "random" (eight random waypoints), or
            a list of (x, y) waypoints in metres. Here "grown" and "previous" mean "fixed".
        solver: "warm_sqp" (single shooting, by SQP after a warm start), "sqp" (without the warm
            start), or "ipopt" (direct transcription, which takes seconds and not milliseconds).

    Returns:
        A `Solution` of one step. Its checked `risk` is usually above the request.

    Raises:
        InputError: If an argument is bad, or the scenario goes beyond the paper.
        SolveError: If the solver finds no track from any of its guesses.

    Example:
        >>> import mcmlib as mcm
        >>> naive = mcm.solve_naive(mcm.paper_scenario(), points="lattice", seed=1)
        >>> round(naive.promised_risk, 3)  # on the solver's own points
        0.05
        >>> naive.risk > 0.06  # on those of the check
        True
    """
    problem = problem_of(scenario)
    guess = problem.first_guess(guess, seed)
    solver = check_solver(solver)

    domain = problem.domain
    unit_points = draw(points, domain, n, stream(seed, "solver"), shifts)
    solved = problem.solve(domain, unit_points.on(domain), guess, solver=solver)
    checked = problem.check(solved, stream(seed, "check"))
    return Solution(scenario, seed, (checked,))


@interruptible()
def solve_relaxed(
    scenario: Scenario,
    points: PointSet = "lattice",
    seed: int = 0,
    *,
    n: int = DEFAULT_POINTS,
    shifts: int = 1,
    growth: Growth = 20.0,
    max_solves: int = 100,
    guess: Guess = "fixed",
    solver: str = DEFAULT_SOLVER,
) -> Solution:
    """Algorithm 2: solve and check, on a domain that grows until the residual risk passes.

    Its first step is `solve_naive` with the same arguments.

    Args:
        scenario: One vehicle on one convex quadrilateral, such as `paper_scenario()`.
        points: The name of a point set, or a function `(n, rng)` that returns an (n, 2) array in
            the unit square; `rng` is a NumPy `Generator`.
        seed: Decides the solver's points, those of the checks, and a random guess.
        n: N, the number of points.
        shifts: R, the independent randomisations of the `n` points, which are used together.
        growth: Ξ, the metres that each edge moves out after a failed check; or a pair for x and y.
        max_solves: After so many failed checks the run ends in a `SolveError`.
        guess: Where each solve starts: "fixed" (four lanes on the first domain), "grown" (on the
            domain as it has grown), "previous" (the last solve's track), "random" (eight random
            waypoints on the first domain, drawn once), or a list of (x, y) waypoints in metres.
        solver: "warm_sqp" (single shooting, by SQP after a warm start), "sqp" (without the warm
            start), or "ipopt" (direct transcription, which takes seconds and not milliseconds).

    Returns:
        A `Solution` with a step for each solve. Its checked `risk` is within the request. The check
        is itself an estimate, so its `true_risk` may be slightly above.

    Raises:
        InputError: If an argument is bad, or the scenario goes beyond the paper.
        SolveError: If a solve finds no track, or no check passes within `max_solves`.

    Example:
        >>> import mcmlib as mcm
        >>> relaxed = mcm.solve_relaxed(mcm.paper_scenario(), points="lattice", seed=1)
        >>> relaxed.steps[0].risk > 0.05 >= relaxed.risk
        True
        >>> relaxed.steps[1].domain.corners[0].tolist()  # (500, 500) at first
        [480.0, 480.0]
    """
    problem = problem_of(scenario)
    guess = problem.first_guess(guess, seed)
    growth = check_growth(growth)
    max_solves = whole_number("max_solves", max_solves, 1)
    solver = check_solver(solver)

    domain = problem.domain
    unit_points = draw(points, domain, n, stream(seed, "solver"), shifts)
    check_rng = stream(seed, "check")
    steps: tuple[Step, ...] = ()
    while len(steps) < max_solves:
        solved = problem.solve(domain, unit_points.on(domain), guess, steps, solver=solver)
        steps += (problem.check(solved, check_rng),)
        if steps[-1].risk <= scenario.risk:
            return Solution(scenario, seed, steps)
        domain = domain.grown(growth)

    raise SolveError(
        f"The risk was still {steps[-1].risk:.2%} after {max_solves} solves. "
        "Raise growth, n or max_solves.",
        "solve_limit",
        steps,
    )
