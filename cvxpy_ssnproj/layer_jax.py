"""The JAX layer of cvxpylayers 1.2 never calls a custom solver. It calls a `solver_ctx`, so we supply one."""

from typing import Any

import numpy as np


class JaxContext:
    def __init__(self, solver: Any) -> None:
        self._solver = solver

    def jax_to_data(self, P: Any, q: Any, A: Any) -> "_JaxData":
        return _JaxData(self._solver, P, q, A)


class _JaxData:
    """The values of P, q and A come with the batch last, or without one. Solutions always have it first."""

    def __init__(self, solver: Any, *values: Any) -> None:
        self._solver = solver
        self._values = values
        self._dtype = values[1].dtype

    def jax_solve(self, solver_args: dict[str, Any]) -> tuple[Any, Any, Any]:
        P, q, A = (None if values is None else np.atleast_2d(np.asarray(values, float).T) for values in self._values)
        x, z, state = self._solver.solve_numpy_batch(P, q, A, None, solver_args, True)
        return self._array(x), self._array(z), state

    def jax_solve_only(self, solver_args: dict[str, Any]) -> tuple[Any, Any]:
        return self.jax_solve(solver_args)[:2]

    def jax_derivative(self, dx: Any, dz: Any, state: Any) -> tuple[Any, ...]:
        gradients = self._solver.derivative_numpy_batch(np.asarray(dx, float), np.asarray(dz, float), state)
        return tuple(
            None if gradient is None else self._array(gradient.T.reshape(values.shape))
            for gradient, values in zip(gradients, self._values, strict=True)
        )

    def _array(self, values: np.ndarray) -> Any:
        import jax.numpy as jnp

        return jnp.asarray(values, self._dtype)
