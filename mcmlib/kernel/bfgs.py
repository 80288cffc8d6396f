"""BFGS on the path time plus a price on risk, with no Python between two calls of the risk."""

import math
from typing import NamedTuple

import numpy as np

from mcmlib.kernel.compiled import compiled, entry_point, inner
from mcmlib.kernel.lagrangian import penalty_term, updated_multiplier
from mcmlib.kernel.shooting import NodeRisk, risk_and_gradient
from mcmlib.model.equations import Array

_SETTLED = 1e-5  # kiloseconds: twice what the next step promises to gain
_TRIALS = 12  # in one line search, each half as long as the last
_ENOUGH_DESCENT = 1e-4  # Armijo's condition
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
    gradient = updated_multiplier(terms.price, terms.steepness, excess) * slope
    gradient[0] += 1
    return time + penalty_term(terms.price, terms.steepness, excess), gradient


@compiled
def _within_bounds(terms: Terms, time: float, gradient: Array, inverse_hessian: Array) -> Array:
    """The gradient, less the push of a bound on the time that a whole step would cross."""
    aimed_at, pull = time - _dot(inverse_hessian[0], gradient), gradient.copy()
    allowed = min(max(aimed_at, terms.shortest), terms.longest)
    pull[0] -= (allowed - aimed_at) / inverse_hessian[0, 0]
    return pull


@compiled
def _learn(inverse_hessian: Array, step: Array, change: Array, expected: Array) -> None:
    """The BFGS update for a step that changed the gradient by `change`, not as `expected`."""
    curvature, assumed = _dot(step, change), _dot(step, expected)
    if curvature < 0.2 * assumed:  # Powell's damping keeps the Hessian positive
        share = 0.8 * assumed / (assumed - curvature)
        for i in range(len(step)):
            change[i] = share * change[i] + (1 - share) * expected[i]
        curvature = 0.2 * assumed
    turned = _times(inverse_hessian, change)
    weight = 1 + _dot(change, turned) / curvature
    for i in range(len(step)):
        for j in range(len(step)):
            mixed = turned[i] * step[j] + step[i] * turned[j]
            inverse_hessian[i, j] += (weight * (step[i] * step[j]) - mixed) * (1 / curvature)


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
    calls, trial, trial_slope = 0, np.empty(len(variables)), np.empty(len(variables))
    for _ in range(iterations):
        value, gradient = _priced(terms, variables[0], risk, slope)
        pull = _within_bounds(terms, variables[0], gradient, inverse_hessian)
        uphill = _times(inverse_hessian, pull)
        fall, length = _dot(gradient, uphill), 1.0
        if not fall > _SETTLED:
            return risk, calls, True
        for _ in range(_TRIALS):
            for i in range(len(trial)):
                trial[i] = variables[i] - length * uphill[i]
            trial_risk = risk_and_gradient(trial, setting, trial_slope)
            calls += 1
            for i in range(len(trial)):
                trial_slope[i] /= trial_risk
            reached, change = _priced(terms, trial[0], trial_risk, trial_slope)
            if reached <= value - _ENOUGH_DESCENT * length * fall:
                break
            length /= 2
        else:
            return risk, calls, True
        for i in range(len(trial)):
            variables[i], slope[i], change[i] = trial[i], trial_slope[i], change[i] - gradient[i]
        risk = trial_risk
        _learn(inverse_hessian, -length * uphill, change, -length * pull)
    return risk, calls, False
