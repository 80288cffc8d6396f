"""The paper's optimal control problem, stated and solved in CasADi."""

import math
import threading
from typing import Any

import casadi as ca
import numpy as np

from mcmlib.control.steering import INTERVALS, KILOSECOND, Risk
from mcmlib.model.equations import Array

_SIZE = INTERVALS + 2
_OPTIONS = {
    "hessian_approximation": "limited-memory",
    "lbfgs_memory": 1000,  # never restarted, so in effect full BFGS
    "merit_memory": 1,
    "beta": 0.5,
    "max_iter_ls": 12,
    "max_iter": 500,
    "tol_pr": 1e-3,
    "tol_du": 1e-3,
    "min_step_size": 1e-4,
    "qpsol": "daqp",
    "qpsol_options": {"error_on_fail": False},
    "calc_lam_p": False,
    "show_eval_warnings": False,
    **dict.fromkeys(("print_header", "print_iteration", "print_status", "print_time"), False),
}


class _LogRisk(ca.Callback):
    """The logarithm of the risk and its gradient, from the kernel, as one CasADi function."""

    def __init__(self) -> None:
        super().__init__()
        self.aim_at(lambda variables, gradient: 1.0)
        self._result = np.zeros(_SIZE + 1)
        self._gradient = self._result[1:]
        self._bytes = memoryview(self._result).cast("B")
        self.construct("log_risk")

    def aim_at(self, risk: Risk) -> None:
        self._risk, self._last = risk, b""
        self.interruption: BaseException | None = None

    def get_sparsity_in(self, _: int) -> ca.Sparsity:
        return ca.Sparsity.dense(_SIZE)

    def get_sparsity_out(self, _: int) -> ca.Sparsity:
        return ca.Sparsity.dense(_SIZE + 1)

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        try:
            # The solver asks again for the point that its line search has just accepted.
            if (asked := arguments[0].tobytes()) != self._last:
                risk = self._risk(np.frombuffer(asked), self._gradient)
                self._gradient /= risk
                self._result[0], self._last = math.log(risk), asked
            results[0][:] = self._bytes
        except BaseException as error:  # CasADi would turn it, even Ctrl-C, into a status
            self.interruption = error
        return int(self.interruption is not None)


class Program:
    """Minimise the path time, with the risk and the turn rate within their limits."""

    def __init__(self) -> None:
        variables, max_turn_rate = ca.MX.sym("variables", _SIZE), ca.MX.sym("max_turn_rate")
        path_time, turns = variables[0], ca.diff(variables[1:])
        max_turn = max_turn_rate * path_time * KILOSECOND / INTERVALS
        turn_limits = ca.vertcat(turns - max_turn, -turns - max_turn)

        self._log_risk = _LogRisk()
        from_kernel = self._log_risk(variables)
        constraints = ca.vertcat(from_kernel[0], turn_limits)
        jacobian = ca.vertcat(from_kernel[1:].T, ca.jacobian(turn_limits, variables))
        derivatives = ca.Function(
            "derivatives",
            [variables, max_turn_rate],
            [path_time, ca.densify(ca.gradient(path_time, variables)), constraints, jacobian],
        )
        problem = {"x": variables, "p": max_turn_rate, "f": path_time, "g": constraints}
        options = _OPTIONS | {"jac_fg": derivatives, "no_nlp_grad": True}
        self._solver = ca.nlpsol("minimum_time", "sqpmethod", problem, options)

    def solve(
        self, risk: Risk, limit: float, max_turn_rate: float, guess: Array, longest: float
    ) -> tuple[Array, bool]:
        """The variables at which the solver stopped, and whether it had settled there.

        `longest` bounds the path time, in kiloseconds.
        """
        self._log_risk.aim_at(risk)
        try:
            result = self._solver(
                x0=guess,
                p=max_turn_rate,
                lbx=np.append(1e-3, np.full(INTERVALS + 1, -np.inf)),
                ubx=np.append(longest, np.full(INTERVALS + 1, np.inf)),
                ubg=np.append(math.log(limit), np.zeros(2 * INTERVALS)),
            )
        finally:
            if self._log_risk.interruption is not None:
                raise self._log_risk.interruption
        stats = self._solver.stats()
        # The printed distance has kinks. At an optimum on one, steps vanish but gradients do not.
        on_kink = stats["return_status"] == "Search_Direction_Becomes_Too_Small"
        return result["x"].full().ravel(), stats["success"] or on_kink


_per_thread = threading.local()


def program() -> Program:
    """This thread's solver: building one costs more than a solve, and it cannot be shared."""
    if not hasattr(_per_thread, "program"):
        _per_thread.program = Program()
    return _per_thread.program
