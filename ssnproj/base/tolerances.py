"""The thresholds that several parts share, each with its reason. All are relative.

An algorithm keeps its own beside it. Those that the kernels use too are defined in `cpp/base/tolerances.hpp`.
"""

from typing import NamedTuple

from ssnproj._kernels import CANCELLED, ROUNDING, SINGLE_PRECISION, WELL_WITHIN

__all__ = ["CANCELLED", "ROUNDING", "SINGLE_PRECISION", "WELL_WITHIN"]

AIM = 1e-3
"""The iteration aims this far inside the tolerance. The last step is exact, so this rarely costs one."""

ZERO_PIVOT = 1e-12
"""A pivot below this fraction of its diagonal entry is zero. True eigenvalues of 1e-7 occur in MDPs."""

NOT_NULL = 1e-7
"""A zero pivot's vector v is no null vector if A_F'v is larger. This is near the root of ZERO_PIVOT."""

INACCURATE = 1e-8
"""A point that misses the tolerance is still returned as `inaccurate` if it meets this."""

NOT_CONVEX = 1e-5
"""At unit diagonal, an eigenvalue of P above minus this times its longest row is put down to entries of six digits."""

SMALL_ROWS = 1e-3
"""A row is checked against its own terms, down to this fraction of the largest row's. Below that, rounding may rule."""


class Tolerance(NamedTuple):
    abs: float
    rel: float
    small_rows: float

    @staticmethod
    def of(eps_abs: float, eps_rel: float) -> "Tolerance":
        """Small rows are never held to less than the rounding error of the largest."""
        return Tolerance(eps_abs, eps_rel, max(SMALL_ROWS, ROUNDING / max(eps_rel, ROUNDING)))

    def aim(self) -> "Tolerance":
        rel = max(AIM * self.rel, min(self.rel, ROUNDING))
        return Tolerance(AIM * self.abs, rel, min(1, 10 * self.small_rows))

    def attainable(self) -> "Tolerance":
        """What a loop should settle for, since no other loop would get further."""
        return Tolerance.of(self.abs, max(self.rel, ROUNDING)) if self.rel * self.small_rows < ROUNDING else self
