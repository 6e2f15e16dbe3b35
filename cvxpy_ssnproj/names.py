"""Traces the rows of a compiled model back to what the user wrote: a constraint, or an attribute of a variable."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from cvxpy import Constraint, Problem, Variable
from cvxpy.constraints import SOC
from cvxpy.reductions import Complex2Real, CvxAttr2Constr

from ssnproj.hosts import (
    LEADING,
    Blocks,
    Indices,
    Mask,
    Roles,
    SettingError,
    Solution,
    Status,
    list_moves,
    ranges,
    weights_in,
)
from ssnproj.hosts import Problem as StandardForm

_ATTRIBUTES = ("nonneg", "pos", "nonpos", "neg", "bounds")
_PACKED = ("symmetric", "diag", "sparsity", "hermitian")
_LISTED = 200  # Entries in a message.
_LONGEST_QUOTE = 60  # A constraint that prints longer holds arrays, and is known by its id alone.

Source = Constraint | Variable | None
"""None stands for the rows that define CVXPY's own variables. They can always be met, so they are never at fault."""
_Rows = tuple[Constraint | Variable, Indices, int]
"""Some rows of one source, counted from its first, and the place of that."""


class Names:
    def __init__(self, problem: Problem, program: Any, steps: Iterable[tuple[Any, Any]]) -> None:
        """`steps` are the reductions from the problem to the program, each with its inverse data."""
        constraints = {constraint.id: constraint for constraint in problem.constraints}
        variables = {variable.id: variable for variable in problem.variables()}
        self._sources: list[Source] = [constraints.get(compiled.id) for compiled in program.constraints]
        self._sizes = [compiled.size for compiled in program.constraints]
        position = {compiled.id: k for k, compiled in enumerate(program.constraints)}

        for reduction, inverse in steps:
            if isinstance(reduction, Complex2Real):
                for real, imaginary in inverse.real2imag.items():
                    if imaginary in position:
                        self._sources[position[imaginary]] = constraints.get(real)
            elif isinstance(reduction, CvxAttr2Constr) and inverse:
                lowered, _, earlier = inverse
                owners = {new.id: variables.get(old) for old, new in lowered.items()}
                for added in position.keys() - earlier.values():
                    for variable in program.constraints[position[added]].variables():
                        self._sources[position[added]] = owners.get(variable.id)

        self.blocks = [(_name(source), size) for source, size in zip(self._sources, self._sizes, strict=True)]

    def roles(self, movable: Mask | None) -> Roles:
        """By default the linear constraints may move, but no cone, and no limit on one."""
        is_definition = np.repeat([source is None for source in self._sources], self._sizes).astype(bool)
        if movable is None:
            movable = np.repeat([_is_linear(source) for source in self._sources], self._sizes).astype(bool)
        return Roles(is_definition, ~movable)

    def rows_of(self, movable: Any) -> Mask:
        """The rows of the constraints in that setting."""
        if not isinstance(movable, list | tuple | set) or not all(isinstance(each, Constraint) for each in movable):
            raise SettingError(f"movable must be a list of the problem's constraints, not {movable!r}")
        ids = [source.id if isinstance(source, Constraint) else -1 for source in self._sources]
        for constraint in movable:
            if constraint.id not in ids:
                raise SettingError(f"movable has {_name(constraint, True)}, which is not in the problem")
        return np.repeat(np.isin(ids, [constraint.id for constraint in movable]), self._sizes)

    def retold(self, solution: Solution, qp: StandardForm) -> Solution:
        """With what it says of infeasibility in the user's terms."""
        moves, conflict = solution.moves, solution.subsystem
        if solution.status is Status.infeasible and solution.certificate is not None:
            at_fault = (solution.certificate != 0) | (qp.high == -np.inf)
            if conflict is not None and not solution.certificate.any():
                at_fault &= at_fault.cumsum() == 1
            members = self._by_source(at_fault)
            if conflict is None:
                weights = weights_in(qp, solution.certificate)
                members.sort(key=lambda member: -weights[member[2] + member[1]].max())
            _, joint, remark = solution.message.partition("; ")
            told = _Retold.of(solution)
            told.message = _conflict(members, conflict is not None) + joint + remark
            if conflict is not None:
                told.extras = {"conflict": [(source, _indices(source, rows)) for source, rows, _ in members]}
                told.extras["irreducible"] = conflict.is_irreducible
            return told
        if moves is None:
            return solution
        moved = self._by_source(moves != 0)
        told = _Retold.of(solution)
        told.extras = {
            "moves": [(source, _indices(source, rows), moves[first + rows]) for source, rows, first in moved]
        }
        if solution.status is Status.inaccurate:
            places = [(source, rows[k : k + 1]) for source, rows, _ in moved for k in range(rows.size)]
            told.message = list_moves(lambda k: _entries(*places[k]), moves[moves != 0])
        return told

    def _by_source(self, mask: np.ndarray) -> list[_Rows]:
        firsts = np.cumsum([0, *self._sizes])
        blocks = np.unique(np.searchsorted(firsts, np.flatnonzero(mask), side="right") - 1)
        sources = [(self._sources[k], firsts[k], firsts[k + 1]) for k in blocks]
        return [(source, np.flatnonzero(mask[a:b]), a) for source, a, b in sources if source is not None]


