"""One ball beside the polyhedron. It is one more multiplier, and for each value of that the problem is a QP.

An interface passes `ball=NormConstraint(Distance(center, metric), radius)` to `driver.run`, and gets a `BallSolution`.
`linearised` gives the Problem whose derivative is that of the solution.
"""

from ssnproj.ball.norms import Distance, Tail
from ssnproj.ball.problem import BallSolution, Head, NormConstraint, linearised

__all__ = ["BallSolution", "Distance", "Head", "NormConstraint", "Tail", "linearised"]
