"""A good start for the solver, which from a first guess would creep along the curved risk limit.

The warm-up descends on the path time plus a price on risk, and corrects the price until the risk
is at its limit. It knows nothing of the turn rate.
"""

import math
from functools import lru_cache

import numpy as np

from mcmlib.kernel.bfgs import Descent, Terms
from mcmlib.kernel.lagrangian import initial_multiplier, updated_multiplier
from mcmlib.kernel.shooting import NodeRisk
from mcmlib.model.equations import Array

RISK_TOLERANCE = 1e-3  # of the logarithm
HOPELESS = 0.05  # the same; from further above its limit, the solver seldom gets the risk back

_ROUNDS, _ITERATIONS = 8, 150
_STEEPNESS = 15  # how fast the price rises with the logarithm of the risk, as a share of itself


def warm_up(
    risk: NodeRisk,
    limit: float,
    guess: Array,
    bounds: tuple[float, float],
    patient: bool,
    history: list[Array] | None,
) -> Descent:
    """`bounds` hold the path time, in kiloseconds. Unless `patient`, it gives a bad guess up."""
    descent = Descent(risk, guess, _even_steps(tuple(guess[1:].tolist())))
    price = guess[0] * initial_multiplier(limit, remains=0.05)
    steepness, before = _STEEPNESS * price, math.inf
    for _ in range(_ROUNDS):
        at_rest = descent.run(Terms(limit, price, steepness, *bounds), _ITERATIONS, history)
        excess = math.log(descent.risk / limit)
        if at_rest and abs(excess) < RISK_TOLERANCE:
            break
        # A higher price pulls the track only towards points that it still sees.
        doubtful = excess > HOPELESS and not patient
        if doubtful and (excess > 0.7 * before or risk.unseen(descent.variables) > limit):
            break
        price, steepness, before = (
            updated_multiplier(price, steepness, excess),
            2 * steepness,
            excess,
        )
    return descent


def rehearse(risk: NodeRisk, guess: Array) -> None:
    """Compile, or load, all that `warm_up` calls."""
    Descent(risk, guess, np.eye(len(guess)))
    risk.unseen(guess)


@lru_cache(maxsize=4)  # most solves have the same guess
def _even_steps(aims: tuple[float, ...]) -> Array:
    """An inverse Hessian: an early aim moves all the track after it, so its steps are small."""
    knots = np.arange(len(aims))
    shared = 1 - np.maximum.outer(knots, knots) / len(knots)
    overlap = np.cos(np.subtract.outer(aims, aims)) * shared
    inverse = np.eye(len(aims) + 1)
    inverse[1:, 1:] = np.linalg.inv(5 * overlap + 1.5 * np.eye(len(knots)))
    return (inverse + inverse.T) / 2
