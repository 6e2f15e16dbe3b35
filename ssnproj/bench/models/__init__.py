"""Twenty-four models as people write them in CVXPY, with absolute values, maxima and norms left for it to expand.

Each is a function of a random generator and a size, which is roughly the factor on the number of entries in its data.
"""

from collections.abc import Callable

import cvxpy as cp
import numpy as np

from ..instance import CvxpyModel, Instance
from . import engineering, finance, learning, operations, signals

FAMILIES: dict[str, Callable[[np.random.Generator, float], cp.Problem]] = {
    family.__name__: family
    for family in (
        learning.support_vector_regression,
        learning.quantile_curves,
        learning.robust_regression,
        learning.elastic_net,
        learning.ranking,
        learning.synthetic_control,
        signals.rising_concave_fit,
        signals.graph_denoising,
        signals.label_placement,
        signals.seasonal_decomposition,
        signals.spike_deconvolution,
        signals.filter_design,
        finance.trading_plan,
        finance.option_prices,
        finance.worst_days_portfolio,
        finance.index_tracking,
        operations.charging_fleet,
        operations.supply_network,
        operations.production_plan,
        operations.reservoir_cascade,
        operations.forecast_reconciliation,
        engineering.heated_building,
        engineering.dose_plan,
        engineering.smooth_trajectory,
    )
}


def instance(family: str, seed: int = 0, size: float = 1.0) -> Instance:
    return Instance(family, CvxpyModel(FAMILIES[family](np.random.default_rng(seed), size)))
