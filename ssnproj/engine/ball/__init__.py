"""One ball beside the polyhedron. It is one more multiplier, and for each value of that the problem is a QP.

A door passes `ball=Ball(Distance(center, metric), radius)` to `Session.solve`, and gets a `BallSolution`.
`linearised` gives the QP whose derivative is that of the solution.
"""

from .norms import Distance, Tail
from .problem import Ball, BallSolution, Head, linearised

__all__ = ["Ball", "BallSolution", "Distance", "Head", "Tail", "linearised"]
