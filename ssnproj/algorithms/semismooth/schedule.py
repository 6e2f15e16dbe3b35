"""The path of continuation: each column's s - lower is shrunk by a factor that rises to 1.

A factor sigma is like regularising 1 / sigma times as much, so at small sigma the solution is spread out and easy to
find. A row with a tiny right-hand side, such as the tail of a distribution, is not spread out until sigma is as tiny.
So its columns lag behind: their factor is min(1, sigma * lag), and sigma goes on past 1.
"""

import numpy as np

from ssnproj._kernels import Matrix
from ssnproj.algorithms.semismooth.form import EqualityForm
from ssnproj.base.arrays import Vector

TINY = 1e-5  # Lagging costs stages, so it takes a right-hand side this far below the mean to start it.
LEAST_LAG = 1e-13  # Smaller rows are met by zero.


class Schedule:
    def __init__(self, sigma: float, row_lag: Vector) -> None:
        self.sigma, self.row_lag = sigma, row_lag

    @staticmethod
    def finished(rows: int) -> "Schedule":
        return Schedule(1.0, np.ones(rows))

    @staticmethod
    def starting(sample: EqualityForm, first_slack: int, may_lag: bool) -> "Schedule":
        size = np.abs(sample.b) / sample.row_norm
        lag = np.where(size > 0, np.clip(size / size.mean(), LEAST_LAG, 1), 1)
        return Schedule(_first_sigma(sample, first_slack), lag if may_lag and lag.min() < TINY else np.ones(lag.size))

    @property
    def is_finished(self) -> bool:
        return bool(self.sigma * self.row_lag.min() >= 1)

    def factors(self, A: Matrix) -> Vector:
        """A column lags by the harmonic mean over its rows, which is near the smallest."""
        if self.is_finished:
            return np.ones(A.cols)
        return np.fmin(1, self.sigma * A.transpose_times(np.ones(A.rows), 1) / A.transpose_times(1 / self.row_lag, 1))


def _first_sigma(problem: EqualityForm, first_slack: int) -> float:
    """Where the differences within sigma * c are about as large as the entries of x."""
    if not (problem.A.entries and first_slack):
        return 1.0
    size = np.abs(problem.b).sum() / np.abs(problem.A.value).sum()
    c = (problem.q / problem.h)[: first_slack : 1 + first_slack // 1000]
    # Quantiles, because a few costs may be big-M values that forbid their variables.
    low, high = np.sort(c)[[c.size // 10, c.size // 2]]
    spread = (high - low) or np.abs(c - high).mean()
    return min(1.0, 4 * size / spread) if size > 0 and 0 < spread < np.inf else 1.0
