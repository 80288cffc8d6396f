"""BFGS on the path time plus a price on risk, with no Python between two calls of the risk."""

import math
from typing import NamedTuple

import numpy as np

from mcmlib.kernel.compiled import compiled, entry_point, inner
from mcmlib.kernel.nodes import NodeRisk, risk_and_gradient
from mcmlib.kernel.price import price_at, risk_cost
from mcmlib.model.equations import Array

_SETTLED = 1e-5  # kiloseconds: twice what the next step promises to gain
_TRIALS = 10  # in one line search
_ENOUGH_DESCENT, _FLAT_ENOUGH = 1e-4, 0.9  # Wolfe's conditions, the weak ones, which suit kinks
_POINTS_AT_A_STRETCH = 2**16  # summed over iterations; between stretches Ctrl-C is heard


class Terms(NamedTuple):
    """What is minimised, and the bounds on the path time. Times are in kiloseconds."""

    limit: float  # on the risk
    price: float
    steepness: float
    shortest: float
    longest: float


class Descent:
    """Where a descent stands. It goes on from there when the terms change."""

    def __init__(self, risk: NodeRisk, variables: Array, inverse_hessian: Array) -> None:
        self._function, self.variables = risk, variables.copy()
        self.inverse_hessian = inverse_hessian.copy()
        self.risk, gradient = risk(variables)
        self._slope = gradient / self.risk  # of the risk's logarithm
        self._call = entry_point(_descend, *self._arguments(Terms(0.0, 0.0, 0.0, 0.0, 0.0), 0))

    def run(self, terms: Terms, iterations: int, history: list[Array] | None = None) -> bool:
        """Whether it comes to rest in so many iterations. `history` gets the start of each."""
        stretch = max(_POINTS_AT_A_STRETCH // self._function.size, 1) if history is None else 1
        for done in range(0, iterations, stretch):
            if history is not None:
                history.append(self.variables.copy())
            arguments = self._arguments(terms, min(stretch, iterations - done))
            self.risk, calls, at_rest = self._call(*arguments)
            self._function.evaluations += calls
            if at_rest:
                return True
        return False

    def _arguments(self, terms: Terms, iterations: int) -> tuple:
        state = self.variables, self.risk, self._slope, self.inverse_hessian
        return *state, self._function.setting, Terms(*map(float, terms)), iterations


@inner
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@compiled
def _times(symmetric: Array, vector: Array) -> Array:
    product = np.zeros(len(vector))
    for i in range(len(vector)):
        for j in range(len(vector)):
            product[j] += symmetric[i, j] * vector[i]
    return product


@compiled
def _priced(terms: Terms, time: float, risk: float, slope: Array) -> tuple[float, Array]:
    """The objective and its gradient."""
    excess = math.log(risk / terms.limit)
    gradient = price_at(terms.price, terms.steepness, excess) * slope
    gradient[0] += 1
    return time + risk_cost(terms.price, terms.steepness, excess), gradient


@compiled
def _learn(inverse_hessian: Array, step: Array, change: Array) -> None:
    """The BFGS update for this step and this change of the gradient."""
    curvature = _dot(step, change)
    if curvature > 0:
        turned = _times(inverse_hessian, change) / curvature
        weight = (1 + _dot(change, turned)) / curvature
        for i in range(len(step)):
            for j in range(len(step)):
                mixed = turned[i] * step[j] + step[i] * turned[j]
                inverse_hessian[i, j] += weight * (step[i] * step[j]) - mixed


@compiled
def _descend(
    variables: Array,
    risk: float,
    slope: Array,
    inverse_hessian: Array,
    setting: tuple,
    terms: Terms,
    iterations: int,
) -> tuple[float, int, bool]:
    """Moves the arrays on. Returns the risk there, the calls spent, and whether it is at rest."""
    calls, trial_slope = 0, np.empty(len(variables))
    for _ in range(iterations):
        start = variables.copy()
        value, gradient = _priced(terms, start[0], risk, slope)
        way = -_times(inverse_hessian, gradient)
        fall = _dot(gradient, way)
        room = terms.longest - start[0] if way[0] > 0 else start[0] - terms.shortest
        farthest = room / (abs(way[0]) + 1e-300)
        if not (fall < -_SETTLED and farthest > 1e-9):
            return risk, calls, True

        # `low` is the longest step found to descend enough, and `high` the shortest that did not.
        length, low, high = min(1.0, farthest), 0.0, np.inf
        low_value, low_fall, low_gradient = value, fall, gradient
        for _ in range(_TRIALS):
            trial = start + length * way
            trial_risk = risk_and_gradient(trial, setting, trial_slope)
            trial_slope /= trial_risk
            calls += 1
            reached, trial_gradient = _priced(terms, trial[0], trial_risk, trial_slope)
            if reached <= value + _ENOUGH_DESCENT * length * fall:
                for i in range(len(trial)):
                    variables[i], slope[i] = trial[i], trial_slope[i]
                risk, low, low_value, low_gradient = trial_risk, length, reached, trial_gradient
                low_fall = _dot(trial_gradient, way)
                if low_fall >= _FLAT_ENOUGH * fall or length >= farthest:
                    break
                length = min(2.5 * length, farthest) if high == np.inf else (low + high) / 2
            else:
                high, promised = length, -low_fall * (length - low)
                share = promised / (2 * (reached - low_value + promised))  # a parabola's lowest
                length = low + (high - low) * (min(share, 0.5) if share > 0.2 else 0.2)
        if low == 0:
            return risk, calls, True
        _learn(inverse_hessian, low * way, low_gradient - gradient)
    return risk, calls, False
