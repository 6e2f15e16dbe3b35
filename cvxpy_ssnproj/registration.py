"""Makes SSNPROJ known to CVXPY, which has no plugin interface, without changing any call that does not name it."""

import functools
from collections.abc import Callable
from typing import Any

from cvxpy import Problem
from cvxpy.reductions.solvers import defines

from .interface import NAME, SSNPROJ


class _OnRequest(list[str]):
    """The installed solvers. CVXPY checks a name with `in`, but iterates to choose a solver, and so never takes us."""

    def __contains__(self, name: object) -> bool:
        return name == NAME or super().__contains__(name)


def register() -> None:
    if NAME in defines.INSTALLED_SOLVERS:
        return
    # All that may be missing from another version is looked up first, so that a failure leaves CVXPY as it was.
    solver, solvers, names = SSNPROJ(), defines.SOLVER_MAP_CONIC, defines.CONIC_SOLVERS
    construct = _with_our_chain(Problem._construct_chain)
    solvers[NAME] = solver
    names.append(NAME)
    defines.INSTALLED_SOLVERS = _OnRequest(defines.INSTALLED_SOLVERS)
    Problem._construct_chain = construct  # type: ignore[method-assign]


def _with_our_chain(construct: Callable[..., Any]) -> Callable[..., Any]:
    """CVXPY shows a solver only the compiled model. The chain of reductions is what sees the user's."""

    @functools.wraps(construct)
    def construct_chain(*args: Any, **kwargs: Any) -> Any:
        chain = construct(*args, **kwargs)
        if not isinstance(getattr(chain, "solver", None), SSNPROJ):
            return chain
        from .chain import Chain

        return Chain(chain)

    return construct_chain
