"""The paper's optimal control problem, stated and solved in CasADi."""

import math
import threading
from typing import Any

import casadi as ca
import numpy as np

from mcmlib.kernel.nodes import Risk
from mcmlib.model.equations import Array
from mcmlib.model.steering import INTERVALS, KILOSECOND

_SIZE = INTERVALS + 2
_BY_TIME = np.eye(_SIZE)[0]
# BFGS starts from the identity, so the scale of the variables sets the size of its first steps.
_SCALES = np.append(1, np.full(INTERVALS + 1, 0.4))
_PASSES = 4
_STEEPNESS = 15  # how fast the price rises with the logarithm of the risk, as a share of itself
_OPTIONS: dict[str, Any] = {
    "hessian_approximation": "limited-memory",
    "lbfgs_memory": 1000,  # never restarted, so in effect full BFGS
    "merit_memory": 1,
    "beta": 0.5,
    "max_iter_ls": 12,
    "max_iter": 150,
    "tol_pr": 1e-3,
    "tol_du": 1e-3,
    "min_step_size": 1e-4,
    "qpsol": "daqp",
    "qpsol_options": {"error_on_fail": False},
    "calc_lam_p": False,
    "no_nlp_grad": True,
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
        self._bytes = self._result.data.cast("B")
        self.construct("log_risk")

    def aim_at(self, risk: Risk) -> None:
        self._risk, self._last = risk, b""
        self.interruption: BaseException | None = None

    @property
    def value(self) -> float:
        """Where the solver last asked."""
        return float(self._result[0])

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


class _Sqp:
    """A solver that works on fixed arrays; converting them would cost a tenth of a solve."""

    def __init__(self, name: str, problem: dict, gradient: Any, jacobian: ca.MX) -> None:
        outputs = [problem["f"], gradient, problem["g"], jacobian]
        derivatives = ca.Function("derivatives", [problem["x"], problem["p"]], outputs)
        solver = ca.nlpsol(name, "sqpmethod", problem, _OPTIONS | {"jac_fg": derivatives})
        self.buffer, self.run = solver.buffer()
        self.given, self.found = {}, np.zeros(_SIZE)
        for i, key in enumerate(solver.name_in()):
            self.given[key] = np.full(solver.nnz_in(i), solver.default_in(i))
            self.buffer.set_arg(i, self.given[key].data)
        self.buffer.set_res(solver.index_out("x"), self.found.data)


class Program:
    """Minimise the path time, with the risk and the turn rate within their limits.

    From a first guess, SQP creeps along the curved edge of the risk limit. So it first descends
    on the time plus a price on risk, which leaves it a few steps from the constrained optimum.
    """

    def __init__(self) -> None:
        self._log_risk = _LogRisk()
        self._constrained, self._priced = self._constrained_solver(), self._priced_solver()

    def solve(
        self, risk: Risk, limit: float, max_turn_rate: float, guess: Array, longest: float
    ) -> tuple[Array, bool]:
        """The variables at which the solver stopped, and whether it had settled there.

        `longest` bounds the path time, in kiloseconds.
        """
        self._log_risk.aim_at(risk)
        price, steps = guess[0] * (0.05 + limit / (1 - limit)), _even_steps(guess)
        self._priced.given["p"][:] = np.hstack([guess, steps.ravel("F"), math.log(limit), price])
        found = guess + steps @ self._moves(self._priced, guess, longest)
        self._constrained.given["ubg"][:] = np.append(math.log(limit), np.zeros(2 * INTERVALS))
        for _ in range(_PASSES):  # a new pass forgets the weights that made the last one creep
            self._constrained.given["p"][:] = np.append(found, max_turn_rate)
            found += _SCALES * self._moves(self._constrained, found, longest)
            stats, excess = self._constrained.buffer.stats(), self._log_risk.value - math.log(limit)
            # The printed distance has kinks. At an optimum on one, steps vanish; gradients do not.
            on_kink = stats["return_status"] == "Search_Direction_Becomes_Too_Small"
            settled = (stats["success"] or on_kink) and excess <= _OPTIONS["tol_pr"]
            if settled or not excess < 0.05:
                break
        return found, settled

    def _constrained_solver(self) -> _Sqp:
        moves, start = ca.MX.sym("moves", _SIZE), ca.MX.sym("start", _SIZE)
        max_turn_rate = ca.MX.sym("max_turn_rate")
        variables = start + _SCALES * moves
        path_time, turns = variables[0], ca.diff(variables[1:])
        max_turn = max_turn_rate * path_time * KILOSECOND / INTERVALS
        turn_limits = ca.vertcat(turns - max_turn, -turns - max_turn)
        log_risk, slope = ca.vertsplit(self._log_risk(variables), [0, 1, _SIZE + 1])
        problem = {
            "x": moves,
            "p": ca.vertcat(start, max_turn_rate),
            "f": path_time,
            "g": ca.vertcat(log_risk, turn_limits),
        }
        jacobian = ca.vertcat((_SCALES * slope).T, ca.jacobian(turn_limits, moves))
        return _Sqp("minimum_time", problem, ca.DM(_BY_TIME), jacobian)

    def _priced_solver(self) -> _Sqp:
        """The augmented Lagrangian of the risk limit, at a fixed multiplier."""
        moves, guess = ca.MX.sym("moves", _SIZE), ca.MX.sym("guess", _SIZE)
        steps = ca.MX.sym("steps", _SIZE, _SIZE)
        log_limit, price = ca.MX.sym("log_limit"), ca.MX.sym("price")
        variables = guess + steps @ moves
        log_risk, slope = ca.vertsplit(self._log_risk(variables), [0, 1, _SIZE + 1])
        pressure = ca.fmax(1 + _STEEPNESS * (log_risk - log_limit), 0)
        problem = {
            "x": moves,
            "p": ca.veccat(guess, steps, log_limit, price),
            "f": variables[0] + price * pressure**2 / (2 * _STEEPNESS),
            "g": ca.MX(0, 1),
        }
        gradient = ((_BY_TIME + price * pressure * slope).T @ steps).T
        return _Sqp("priced_risk", problem, gradient, ca.MX(0, _SIZE))

    def _moves(self, solver: _Sqp, start: Array, longest: float) -> Array:
        solver.given["lbx"][0], solver.given["ubx"][0] = 1e-3 - start[0], longest - start[0]
        try:
            solver.run()
        finally:
            if self._log_risk.interruption is not None:
                raise self._log_risk.interruption
        return solver.found


def _even_steps(guess: Array) -> Array:
    """Columns that each move the track about as much: an early aim moves all that follows it."""
    aims, knots = guess[1:], np.arange(INTERVALS + 1)
    overlap = np.cos(aims[:, None] - aims) * (1 - np.maximum.outer(knots, knots) / len(knots))
    steps = np.eye(_SIZE)
    steps[1:, 1:] = np.linalg.inv(np.linalg.cholesky(5 * overlap + 1.5 * np.eye(len(knots)))).T
    return steps


_per_thread = threading.local()


def program() -> Program:
    """This thread's solver: building one costs more than a solve, and it cannot be shared."""
    if not hasattr(_per_thread, "program"):
        _per_thread.program = Program()
    return _per_thread.program
