"""The one way from a door to the engine."""

from .engine import Engine


class Session(Engine):
    """Keeps its set-up and its last solution, for the next problem that `fits`."""
