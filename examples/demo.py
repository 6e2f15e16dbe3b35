"""The doubly stochastic matrix nearest to a random one, through CVXPY, qpsolvers and the library."""

import cvxpy as cp
import numpy as np
import qpsolvers
import scipy.sparse as sp

import cvxpy_ssnproj  # noqa: F401 (registers "SSNPROJ")
import qpsolvers_backend  # noqa: F401 (registers "ssnproj")
import ssnproj

n = 100
C = np.random.default_rng(0).normal(size=(n, n))

X = cp.Variable((n, n))
problem = cp.Problem(cp.Minimize(cp.sum_squares(X - C)), [X >= 0, X.sum(axis=0) == 1, X.sum(axis=1) == 1])
problem.solve(solver="SSNPROJ")

ones, identity = np.ones((1, n)), sp.identity(n)
A = sp.vstack([sp.kron(identity, ones), sp.kron(ones, identity)], format="csc")
x = qpsolvers.solve_qp(
    sp.identity(n * n, format="csc"), -C.ravel(), A=A, b=np.ones(2 * n), lb=np.zeros(n * n), solver="ssnproj"
)

result = ssnproj.nearest_doubly_stochastic(C)

for interface, answer in [("CVXPY", X.value), ("qpsolvers", x.reshape(n, n)), ("library", result.x.toarray())]:
    print(
        f"{interface:<10} distance {np.linalg.norm(answer - C):.12f}, {np.count_nonzero(answer)} nonzero entries,"
        f" sums within {np.abs(A @ answer.ravel() - 1).max():.0e} of one"
    )
    np.testing.assert_allclose(answer, X.value, atol=1e-12)
