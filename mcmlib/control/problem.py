"""One solve of the paper's problem, with our rule for retries, and the paper's check of it."""

import sys
import time
from functools import lru_cache

import numpy as np

from mcmlib.control.arguments import check_scenario
from mcmlib.control.guesses import Guess, Guesses
from mcmlib.control.program import program
from mcmlib.control.solution import Solved, Step
from mcmlib.control.warm_start import rehearse
from mcmlib.errors import SolveError, instance
from mcmlib.kernel.shooting import NodeRisk, poses_at_nodes
from mcmlib.model.equations import Array
from mcmlib.model.mines import Points
from mcmlib.model.quadrilateral import Quadrilateral
from mcmlib.model.scenario import Scenario
from mcmlib.model.steering import voyage_of
from mcmlib.model.track import Track
from mcmlib.risk.estimate import risk_and_misses
from mcmlib.risk.points import draw

CHECK_POINTS = 2**14
RUNAWAY = 3.0  # a track this many times as long as its guess, and as the fixed one, has run away
# Processor time, which other work on the computer does not add to. Windows counts it too coarsely.
_clock = time.perf_counter if sys.platform == "win32" else time.thread_time


class Problem:
    """A scenario that the paper covers: one vehicle, one convex quadrilateral, a plain seabed."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = check_scenario(scenario)
        self.domain = Quadrilateral.of(scenario.area)
        self.start = scenario.vehicle.start or tuple(self.domain.corners[0].tolist())
        self.guesses = Guesses(scenario.vehicle, self.start, self.domain)
        # Compiling is no part of the time of a solve.
        corners = Points(np.array(self.domain.corners, order="C"), np.full(4, 0.25))
        rehearse(NodeRisk(scenario, self.start, corners), self.guesses.fixed)

    def solve(
        self,
        domain: Quadrilateral,
        points: Points,
        guess: Guess = "fixed",
        earlier: tuple[Step, ...] = (),
        history: list[Array] | None = None,
    ) -> Solved:
        """The shortest track that meets the risk on these points, from the first guess to work.

        `earlier` are the run's steps so far. `history` collects the variables at every iteration.
        """
        risk, solver = NodeRisk(self.scenario, self.start, points), program()
        limits = self.scenario.risk, self.scenario.vehicle.max_turn_rate
        guesses = self.guesses.in_order(guess, domain, earlier[-1].variables if earlier else None)
        patient = not earlier  # a later solve has the last track to fall back on
        began = _clock()
        for attempts, first in enumerate(guesses, 1):
            longest = RUNAWAY * max(first[0], self.guesses.fixed[0])
            variables, promised, converged = solver.solve(
                risk, *limits, first, longest, patient, history
            )
            ran_away = variables[0] > 0.99 * longest
            if converged and not ran_away:
                cost = _clock() - began, risk.evaluations, attempts
                return Solved(domain, points, variables, self.track(variables), promised, *cost)
        raise SolveError(
            f"The solver found no track from any of its {attempts} first guesses. Try another "
            "seed or a higher risk; mcm.plan takes larger areas and lower risks.",
            "runaway" if ran_away else "not_converged",
            earlier,
            risk.evaluations,
        )

    def check(self, solved: Solved, rng: np.random.Generator) -> Step:
        """The paper's check: new Monte Carlo points on the first domain, at the solver's nodes."""
        points = draw("mc", self.domain, CHECK_POINTS, rng).on(self.domain)
        poses = poses_at_nodes(self.scenario.vehicle, self.start, solved.variables)
        return Step(**vars(solved), risk=risk_and_misses(self.scenario, poses, points)[0])

    def track(self, variables: Array) -> Track:
        voyage = voyage_of(self.scenario.vehicle, self.start, variables)
        return Track((voyage,), self.scenario.area.projection)


def problem_of(scenario: Scenario) -> Problem:
    """Setting a problem up costs a good part of a solve, and a study solves each many times."""
    return _known_problem(instance("The first argument", scenario, Scenario))


_known_problem = lru_cache(maxsize=16)(Problem)
