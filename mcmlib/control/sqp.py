"""The plumbing between CasADi's SQP method and the compiled risk: scaling, buffers, options."""

import math
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from mcmlib.kernel.shooting import NodeRisk
from mcmlib.model.equations import Array
from mcmlib.model.steering import INTERVALS

_SIZE = INTERVALS + 2
# BFGS starts from the identity, so the scales of the variables set the size of its first steps.
PLAIN_SCALES = np.diag(np.append(1, np.full(INTERVALS + 1, 0.4)))

_OPTIONS: dict[str, Any] = {
    "hessian_approximation": "limited-memory",
    "lbfgs_memory": 1000,  # never restarted, so in effect full BFGS
    "merit_memory": 1,
    "beta": 0.5,
    "max_iter_ls": 12,
    "max_iter": 150,
    "tol_du": 2e-3,
    "min_step_size": 1e-4,
    "qpsol": "daqp",
    "qpsol_options": {"error_on_fail": False},
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "show_eval_warnings": False,
    **dict.fromkeys(("print_header", "print_iteration", "print_status", "print_time"), False),
}


def scales_from(inverse_hessian: Array) -> Array:
    """Scales under which the solver's first Hessian is this one."""
    try:
        return np.asarray(np.linalg.cholesky(inverse_hessian), float)
    except np.linalg.LinAlgError:  # rounding, after many updates on a kink
        return PLAIN_SCALES


class Sqp:
    """Solves a problem in `variables = start + scales @ moves`, with lower triangular scales.

    `statement(variables, log_risk, *two_limits)` gives the objective and the constraints.
    """

    def __init__(self, statement: Callable[..., tuple[ca.MX, ca.MX]], tolerance: float) -> None:
        variables, log_risk = ca.MX.sym("variables", _SIZE), ca.MX.sym("log_risk")
        limits = ca.MX.sym("limits", 2)
        stated = ca.vertcat(*statement(variables, log_risk, *ca.vertsplit(limits)))
        slopes = [ca.jacobian(stated, by) for by in (variables, log_risk)]
        plain = ca.Function("stated", [variables, log_risk, limits], [stated, *slopes]).expand()

        self._log_risk = _LogRisk()
        moves, start = ca.MX.sym("moves", _SIZE), ca.MX.sym("start", _SIZE)
        scales = ca.MX.sym("scales", _SIZE, _SIZE)
        moved = start + scales @ moves
        value, slope = ca.vertsplit(self._log_risk(moved), [0, 1, _SIZE + 1])
        rows, by_variables, by_log_risk = plain(moved, value, limits)
        by_moves = (by_variables + by_log_risk @ slope.T) @ scales
        given = ca.veccat(start, scales, limits)
        # CasADi cannot differentiate the kernel, so it is handed the chain rule whole.
        derivatives = ca.Function(
            "derivatives", [moves, given], [rows[0], by_moves[0, :].T, rows[1:], by_moves[1:, :]]
        )
        problem = {"x": moves, "p": given, "f": rows[0], "g": rows[1:]}
        options = _OPTIONS | {"jac_fg": derivatives, "tol_pr": tolerance}
        solver = ca.nlpsol("minimum_time", "sqpmethod", problem, options)

        # Fixed arrays: converting them at each call would cost a tenth of a solve.
        self._buffer, self._run = solver.buffer()
        self._given, self._moves = {}, np.zeros(_SIZE)
        for i, key in enumerate(solver.name_in()):
            self._given[key] = np.full(solver.nnz_in(i), solver.default_in(i))
            self._buffer.set_arg(i, self._given[key].data)
        self._buffer.set_res(solver.index_out("x"), self._moves.data)
        self._given["ubg"][:] = 0

    def solve(
        self,
        risk: NodeRisk,
        limits: tuple[float, float],
        start: Array,
        scales: Array,
        bounds: tuple[float, float],
    ) -> tuple[Array, bool]:
        """Where it stopped, and whether it had settled. `bounds` hold the first variable."""
        self._log_risk.aim_at(risk)
        self._given["p"][:] = np.concatenate([start, scales.ravel("F"), limits])
        self._given["lbx"][0], self._given["ubx"][0] = (bounds - start[0]) / scales[0, 0]
        try:
            self._run()
        finally:
            if self._log_risk.failure is not None:
                raise self._log_risk.failure
        stats = self._buffer.stats()
        # The printed distance has kinks. At an optimum on one, steps vanish; gradients do not.
        on_kink = stats["return_status"] == "Search_Direction_Becomes_Too_Small"
        return start + scales @ self._moves, stats["success"] or on_kink


class _LogRisk(ca.Callback):
    """The logarithm of the risk and its gradient, from the kernel, as one CasADi function."""

    def __init__(self) -> None:
        super().__init__()
        self._result = np.zeros(_SIZE + 1)
        self._bytes = self._result.data.cast("B")
        self.construct("log_risk")

    def aim_at(self, risk: NodeRisk) -> None:
        self._risk, self._last = risk, b""
        self.failure: BaseException | None = None

    def get_sparsity_in(self, _: int) -> ca.Sparsity:
        return ca.Sparsity.dense(_SIZE)

    def get_sparsity_out(self, _: int) -> ca.Sparsity:
        return ca.Sparsity.dense(_SIZE + 1)

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        try:
            # The solver asks again for the point that its line search has just accepted.
            if self.failure is None and (asked := arguments[0].tobytes()) != self._last:
                risk, gradient = self._risk(np.frombuffer(asked))
                self._result[0], self._result[1:] = math.log(risk), gradient / risk
                self._last = asked
            results[0][:] = self._bytes
        except BaseException as error:  # CasADi would turn it, even Ctrl-C, into a status
            self.failure = error
        return int(self.failure is not None)
