"""Long-only portfolios under a factor model of risk. Their smallest sizes still leave room under the caps."""

import numpy as np
import scipy.sparse as sp

from ..instance import QP
from .parts import diagonal, identity, indicators, scaled


def minimum_variance(seed: int = 0, size: float = 1.0) -> QP:
    """A dense covariance, with at most 3% in an asset and 15% in a sector."""
    rng = np.random.default_rng(seed)
    n = scaled(800, size, power=2, least=100)
    factors = 10
    sectors = 10
    loadings = rng.normal(0, 0.05, (n, factors))
    loadings[:, 0] += 0.15  # the market
    G = indicators(rng.integers(sectors, size=n), sectors).toarray(order="C")
    covariance = loadings @ loadings.T + np.diag(_specific_variances(rng, n))
    qp = QP(covariance, np.zeros(n), G=G, h=np.full(sectors, 0.15), A=np.ones((1, n)), b=np.ones(1))
    return qp._replace(lb=np.zeros(n), ub=np.full(n, 0.03))


def factor_portfolio(seed: int = 0, size: float = 1.0) -> QP:
    """Risk against return, with the exposures to 50 factors as variables and at most 1% in an asset."""
    rng = np.random.default_rng(seed)
    n = scaled(5000, size, least=200)
    factors = 50
    loadings = rng.normal(0, 0.05, (n, factors))
    P = diagonal(np.append(_specific_variances(rng, n), np.ones(factors)))
    q = np.append(-rng.normal(0, 0.002, n), np.zeros(factors))
    A = sp.bmat([[loadings.T, -identity(factors)], [np.ones((1, n)), None]], format="csc")
    lb, ub = np.repeat([[0, -np.inf], [0.01, np.inf]], [n, factors], axis=1)
    return QP(P, q, A=A, b=np.append(np.zeros(factors), 1.0), lb=lb, ub=ub)


def _specific_variances(rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.uniform(0.1**2, 0.3**2, n)
