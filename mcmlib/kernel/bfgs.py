"""The BFGS method on the augmented Lagrangian, compiled so that no Python runs between its steps.

It has a backtracking line search, Powell's damping, and bounds on the path time alone. The planner
needs another optimiser, SciPy's L-BFGS-B: it has hundreds of variables and an objective in Python.
Here there are 32, an evaluation takes microseconds, and the dense inverse Hessian is a result.

Vectors are written as loops throughout, since numba is slow to compile array expressions.
"""

import math
from typing import NamedTuple

import numpy as np

from mcmlib.kernel.compiled import compiled, entry_point, inner
from mcmlib.kernel.indirect import call_at
from mcmlib.kernel.lagrangian import penalty_term, updated_multiplier
from mcmlib.kernel.shooting import Setting, ShootingRisk
from mcmlib.model.equations import Array

# Converged once a full step would gain less than this to first order, in kiloseconds: 0.01 s.
_TOLERANCE = 1e-5
# A line search halves its step at most so often. If none of those descends, it stands on a kink.
_BACKTRACKS = 12
_ARMIJO = 1e-4  # the usual share of the predicted decrease that a step must achieve
# Compiled code cannot hear Ctrl-C, so it returns after so many iterations times points: some 30 ms.
_WORK_PER_CALL = 2**16


class Subproblem(NamedTuple):
    """One minimisation of the augmented Lagrangian. Times are in kiloseconds."""

    limit: float  # on the risk
    multiplier: float
    penalty_weight: float
    shortest: float  # the bounds on the path time
    longest: float


