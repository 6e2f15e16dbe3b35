"""Twenty families of projections, as people in different fields pose them.

Each is a function of a seed and a size, which is roughly the factor on the number of entries in its data.
"""

from collections.abc import Callable

from ..instance import QP, Instance
from . import finance, fitting, physics, polytopes, shapes, totals

FAMILIES: dict[str, Callable[[int, float], QP]] = {
    family.__name__: family
    for family in (
        shapes.isotonic,
        shapes.convex_curve,
        shapes.convex_surface,
        shapes.total_variation,
        shapes.trend_filter,
        fitting.nonnegative_least_squares,
        fitting.lasso,
        fitting.linear_svm,
        finance.minimum_variance,
        finance.factor_portfolio,
        polytopes.dense_polytope,
        polytopes.many_cuts,
        polytopes.capped_simplex,
        totals.survey_calibration,
        totals.three_way_table,
        totals.network_flow,
        totals.partial_transport,
        totals.gridworld_occupancy,
        physics.predictive_control,
        physics.obstacle,
    )
}


def instance(family: str, seed: int = 0, size: float = 1.0) -> Instance:
    return Instance(family, FAMILIES[family](seed, size))
