"""The order of the presolve rules. They mark rows and columns as gone, and the matrices are copied once, at the end."""

from collections.abc import Callable
from enum import Enum, auto

from ssnproj._kernels import Presolver, verify_certificate
from ssnproj.base.arrays import Vector
from ssnproj.monitor.monitor import Monitor
from ssnproj.problem.form import Point, Problem, SoftRows
from ssnproj.termination.candidate import Candidate, Stop
from ssnproj.workspace import Workspace

Rule = Callable[[Presolver], bool]
"""Returns whether it changed anything."""

NESTING = 4  # Of epigraphs within epigraphs. Each level takes a pass over the columns.

# What modelling tools add for hinges, absolute values and Huber terms goes back into soft rows, from the outside in.
_TO_SOFT_ROWS = Presolver.hinges, Presolver.thresholds, Presolver.maxima, Presolver.relays
_LAST = Presolver.ranges, Presolver.residuals, Presolver.splits


class Level(Enum):
    NONE = auto()
    LIGHT = auto()
    """The rows that are left are the user's own: none is merged, shifted or made soft."""
    FULL = auto()


class Postsolver:
    """Maps between a problem and its presolved form. This base class is for one that presolve left as it was."""

    certificate: Vector | None = None
    """A Farkas vector for the original problem, if limits crossed. They were made to meet, in case that is rounding."""

    def presolve_start(self, start: Point) -> Point:
        """From a solution of the original problem, this gives one of the presolved problem."""
        return start

    def postsolve_point(self, point: Point) -> Point:
        return point

    def postsolve(self, candidate: Candidate) -> Candidate:
        return candidate


_NONE, _UNCHANGED = Level.NONE, Postsolver()


def presolve(problem: Problem, level: Level, workspace: Workspace, monitor: Monitor) -> tuple[Problem, Postsolver]:
    if level is _NONE:
        return problem, _UNCHANGED
    monitor.guard_libraries(problem)
    if level is Level.FULL and not monitor.settings.needs_own_rows:
        presolved, postsolver = workspace.get(Rules).apply(problem)
        # Whether limits cross by rounding only depends on the user's own rows, which the other rules hide.
        if postsolver.certificate is None or _is_beyond_rounding(problem, postsolver.certificate):
            return presolved, postsolver
    return workspace.get(LightRules).apply(problem)


class Rules(Postsolver):
    """Takes any problem. It first tries the rules that changed the last one, and keeps what it knows of a matrix."""

    def __init__(self) -> None:
        self._presolver = Presolver()
        self._applied: list[Rule] = []

    def apply(self, problem: Problem) -> tuple[Problem, Postsolver]:
        presolver = self._presolver
        has_last_pattern = presolver.load(problem)
        if not (has_last_pattern and self._repeat()):
            if has_last_pattern:
                presolver.load(problem)
            self._applied = []
            self._apply_all()
            if problem.cones:
                self._try(Presolver.cone_limits)
                self._try(Presolver.square_units)
        if not self._applied:
            return problem, _UNCHANGED
        certificates = presolver.certificates()
        proofs = (y for y in certificates if _is_beyond_rounding(problem, y))
        self.certificate = next(proofs, certificates[0]) if certificates else None
        return presolver.reduced(SoftRows), self

    def presolve_start(self, start: Point) -> Point:
        return self._presolver.presolve_start(*start)

    def postsolve_point(self, point: Point) -> Point:
        return self._presolver.postsolve(*point)

    def postsolve(self, candidate: Candidate) -> Candidate:
        y = candidate.certificate
        certificate = self.certificate if y is None else self._presolver.postsolve_certificate(y)
        if candidate.stop is Stop.INFEASIBLE:
            return Candidate(candidate.stop, candidate.x, candidate.y, certificate)
        return Candidate(candidate.stop, *self._presolver.postsolve(candidate.x, candidate.y), certificate)

    def _apply_all(self) -> None:
        has_linear_variables = self._presolver.has_linear_variables()
        if has_linear_variables:
            self._try(Presolver.squares)
        self._propagate()
        if has_linear_variables:
            for _ in range(NESTING):
                if not self._remove_epigraphs():
                    break
                self._propagate()
        self._change_rows(has_linear_variables)

    def _propagate(self) -> None:
        """Singleton rows become bounds, bounds that meet fix a variable, and that may leave another singleton row."""
        self._try(Presolver.bounds)
        while self._try(Presolver.fixed) and self._try(Presolver.bounds):
            pass

    def _remove_epigraphs(self) -> bool:
        return self._try(Presolver.epigraphs) | self._try(Presolver.slacks)

    def _change_rows(self, has_linear_variables: bool) -> None:
        if has_linear_variables:
            for rule in _TO_SOFT_ROWS:
                self._try(rule)
            self._propagate()
        for rule in _LAST:
            self._try(rule)

    def _repeat(self) -> bool:
        """Whether the last rules leave the same rows and columns again. One that no longer fits does nothing."""
        for rule in self._applied:
            rule(self._presolver)
        return self._presolver.has_last_shape()

    def _try(self, rule: Rule) -> bool:
        if has_changed := rule(self._presolver):
            self._applied.append(rule)
        return has_changed


class LightRules(Rules):
    def _propagate(self) -> None:
        self._try(Presolver.bounds)

    def _remove_epigraphs(self) -> bool:
        return self._try(Presolver.epigraphs)

    def _change_rows(self, has_linear_variables: bool) -> None:
        pass


def _is_beyond_rounding(problem: Problem, y: Vector) -> bool:
    found = verify_certificate(problem, y)
    return found is not None and found.is_beyond_rounding
