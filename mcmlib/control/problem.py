"""One solve of the paper's problem, with our rule for retries, and the paper's check of it."""

import sys
import time
from functools import lru_cache

import numpy as np

from mcmlib.control.arguments import DEFAULT_SOLVER, check_guess, check_scenario
from mcmlib.control.guesses import Guess, Guesses, random_waypoints
from mcmlib.control.ipopt import DirectTranscription
from mcmlib.control.program import SingleShooting
from mcmlib.control.solution import Solved, Step
from mcmlib.errors import SolveError
from mcmlib.kernel.shooting import poses_at_nodes
from mcmlib.model.equations import Array
from mcmlib.model.mines import Points
from mcmlib.model.quadrilateral import Quadrilateral
from mcmlib.model.scenario import Scenario
from mcmlib.model.steering import voyage_of
from mcmlib.model.track import Track
from mcmlib.risk.estimate import risk_and_misses, stream
from mcmlib.risk.points import draw

CHECK_POINTS = 2**14  # as in the paper
# The path time may reach this multiple of its guess's, or of the fixed guess's if that is longer.
# A solve that ends there has run away: it gains exposure from the long steps between its nodes.
RUNAWAY = 3.0

# Processor time, which other work on the computer does not add to. Windows counts it too coarsely.
_clock = time.perf_counter if sys.platform == "win32" else time.thread_time


class Problem:
    """A scenario that the paper covers, made ready to solve. `problem_of` checks and builds one.

    Attributes:
        scenario: One vehicle on one convex quadrilateral, with a plain seabed.
        domain: The first domain, Ω_init in the paper.
        start: ξ, in metres: the vehicle's own start, or else the domain's first corner.
        guesses: The first guesses for that vehicle and start.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.domain = Quadrilateral.of(scenario.area)
        self.start = scenario.vehicle.start or tuple(self.domain.corners[0].tolist())
        self.guesses = Guesses(scenario.vehicle, self.start, self.domain)

    def first_guess(self, guess: Guess, seed: int) -> Guess:
        """A run's `guess` argument, checked, and with "random" replaced by its waypoints."""
        guess = check_guess(guess)
        if isinstance(guess, str) and guess == "random":
            return random_waypoints(self.domain, stream(seed, "guess"))
        return guess

    def solve(
        self,
        domain: Quadrilateral,
        points: Points,
        guess: Guess = "fixed",
        earlier: tuple[Step, ...] = (),
        *,
        solver: str = DEFAULT_SOLVER,
        limit: float | None = None,
        history: list[Array] | None = None,
    ) -> Solved:
        """A locally shortest track whose risk on these points is within the limit.

        A solve that fails is retried from other guesses, and the cost of all attempts is counted.

        Args:
            domain: The domain as it has grown, which the lanes of a retry cover.
            points: The points of the sample average, on that domain.
            guess: What `first_guess` has returned.
            earlier: The run's steps so far.
            solver: One of `arguments.SOLVERS`.
            limit: The risk to ask for, if not the scenario's.
            history: Collects the iterates of the default solver's warm start.

        Raises:
            SolveError: If every guess fails.
        """
        limit = self.scenario.risk if limit is None else limit
        program: SingleShooting | DirectTranscription
        if solver == "ipopt":
            program = DirectTranscription(self.scenario.vehicle, self.start, points, limit)
        else:
            warm = solver == "warm_sqp"
            program = SingleShooting(self.scenario, self.start, points, limit, warm, history)
        last = earlier[-1].variables if earlier else None

        began = _clock()
        for attempts, first in enumerate(self.guesses.in_order(guess, domain, last), 1):
            longest = RUNAWAY * max(first.variables[0], self.guesses.fixed[0])
            variables, risk, converged = program.solve(first, longest)
            ran_away = variables[0] > 0.99 * longest
            if converged and not ran_away:
                cost = _clock() - began, program.evaluations, attempts
                return Solved(domain, points, variables, self.track(variables), risk, *cost)
        raise SolveError(
            f"The solver found no track from any of its {attempts} first guesses. Try another "
            "seed or a higher risk; mcm.plan takes larger areas and lower risks.",
            "runaway" if ran_away else "not_converged",
            earlier,
            program.evaluations,
        )

    def check(self, solved: Solved, rng: np.random.Generator) -> Step:
        """The paper's check: the risk on new Monte Carlo points, always of the first domain.

        Like the solver, it sees the track only at the nodes of the time integral.
        """
        points = draw("mc", self.domain, CHECK_POINTS, rng).on(self.domain)
        poses = poses_at_nodes(self.scenario.vehicle, self.start, solved.variables)
        risk, _ = risk_and_misses(self.scenario, poses, points)
        return Step(**vars(solved), risk=risk)

    def track(self, variables: Array) -> Track:
        """The track that the variables of `model.steering` stand for."""
        voyage = voyage_of(self.scenario.vehicle, self.start, variables)
        return Track((voyage,), self.scenario.area.projection)


def problem_of(scenario: Scenario) -> Problem:
    """The scenario's problem, or an `InputError` that says why the paper does not cover it."""
    return _cached_problem(check_scenario(scenario))


# Setting a problem up costs a good part of a solve, and a study solves each one many times.
_cached_problem = lru_cache(maxsize=16)(Problem)
