"""A good start for the solver, which from a first guess would creep along the curved risk limit.

The warm-up descends on the path time plus a price on risk, and corrects the price until the risk
is at its limit. It knows nothing of the turn rate.
"""

import math

import numpy as np

from mcmlib.kernel.descent import Descent, Terms
from mcmlib.kernel.nodes import NodeRisk
from mcmlib.kernel.price import price_at, usual_price
from mcmlib.model.equations import Array

RISK_TOLERANCE = 1e-3  # of the logarithm
HOPELESS = 0.1  # the same, where the track has lost sight of points that it needs

_ROUNDS, _ITERATIONS = 8, 150
_STEEPNESS = 15  # how fast the price rises with the logarithm of the risk, as a share of itself


def warm_up(
    risk: NodeRisk,
    limit: float,
    guess: Array,
    bounds: tuple[float, float],
    history: list[Array] | None,
) -> Descent:
    """`bounds` are those on the path time, in kiloseconds."""
    descent = Descent(risk, guess, _even_steps(guess))
    price = guess[0] * usual_price(limit, remains=0.05)
    steepness, before = _STEEPNESS * price, math.inf
    for _ in range(_ROUNDS):
        at_rest = descent.run(Terms(limit, price, steepness, *bounds), _ITERATIONS, history)
        excess = math.log(descent.risk / limit)
        if at_rest and (abs(excess) < RISK_TOLERANCE or excess > max(HOPELESS, 0.7 * before)):
            break
        price, steepness, before = price_at(price, steepness, excess), 2 * steepness, excess
    return descent


def _even_steps(guess: Array) -> Array:
    """An inverse Hessian: an early aim moves all the track after it, so its steps are small."""
    aims, knots = guess[1:], np.arange(len(guess) - 1)
    overlap = np.cos(aims[:, None] - aims) * (1 - np.maximum.outer(knots, knots) / len(knots))
    inverse = np.eye(len(guess))
    inverse[1:, 1:] = np.linalg.inv(5 * overlap + 1.5 * np.eye(len(knots)))
    return (inverse + inverse.T) / 2
