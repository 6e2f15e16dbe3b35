"""How a reduction says that there is nothing to solve."""

from ssnproj.base.arrays import Vector


class Empty(Exception):
    """A reduction found the set empty. `ray` is a certificate for the problem that it was given."""

    def __init__(self, ray: Vector) -> None:
        self.ray = ray
