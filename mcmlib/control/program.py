"""The paper's optimal control problem, stated and solved in CasADi."""

import math
import threading

import casadi as ca
import numpy as np

from mcmlib.control.sqp import PLAIN_SCALES, Sqp, scales_from
from mcmlib.control.warm_start import HOPELESS, RISK_TOLERANCE, warm_up
from mcmlib.kernel.shooting import NodeRisk
from mcmlib.model.equations import Array, Value
from mcmlib.model.steering import INTERVALS, KILOSECOND

SHORTEST = 1e-3  # kiloseconds
_PASSES = 4


def minimum_time(
    variables: ca.MX, log_risk: ca.MX, limit: ca.MX, max_turn_rate: ca.MX
) -> tuple[ca.MX, ca.MX]:
    """What to minimise, and the constraints, none of which may be above 0.

    The start and the vehicle's equations need none: `model.steering` builds the track from the
    variables. `risk.plain` states the risk of that track.
    """
    path_time, aims = variables[0], variables[1:]
    turns, max_turn = ca.diff(aims), _max_turn(max_turn_rate, path_time)
    return path_time, ca.vertcat(
        log_risk - ca.log(limit),  # far more nearly linear than the risk itself
        turns - max_turn,
        -turns - max_turn,
    )


def _max_turn(max_turn_rate: Value, path_time: Value) -> Value:
    """In one control interval."""
    return max_turn_rate * path_time * KILOSECOND / INTERVALS


class Program:
    """Solves `minimum_time` for any points, limits and first guess."""

    def __init__(self) -> None:
        self._sqp = Sqp(minimum_time, RISK_TOLERANCE)

    def solve(
        self,
        risk: NodeRisk,
        limit: float,
        max_turn_rate: float,
        guess: Array,
        longest: float,
        patient: bool,
        history: list[Array] | None,
    ) -> tuple[Array, float, bool]:
        """The variables at which the solver stopped, their risk, and whether it had converged.

        `longest` bounds the path time, in kiloseconds. `warm_up` explains the last two.
        """
        bounds = SHORTEST, longest
        warm = warm_up(risk, limit, guess, bounds, patient, history)
        found, reached, scales = warm.variables, warm.risk, scales_from(warm.inverse_hessian)
        astray = not math.log(reached / limit) < HOPELESS
        if astray and not patient:
            return found, reached, False
        if astray or np.abs(np.diff(found[1:])).max() > _max_turn(max_turn_rate, found[0]):
            scales = PLAIN_SCALES  # the optimum is elsewhere, and so is its curvature
        for _ in range(_PASSES):
            found, settled = self._sqp.solve(risk, (limit, max_turn_rate), found, scales, bounds)
            reached = risk(found)[0] if np.isfinite(found).all() else math.inf
            if settled and math.log(reached / limit) <= RISK_TOLERANCE:
                return found, reached, True
            if not math.log(reached / limit) < HOPELESS:
                break
            scales = PLAIN_SCALES  # a new pass forgets the curvature that made the last one creep
        return found, reached, False


_per_thread = threading.local()


def program() -> Program:
    """This thread's solver: building one costs more than a solve, and it cannot be shared."""
    if not hasattr(_per_thread, "program"):
        _per_thread.program = Program()
    return _per_thread.program
