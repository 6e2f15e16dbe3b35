"""A back end for cvxpylayers: `CvxpyLayer(problem, parameters, variables, solver=LayerSolver(problem))`.

It gives us min x'Px / 2 + q'x with Ax + b in a cone. The dual z has Px + q - A'z = 0, and so is our y.
"""

from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from cvxpy import Problem, SolverError
from cvxpylayers.interfaces.base import SolverInterface

from ssnproj.hosts import Options, Settings, Unpack, Unsupported, Vector, batch

from .interface import refusal
from .layer_jax import JaxContext
from .layer_norms import adjoint_with_norms, solve_with_norms


class _Solved(NamedTuple):
    matrices: batch.Matrices
    vectors: batch.Vectors
    answers: batch.Answers
    settings: Settings


class LayerSolver(SolverInterface):
    """Serves one layer. Its `solver_args` are the settings of ssnproj, and override those given here.

    An item without a solution raises `SolverError`, or with on_failure="nan" is NaN and passes back a gradient of zero.
    """

    # Clarabel's format is ours. Our own chain of reductions rewrites parameters, which cvxpylayers could not follow.
    canon_solver = "CLARABEL"
    supports_quad_obj = True
    _on_failure = "raise"  # A pickle of an earlier release has none.

    def __init__(self, problem: Problem, *, on_failure: batch.OnFailure = "raise", **settings: Unpack[Options]) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"problem must be a cvxpy.Problem, not {type(problem).__name__}")
        Settings.parse(settings)
        self._problem, self._settings, self._on_failure = problem, settings, batch.check_on_failure(on_failure)

    def __repr__(self) -> str:
        return f"<LayerSolver: on_failure={self._on_failure!r}{Settings.parse(self._settings).listed()}>"

    def setup(self, ctx: Any) -> None:
        """Reads the patterns of the matrices, of which each solve brings only the values."""
        if ctx.problem is not self._problem:
            raise ValueError("this LayerSolver was made for another problem")
        dims = ctx.cone_dims
        n = ctx.q.shape[0] - 1
        if dims.exp or dims.psd or dims.p3d or getattr(dims, "pnd", None):
            raise refusal("it has a cone that is neither linear nor of second order; use a conic solver such as diffcp")
        self._equalities = dims.zero
        self._norms = list(dims.soc)
        m = dims.zero + dims.nonneg + sum(dims.soc)

        rows, cols = _pattern(ctx.reduced_A)  # Of [A b], by columns.
        entries = np.count_nonzero(cols < n)
        self._A = batch.Sparse((m, n), rows[:entries], cols[:entries])
        self._b_rows = rows[entries:]
        rows, cols = _pattern(ctx.reduced_P)
        self._P = batch.Sparse((n, n), np.append(rows, cols), np.append(cols, rows))  # Twice its symmetric part.
        ctx.solver_ctx = JaxContext(self)

    def solve_numpy_batch(
        self, P: Vector | None, q: Vector, A: Vector, dims: Any, solver_args: dict[str, Any], needs_grad: bool
    ) -> tuple[Vector, Vector, _Solved]:
        started = perf_counter()
        settings = Settings.parse({**self._settings, **solver_args})
        problems = self._read(P, q, A)
        blocks = [("the constraint matrix", self._A.shape[0])]
        try:
            if self._norms:
                answers = solve_with_norms(*problems, self._norms, blocks, settings, started)
            else:
                answers = batch.solve(*problems, blocks, settings, started)
        except Unsupported as error:
            raise refusal(str(error)) from None
        if failures := answers.failures():
            if self._on_failure == "raise":
                index, status = next(iter(failures.items()))
                raise batch.failure(SolverError, f"SSNPROJ: item {index[0]} ended as {status}", failures)
            answers.x[answers.has_failed] = answers.y[answers.has_failed] = np.nan
        return answers.x.copy(), answers.y.copy(), _Solved(*problems, answers, settings)

    def derivative_numpy_batch(
        self, dprimal: Vector, ddual: Vector, saved_state: _Solved | list[_Solved]
    ) -> tuple[Vector | None, Vector, Vector]:
        matrices, vectors, answers, settings = saved_state[0] if isinstance(saved_state, list) else saved_state
        x, z, m = answers.x, answers.y, matrices.m
        rhs = dprimal + 0 * x  # An item that is NaN has NaN for its gradients.
        if self._norms:
            u, db = adjoint_with_norms(matrices, vectors, answers, self._norms, rhs, ddual)
        else:
            rank = batch.active_sets_of(matrices, vectors, answers)[0]
            given = np.concatenate([-ddual * (rank[:, :m] > 0), np.zeros_like(x)], axis=1)
            u, response = batch.solve_on_active_sets(matrices, rank, rhs, given, settings)
            db = -response[:, :m] * (rank[:, :m] > 0)

        dA = self._A.outer(z, u, False) + self._A.outer(db, x, False)
        dP = -np.add(*np.split(self._P.outer(u, x, False), 2, axis=1)) / 2 if self._P.entries else None
        dq, dA = np.pad(-u, ((0, 0), (0, 1))), np.concatenate([dA, db[:, self._b_rows]], axis=1)
        for gradient in dP, dq, dA:
            if gradient is not None:
                gradient[answers.has_failed] = 0
        return dP, dq, dA

    # By default cvxpylayers would take a batch of tensors apart, and bring us one item at a time.
    def solve_torch_batch(self, P: Any, q: Any, A: Any, *rest: Any) -> tuple[Any, Any, _Solved]:
        x, z, state = self.solve_numpy_batch(None if P is None else _array(P), _array(q), _array(A), *rest)
        return q.new_tensor(x), q.new_tensor(z), state

    def derivative_torch_batch(self, dprimal: Any, ddual: Any, saved_state: _Solved) -> tuple[Any, ...]:
        gradients = self.derivative_numpy_batch(_array(dprimal), _array(ddual), saved_state)
        return tuple(None if gradient is None else dprimal.new_tensor(gradient) for gradient in gradients)

    def _read(self, P: Vector | None, q: Vector, A: Vector) -> tuple[batch.Matrices, batch.Vectors]:
        m, n = self._A.shape
        entries = self._A.entries
        halves = np.zeros(0) if P is None else np.tile(_once_if_shared(P) / 2, 2)
        low = np.zeros((len(q), m))
        low[:, self._b_rows] = -A[:, entries:]
        high = np.where(np.arange(m) < self._equalities, low, np.inf)
        matrices = batch.Matrices((self._P, self._A), (halves, _once_if_shared(A[:, :entries])))
        return matrices, batch.Vectors(np.array(q[:, :n], float), low, high, np.full(n, -np.inf), np.full(n, np.inf))


def _pattern(reduced: Any) -> tuple[np.ndarray, np.ndarray]:
    if reduced is None or reduced.problem_data_index is None:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    rows, starts, _ = reduced.problem_data_index
    return np.asarray(rows, np.int64), np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def _once_if_shared(values: Vector) -> Vector:
    """cvxpylayers repeats a matrix for each item. Given once, it is set up once."""
    return np.array(values[:1] if (values == values[:1]).all() else values, float, order="C")


def _array(tensor: Any) -> Vector:
    return tensor.detach().cpu().double().numpy()
