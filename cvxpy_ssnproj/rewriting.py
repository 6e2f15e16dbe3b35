"""The way back from a problem whose cones were rewritten."""

import dataclasses
from abc import ABC, abstractmethod

from ssnproj.hosts import BallSolution, Status, Vector


class Rewriting(ABC):
    def undo(self, found: BallSolution) -> BallSolution:
        if found.certificate is None:
            return dataclasses.replace(found, x=self._point(found.x, 1.0), y=self._multipliers(found.y))
        ray = found.certificate
        whole = self._multipliers(ray) if found.status is Status.infeasible else self._point(ray, 0.0)
        return dataclasses.replace(found, certificate=whole)

    @abstractmethod
    def _point(self, x: Vector, constants: float, /) -> Vector:
        """`constants` is 1 for a point, and 0 for a direction."""

    @abstractmethod
    def _multipliers(self, y: Vector, /) -> Vector: ...
