"""CVXPY's chain of reductions, with the steps that need the model as the user wrote it."""

from typing import Any

import cvxpy.settings as keys
from cvxpy import Problem
from cvxpy.reductions import Dgp2Dcp, EvalParams
from cvxpy.reductions.solvers.solving_chain import SolvingChain

from .bisection import QuerySolver, is_querying
from .names import Names
from .parameters import FoldParameters


class Chain(SolvingChain):
    def __init__(self, chain: SolvingChain) -> None:
        vars(self).update(vars(chain))
        # The first of these leaves no parameters, and the second gives atoms other meanings.
        if not any(isinstance(step, EvalParams | Dgp2Dcp) for step in chain.reductions):
            self.reductions = [FoldParameters(), *chain.reductions]
        if is_querying():
            self.solver = self.reductions[-1] = QuerySolver()

    def apply(self, problem: Problem, verbose: bool = False) -> tuple[Any, list[Any]]:
        """Runs once for a parametrised model. CVXPY keeps the compiled program, and the names with it."""
        data, inverse_data = super().apply(problem, verbose)
        if self.reductions[-1] is self.solver:  # `perspective` compiles its function by a chain without that step.
            program = data[keys.PARAM_PROB]
            program.ssnproj_names = Names(problem, program, zip(self.reductions, inverse_data, strict=True))
        return data, inverse_data
