"""Traces the rows of a compiled model back to what the user wrote: a constraint, or an attribute of a variable."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from cvxpy import Constraint, Problem, Variable
from cvxpy.reductions import Complex2Real, CvxAttr2Constr

from ssnproj.hosts import name_rows

_ATTRIBUTES = ("nonneg", "pos", "nonpos", "neg", "bounds")
_LONGEST_QUOTE = 60  # A constraint that prints longer holds arrays, and is known by its id alone.

Source = Constraint | Variable | None
"""None stands for the rows that define CVXPY's own variables. They can always be met, so they are never at fault."""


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

    def conflict(self, at_fault: np.ndarray) -> str:
        """The message for an empty set, given a mask of the rows that cannot all hold."""
        ends = np.cumsum(self._sizes)
        blocks, masks = [], []
        for source, mask in zip(self._sources, np.split(at_fault, ends[:-1]), strict=True):
            if source is not None and mask.any():
                blocks.append((_name(source, quoted=True), mask.size))
                masks.append(mask)
        if not blocks:
            return "no point lies in the domain of the objective"
        return f"no point meets {name_rows(blocks, np.flatnonzero(np.concatenate(masks)))}"


def _name(source: Source, quoted: bool = False) -> str:
    if source is None:
        return "a definition that CVXPY added"
    if isinstance(source, Variable):
        given = [name for name in _ATTRIBUTES if source.attributes[name]]
        return f"the attribute {' or '.join(given)} of {source.name()}"
    text = " ".join(str(source).split()) if quoted else ""
    quote = f" `{text}`" if 0 < len(text) <= _LONGEST_QUOTE else ""
    return f"the constraint{quote} with id {source.id}"
