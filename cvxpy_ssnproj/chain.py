"""CVXPY's chain of reductions, with the steps that need the model as the user wrote it."""

from typing import Any

import cvxpy.settings as keys
from cvxpy import Constraint, Problem
from cvxpy.constraints import SOC
from cvxpy.reductions import ConeMatrixStuffing, Dgp2Dcp, EvalParams
from cvxpy.reductions.reduction import Reduction
from cvxpy.reductions.solvers.solving_chain import SolvingChain

from .bisection import QuerySolver, is_querying
from .names import Names
from .parameters import FoldParameters


class EmptyConesFirst(Reduction):
    """A cone without a tail is an inequality. In front of the other cones, its row follows those of its kind."""

    def accepts(self, problem: Problem) -> bool:
        return True

    def apply(self, problem: Problem) -> tuple[Problem, None]:
        if all(map(_is_other, problem.constraints)):
            return problem, None
        return Problem(problem.objective, sorted(problem.constraints, key=_is_other)), None

    def invert(self, solution: Any, inverse_data: None) -> Any:
        return solution


def _is_other(constraint: Constraint) -> bool:
    return not isinstance(constraint, SOC) or constraint.args[1].size > 0


class Chain(SolvingChain):
    def __init__(self, chain: SolvingChain) -> None:
        vars(self).update(vars(chain))
        self.reductions = []
        for step in chain.reductions:
            self.reductions += [EmptyConesFirst(), step] if isinstance(step, ConeMatrixStuffing) else [step]
        # The first of these leaves no parameters, and the second gives atoms other meanings.
        if not any(isinstance(step, EvalParams | Dgp2Dcp) for step in chain.reductions):
            self.reductions = [FoldParameters(), *self.reductions]
        if is_querying():
            self.solver = self.reductions[-1] = QuerySolver()

    def apply(self, problem: Problem, verbose: bool = False) -> tuple[Any, list[Any]]:
        """Runs once for a parametrised model. CVXPY keeps the compiled program, and the names with it."""
        data, inverse_data = super().apply(problem, verbose)
        if self.reductions[-1] is self.solver:  # `perspective` compiles its function by a chain without that step.
            program = data[keys.PARAM_PROB]
            program.ssnproj_names = Names(problem, program, zip(self.reductions, inverse_data, strict=True))
        return data, inverse_data
