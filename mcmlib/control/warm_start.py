"""A warm start for the SQP solve, by an augmented Lagrangian method with BFGS steps.

From a first guess, SQP would creep along the curved boundary of the risk constraint. The augmented
Lagrangian lets the iterates cut across it, and its steps are compiled. The limits on the turn rate
are left to the SQP solve that follows.
"""

import math
from functools import cache, lru_cache

import numpy as np

from mcmlib.control.guesses import InitialGuess
from mcmlib.control.linear_algebra import inverse
from mcmlib.kernel.bfgs import Bfgs, Subproblem
from mcmlib.kernel.lagrangian import initial_multiplier, updated_multiplier
from mcmlib.kernel.shooting import ShootingRisk
from mcmlib.model import libm
from mcmlib.model.equations import Array
from mcmlib.model.mines import Points
from mcmlib.model.scenario import paper_scenario
from mcmlib.model.steering import INTERVALS

# These two are violations of the constraint, log(risk / limit). The first counts as meeting it.
RISK_TOLERANCE = 1e-3
RECOVERABLE = 0.05  # from further above the limit, SQP seldom gets the risk back

# Limits on the work for one guess. On the paper's problem a whole solve takes about 100 iterations.
_ROUNDS = 8
_ITERATIONS = 150  # in one round
# The first penalty weight, as a multiple of the multiplier. With less, the early iterates shorten
# the track until it loses sight of points; with more, they creep along the boundary as SQP does.
_PENALTY_RATIO = 15
# A retry with short steps scales the variables by this share, and holds closer to the risk limit.
# That is slower, but it solved the most of the hard cases that we tried, on large domains.
SHORT_STEP = 0.1
_SHORT_STEP_PENALTY_RATIO = 100
_STALLED = 0.7  # a round that leaves more than this share of the violation has made no headway


def warm_start(
    risk: ShootingRisk,
    limit: float,
    guess: InitialGuess,
    time_bounds: tuple[float, float],
    history: list[Array] | None,
) -> Bfgs:
    """Move a first guess to a short track on the risk limit.

    Each round minimises the augmented Lagrangian, updates its multiplier and doubles its penalty.

    Args:
        risk: The sample average, as a function of the variables.
        limit: The risk to meet.
        guess: The variables to start from, and how to go on from them.
        time_bounds: The least and greatest path time, in kiloseconds.
        history: Collects the iterates, if it is given.

    Returns:
        The last iterate, with its risk and the inverse Hessian that scales the SQP solve.
    """
    path_time, aims = guess.variables[0], guess.variables[1:]
    inverse_hessian = _initial_inverse_hessian(tuple(aims.tolist()))
    multiplier = path_time * initial_multiplier(limit, revisit_cost=0.05)
    penalty_weight = _PENALTY_RATIO * multiplier
    if guess.short_steps:
        inverse_hessian = SHORT_STEP**2 * inverse_hessian
        penalty_weight = _SHORT_STEP_PENALTY_RATIO * multiplier

    bfgs = Bfgs(risk, guess.variables, inverse_hessian)
    last_violation = math.inf
    for _ in range(_ROUNDS):
        subproblem = Subproblem(limit, multiplier, penalty_weight, *time_bounds)
        stopped = bfgs.minimise(subproblem, _ITERATIONS, history)
        violation = math.log(bfgs.risk / limit)
        if stopped and abs(violation) < RISK_TOLERANCE:
            break
        if guess.early_stop and violation > RECOVERABLE:
            stalled = violation > _STALLED * last_violation
            # A larger multiplier pulls the track only towards points that it still sees.
            if stalled or risk.unseen(bfgs.variables) > limit:
                break
        multiplier = updated_multiplier(multiplier, penalty_weight, violation)
        penalty_weight *= 2
        last_violation = violation
    return bfgs


@cache
def precompile() -> None:
    """Compile or load all that a solve calls, once in a process, before any solve is timed."""
    one_point = Points(np.zeros((1, 2)), np.ones(1))
    risk = ShootingRisk(paper_scenario(), (0.0, 0.0), one_point)
    variables = np.ones(INTERVALS + 2)
    Bfgs(risk, variables, np.eye(len(variables)))
    risk.unseen(variables)


@lru_cache(maxsize=4)  # most solves have the same guess
def _initial_inverse_hessian(aims: tuple[float, ...]) -> Array:
    """A preconditioner that measures a step by how far it moves the track.

    A change of one aim shifts all the track after it sideways. So two aims act alike in so far as
    they point the same way, over the share of the track that follows both. The weights of that
    term and of the identity were found by trial on the paper's problem.
    """
    knots = np.arange(len(aims))
    share_after_both = 1 - np.maximum.outer(knots, knots) / len(knots)
    overlap = libm.cos(np.subtract.outer(aims, aims)) * share_after_both
    matrix = np.eye(len(aims) + 1)
    matrix[1:, 1:] = inverse(5 * overlap + 1.5 * np.eye(len(knots)))
    return (matrix + matrix.T) / 2