@dataclass
class _Retold(Solution):
    extras: dict[str, object] = field(default_factory=dict)

    def statistics(self, blocks: Blocks) -> dict[str, Any]:
        return super().statistics(blocks) | self.extras


def _is_linear(source: Source) -> bool:
    return isinstance(source, Constraint) and not isinstance(source, SOC) and all(arg.is_pwl() for arg in source.args)


def _conflict(members: list[_Rows], in_full: bool) -> str:
    if not members:
        return "no point lies in the domain of the objective"
    if in_full:
        return f"no point meets {' and '.join(_entries(source, rows) for source, rows, _ in members)}"
    named = [
        f"{'row' if rows.size == 1 else 'rows'} {ranges(rows)} of {_name(of, True)}"
        for of, rows, _ in members[:LEADING]
    ]
    others = [_name(of) if isinstance(of, Variable) else f"id {of.id}" for of, _, _ in members[LEADING:_LISTED]]
    more = ", ..." if len(members) > _LISTED else ""
    return f"no point meets {' and '.join(named)}" + (f" and others ({', '.join(others)}{more})" if others else "")


def _shape(source: Constraint | Variable) -> tuple[int, ...]:
    """Rows are the entries by columns, but for a cone, and a variable that CVXPY stores in fewer."""
    if isinstance(source, SOC):
        return ()
    is_packed = isinstance(source, Variable) and any(source.attributes.get(name) for name in _PACKED)
    return (source.size,) if is_packed else source.shape


def _indices(source: Constraint | Variable, rows: Indices) -> list[Any]:
    """Each can index the constraint's dual value, or the variable."""
    if not (shape := _shape(source)):
        return [()]
    if len(shape) == 1:
        return rows.tolist()
    return list(zip(*(axis.tolist() for axis in np.unravel_index(rows, shape, order="F")), strict=True))


def _entries(source: Constraint | Variable, rows: Indices) -> str:
    name, shape = _name(source, quoted=True), _shape(source)
    if not shape:
        return name
    listed = ranges(rows, _LISTED) if len(shape) == 1 else ", ".join(map(str, _indices(source, rows[:_LISTED])))
    more = f", ... ({rows.size} in all)" if len(shape) > 1 and rows.size > _LISTED else ""
    return f"{'entry' if rows.size == 1 else 'entries'} {listed}{more} of {name}"


def _name(source: Source, quoted: bool = False) -> str:
    if source is None:
        return "a definition that CVXPY added"
    if isinstance(source, Variable):
        given = [name for name in _ATTRIBUTES if source.attributes[name]]
        return f"the attribute {' or '.join(given)} of {source.name()}"
    text = " ".join(str(source).split()) if quoted else ""
    quote = f" `{text}`" if 0 < len(text) <= _LONGEST_QUOTE else ""
    return f"the constraint{quote} with id {source.id}"
