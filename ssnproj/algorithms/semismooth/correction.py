"""Algorithms 2 and 3: move y, without changing x, to a point where the Newton matrix is nonsingular."""

from ssnproj import _kernels
from ssnproj._kernels import Clock, Corrected, DenseGram, Dual, PivotRule, SparseGram
from ssnproj.base.tolerances import NOT_NULL
from ssnproj.linalg.normal_equations import NormalEquations, Structure
from ssnproj.settings import Settings


def pivot_rule(system: NormalEquations, settings: Settings) -> PivotRule:
    # Sparse null vectors can turn out dense. Past this much work a regularised step is the cheaper way on.
    budget = 1e5 + (100 if settings.accelerate else 1e4) * system.A.entries
    return PivotRule(
        monotone=settings.correction != "basic",
        long_steps=settings.accelerate and settings.correction == "monotone",
        null_tolerance=NOT_NULL,
        budget=budget,
    )


def correct(
    dual: Dual, system: NormalEquations, rule: PivotRule, clock: Clock, expects_regular: bool = False
) -> Corrected:
    """Frees one column for each null vector of A_F', which `dual.theta` then shows.

    With `expects_regular`, it first checks for none by the elimination that the Newton step needs anyway.
    """
    if system.structure is Structure.COMPONENTS:
        if expects_regular and system.is_regular_tree(dual.theta):
            return Corrected()
        return _kernels.correct_by_components(dual, rule, clock)
    theta = dual.theta
    system.factor(theta, clock)
    gram: DenseGram | SparseGram = system.gram(theta, clock)
    if isinstance(gram, DenseGram):
        return _kernels.correct_by_blocks(dual, gram, rule, clock)
    return _kernels.correct_by_ldl(dual, gram, rule, clock)
