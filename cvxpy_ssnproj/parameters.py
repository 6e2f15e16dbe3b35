"""Functions of parameters alone, such as the bound in `x <= sqrt(p)`.

CVXPY treats a parameter like a variable, and would state these with cones. To the solver they are only numbers.
"""

import functools
from typing import Any

import numpy as np
from cvxpy import CallbackParam, Expression, Problem
from cvxpy.atoms.atom import Atom
from cvxpy.reductions.reduction import Reduction
from cvxpy.utilities.scopes import dpp_scope


class FoldParameters(Reduction):
    """Replaces each such function by a parameter that evaluates it, so that the model is still compiled only once."""

    def accepts(self, problem: Problem) -> bool:
        return True

    def apply(self, problem: Problem) -> tuple[Problem, None]:
        if not problem.parameters():
            return problem, None
        with dpp_scope():  # In which a parameter counts as affine, and not as constant.
            objective = problem.objective if problem.objective.expr.is_qpwa() else _with_folded_args(problem.objective)
            constraints = [_with_folded_args(constraint) for constraint in problem.constraints]
        return Problem(objective, constraints), None

    def invert(self, solution: Any, inverse_data: None) -> Any:
        """Variables and constraints have kept their ids."""
        return solution


def _with_folded_args(node: Any) -> Any:
    args = [_folded(arg) for arg in node.args]
    return node if all(new is old for new, old in zip(args, node.args, strict=True)) else node.copy(args)


def _folded(expression: Expression) -> Expression:
    if not isinstance(expression, Atom) or not expression.parameters() or expression.is_pwl():
        return expression
    if expression.variables() or expression.is_complex():
        return _with_folded_args(expression)
    # The rules of convexity may depend on the sign.
    sign: dict[str, Any] = {"nonneg": True} if expression.is_nonneg() else {"nonpos": expression.is_nonpos()}
    return CallbackParam(functools.partial(_value, expression), expression.shape, **sign)


def _value(expression: Expression) -> Any:
    with np.errstate(invalid="ignore"):
        value = expression.value
    if value is not None and np.isnan(value).any():
        raise ValueError(f"{expression} is not defined at the values of its parameters")
    return value
