"""One ball beside the polyhedron. It is one more multiplier, and for each value of that the problem is a QP.

An interface passes `ball=NormConstraint(Distance(center, metric), radius)` to `driver.run`, and gets a `BallSolution`.
`linearised` gives the Problem whose derivative is that of the solution. A problem with one cone may be read as a
ball too, and the search is then the first algorithm that it gets.
"""

from ssnproj.ball.norms import Distance
from ssnproj.ball.problem import BallSolution, NormConstraint, linearised

__all__ = ["BallSolution", "Distance", "NormConstraint", "linearised"]