class Bfgs:
    """The state of the method, which carries over from one subproblem to the next.

    Attributes:
        variables: The current iterate, as in `model.steering`.
        risk: The risk there.
        inverse_hessian: The approximation so far, symmetric and positive definite.
    """

    def __init__(self, risk: ShootingRisk, variables: Array, inverse_hessian: Array) -> None:
        self._function = risk
        self.variables = variables.copy()
        self.inverse_hessian = inverse_hessian.copy()
        self.risk, gradient = risk(variables)
        self._log_gradient = gradient / self.risk
        example = self._arguments(Subproblem(0.0, 0.0, 0.0, 0.0, 0.0), 0)
        self._iterate = entry_point(_iterate, *example)

    def minimise(
        self, subproblem: Subproblem, iterations: int, history: list[Array] | None = None
    ) -> bool:
        """Take at most so many steps, and return True if no further step can be taken.

        That is so when the predicted decrease is below the tolerance or is NaN, or when the line
        search fails. It is no proof of optimality: SQP judges that afterwards.

        The iterate from which each step starts is appended to `history`, if that is given.
        """
        per_call = max(_WORK_PER_CALL // self._function.size, 1) if history is None else 1
        for done in range(0, iterations, per_call):
            if history is not None:
                history.append(self.variables.copy())
            arguments = self._arguments(subproblem, min(per_call, iterations - done))
            self.risk, evaluations, stopped = self._iterate(*arguments)
            self._function.evaluations += evaluations
            if stopped:
                return True
        return False

    def _arguments(self, subproblem: Subproblem, iterations: int) -> tuple:
        """The arguments of `_iterate`, always of the same types."""
        state = self.variables, self.risk, self._log_gradient, self.inverse_hessian
        function = self._function.address, self._function.setting
        return *state, *function, Subproblem(*map(float, subproblem)), iterations


@inner
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@inner
def _multiply(symmetric: Array, vector: Array, product: Array) -> None:
    """Write the product of a symmetric matrix and a vector to `product`."""
    for j in range(len(vector)):
        product[j] = 0.0
    for i in range(len(vector)):
        for j in range(len(vector)):
            product[j] += symmetric[i, j] * vector[i]


@inner
def _lagrangian(
    subproblem: Subproblem, path_time: float, risk: float, log_gradient: Array, gradient: Array
) -> float:
    """The augmented Lagrangian. Its gradient, from that of the log risk, goes to `gradient`."""
    violation = math.log(risk / subproblem.limit)
    slope = updated_multiplier(subproblem.multiplier, subproblem.penalty_weight, violation)
    for i in range(len(gradient)):
        gradient[i] = slope * log_gradient[i]
    gradient[0] += 1
    return path_time + penalty_term(subproblem.multiplier, subproblem.penalty_weight, violation)


@inner
def _project(
    subproblem: Subproblem,
    path_time: float,
    gradient: Array,
    inverse_hessian: Array,
    projected: Array,
) -> None:
    """Write the gradient to `projected`, changed so that a full step keeps the time in bounds."""
    unbounded = path_time - _dot(inverse_hessian[0], gradient)
    bounded = min(max(unbounded, subproblem.shortest), subproblem.longest)
    for i in range(len(gradient)):
        projected[i] = gradient[i]
    projected[0] -= (bounded - unbounded) / inverse_hessian[0, 0]


@inner
def _update(
    inverse_hessian: Array, step: Array, change: Array, predicted: Array, scratch: Array
) -> None:
    """The damped BFGS update, in place.

    `step` changed the gradient by `change`, where the old Hessian had `predicted` another change.
    """
    curvature, predicted_curvature = _dot(step, change), _dot(step, predicted)
    if curvature < 0.2 * predicted_curvature:  # Powell's damping keeps the matrix positive definite
        share = 0.8 * predicted_curvature / (predicted_curvature - curvature)
        for i in range(len(step)):
            change[i] = share * change[i] + (1 - share) * predicted[i]
        curvature = 0.2 * predicted_curvature
    _multiply(inverse_hessian, change, scratch)
    weight = 1 + _dot(change, scratch) / curvature
    for i in range(len(step)):
        for j in range(len(step)):
            mixed = scratch[i] * step[j] + step[i] * scratch[j]
            inverse_hessian[i, j] += (weight * (step[i] * step[j]) - mixed) * (1 / curvature)


@compiled
def _iterate(
    variables: Array,
    risk: float,
    log_gradient: Array,
    inverse_hessian: Array,
    risk_and_gradient: int,
    setting: Setting,
    subproblem: Subproblem,
    iterations: int,
) -> tuple[float, int, bool]:
    """Take BFGS steps, updating the three arrays in place.

    `risk_and_gradient` is that function's address. Returns the last iterate's risk, the number of
    evaluations, and whether no further step can be taken.
    """
    size, evaluations = len(variables), 0
    gradient, projected, ascent = np.empty(size), np.empty(size), np.empty(size)
    trial, trial_log_gradient, trial_gradient = np.empty(size), np.empty(size), np.empty(size)
    step, change, predicted = np.empty(size), np.empty(size), np.empty(size)

    for _ in range(iterations):
        value = _lagrangian(subproblem, variables[0], risk, log_gradient, gradient)
        _project(subproblem, variables[0], gradient, inverse_hessian, projected)
        _multiply(inverse_hessian, projected, ascent)
        decrease = _dot(gradient, ascent)
        if not decrease > _TOLERANCE:  # written so that NaN stops it too
            return risk, evaluations, True

        length = 1.0
        for _ in range(_BACKTRACKS):
            for i in range(size):
                trial[i] = variables[i] - length * ascent[i]
            trial_risk = call_at(risk_and_gradient, (trial, setting, trial_log_gradient), like=0.0)
            evaluations += 1
            for i in range(size):
                trial_log_gradient[i] /= trial_risk
            trial_value = _lagrangian(
                subproblem, trial[0], trial_risk, trial_log_gradient, trial_gradient
            )
            if trial_value <= value - _ARMIJO * length * decrease:
                break
            length /= 2
        else:
            return risk, evaluations, True

        for i in range(size):
            step[i] = -length * ascent[i]
            change[i] = trial_gradient[i] - gradient[i]
            predicted[i] = -length * projected[i]
            variables[i] = trial[i]
            log_gradient[i] = trial_log_gradient[i]
        risk = trial_risk
        _update(inverse_hessian, step, change, predicted, ascent)
    return risk, evaluations, False
