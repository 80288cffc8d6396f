"""The paper's problem as a nonlinear program by direct single shooting, and its solution by SQP.

Only the controls and the path time are variables. The states follow from them by integrating the
vehicle's equations, so every iterate is a track that obeys those. `transcription` has the other
classical method, in which the states are variables too.
"""

import math
import threading

import casadi as ca
import numpy as np

from mcmlib.control.guesses import InitialGuess
from mcmlib.control.solution import Attempt
from mcmlib.control.sqp import DEFAULT_SCALING, Sqp, scaling_from
from mcmlib.control.warm_start import (
    RECOVERABLE,
    RISK_TOLERANCE,
    SHORT_STEP,
    precompile,
    warm_start,
)
from mcmlib.kernel.shooting import ShootingRisk
from mcmlib.model.equations import Array, Value
from mcmlib.model.mines import Points
from mcmlib.model.scenario import Scenario
from mcmlib.model.steering import INTERVALS, KILOSECOND

SHORTEST = 1e-3  # the least path time in kiloseconds; at 0 the rudder would be undefined
_SQP_ROUNDS = 4  # each after the first is a restart; beyond these, another guess is the better bet


def minimum_time(
    variables: ca.MX, log_risk: ca.MX, limit: ca.MX, max_turn_rate: ca.MX
) -> tuple[ca.MX, ca.MX]:
    """The objective, and the constraints, none of which may be above 0.

    The variables are those of `model.steering`, and `risk.plain` states their risk.
    """
    path_time, aims = variables[0], variables[1:]
    turns, max_turn = ca.diff(aims), _max_turn(max_turn_rate, path_time)
    return path_time, ca.vertcat(
        log_risk - ca.log(limit),  # far more nearly linear than the risk itself
        turns - max_turn,
        -turns - max_turn,
    )


def _max_turn(max_turn_rate: Value, path_time: Value) -> Value:
    """The most that the aim may turn in one control interval, in radians."""
    return max_turn_rate * path_time * KILOSECOND / INTERVALS


class SingleShooting:
    """The program `minimum_time` on one set of points, to be solved from any guess.

    Args:
        scenario: Gives the vehicle and its sensor.
        start: (x, y) in metres.
        points: The points of the sample average.
        limit: The risk to meet on them.
        warm: Whether a warm start comes before the SQP solve: "warm_sqp", or else "sqp".
        history: Collects the iterates of the warm start.
    """

    def __init__(
        self,
        scenario: Scenario,
        start: tuple[float, float],
        points: Points,
        limit: float,
        warm: bool,
        history: list[Array] | None = None,
    ) -> None:
        precompile()
        self._sqp = _this_threads_sqp()
        self._risk = ShootingRisk(scenario, start, points)
        self._limit = limit
        self._max_turn_rate = scenario.vehicle.max_turn_rate
        self._warm = warm
        self._history = history

    @property
    def evaluations(self) -> int:
        """The calls of the risk so far, each with its gradient."""
        return self._risk.evaluations

    def solve(self, guess: InitialGuess, longest: float) -> Attempt:
        """Solve from this guess, for a path time of at most `longest` kiloseconds."""
        time_bounds = SHORTEST, longest
        scaling = SHORT_STEP * DEFAULT_SCALING if guess.short_steps else DEFAULT_SCALING
        if not self._warm:
            return self._solve_by_sqp(guess.variables, scaling, scaling, time_bounds)

        warm = warm_start(self._risk, self._limit, guess, time_bounds, self._history)
        infeasible = not self._violation(warm.risk) < RECOVERABLE
        if infeasible and guess.early_stop:
            return Attempt(warm.variables, warm.risk, converged=False)
        if infeasible or self._turns_too_fast(warm.variables):
            # The optimum is elsewhere, so the curvature that the warm start has learnt is no help.
            return self._solve_by_sqp(warm.variables, scaling, scaling, time_bounds)
        learnt = scaling_from(warm.inverse_hessian)
        return self._solve_by_sqp(warm.variables, learnt, scaling, time_bounds)

    def _solve_by_sqp(
        self,
        variables: Array,
        scaling: Array,
        restart_scaling: Array,
        time_bounds: tuple[float, float],
    ) -> Attempt:
        """Run the SQP method, and restart it while it stalls near the risk limit."""
        limits = self._limit, self._max_turn_rate
        for _ in range(_SQP_ROUNDS):
            variables, converged = self._sqp.solve(
                self._risk, limits, variables, scaling, time_bounds
            )
            risk = self._risk(variables)[0] if np.isfinite(variables).all() else math.inf
            if converged and self._violation(risk) <= RISK_TOLERANCE:
                return Attempt(variables, risk, converged=True)
            if not self._violation(risk) < RECOVERABLE:
                break
            scaling = restart_scaling  # forget the curvature that made this round stall
        return Attempt(variables, risk, converged=False)

    def _violation(self, risk: float) -> float:
        """The value of the risk constraint, which is positive above the limit."""
        return math.log(risk / self._limit)

    def _turns_too_fast(self, variables: Array) -> bool:
        path_time, aims = variables[0], variables[1:]
        return bool(np.abs(np.diff(aims)).max() > _max_turn(self._max_turn_rate, path_time))


_per_thread = threading.local()


def _this_threads_sqp() -> Sqp:
    """Building a CasADi solver costs more than a solve, and threads cannot share one."""
    if not hasattr(_per_thread, "sqp"):
        _per_thread.sqp = Sqp(minimum_time, RISK_TOLERANCE)
    return _per_thread.sqp
