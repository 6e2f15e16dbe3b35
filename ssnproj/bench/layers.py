"""Small problems inside other programs: the PyTorch layer against Moreau, and a CVXPY model against Clarabel."""

from collections.abc import Callable
from importlib.util import find_spec
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

import ssnproj

from .isolation import Alarm, isolated
from .measure import best_time
from .tables import duration, markdown

AGREEMENT = 1e-3  # Interior-point answers at default settings are about this near. A wrong one is far further.


class Shape(NamedTuple):
    items: int
    variables: int
    equalities: int
    inequalities: int


class Timing(NamedTuple):
    ours: float
    theirs: float
    difference: float
    """The largest between the two answers, relative to the largest entry."""


SHAPES = Shape(2048, 7, 0, 12), Shape(256, 100, 50, 50)


def report(shapes: tuple[Shape, ...] = SHAPES, solves: int = 200) -> str:
    """A Markdown table. Each row is measured in a fresh process, and has a lead only if the answers agree."""
    rows = [_row("A parametrised CVXPY model, 7 x 12, solved again", "Clarabel", isolated(_model, solves))]
    missing = [name for name in ("torch", "cvxpylayers", "moreau") if not find_spec(name)]
    for shape in shapes:
        for shared in (True, False):
            work = (
                f"Layer, forward and backward: {shape.items} items of {shape.variables} variables, {shape.equalities}"
                f" equalities and {shape.inequalities} inequalities, {'shared' if shared else 'their own'} matrices"
            )
            if missing:
                rows.append([work, "Moreau", "", "", "", f"needs {', '.join(missing)}"])
            else:
                rows.append(_row(work, "Moreau", isolated(_layer, shape, shared)))
    return markdown(["Work", "Peer", "ssnproj", "Peer's time", "Difference in x", "Lead"], rows)


def _row(work: str, peer: str, timing: Timing) -> list[str]:
    lead = f"{timing.theirs / timing.ours:.3g}x" if timing.difference <= AGREEMENT else "the answers differ"
    return [work, peer, duration(timing.ours), duration(timing.theirs), f"{timing.difference:.0e}", lead]


def _data(shape: Shape, shared: bool) -> dict[str, np.ndarray]:
    """Each item has a point strictly inside its inequalities."""
    rng = np.random.default_rng(0)
    items, n, equalities, inequalities = shape
    A, G = (rng.normal(size=(rows, n) if shared else (items, rows, n)) for rows in (equalities, inequalities))
    inside = rng.normal(size=(items, n, 1))
    g = (G @ inside)[..., 0] - rng.uniform(0.1, 1, (items, inequalities))
    data = {"c": inside[..., 0] + rng.normal(size=(items, n)), "G": G, "g": g}
    return data | {"A": A, "b": (A @ inside)[..., 0]} if equalities else data


def _problem(shape: Shape) -> tuple[Any, Any, dict[str, Any]]:
    """The projection in CVXPY. Its square is expanded, which spares a solver the variables that stand for x - c."""
    import cvxpy as cp

    _, n, equalities, inequalities = shape
    x = cp.Variable(n)
    p = {"c": cp.Parameter(n), "G": cp.Parameter((inequalities, n)), "g": cp.Parameter(inequalities)}
    constraints = [p["G"] @ x >= p["g"]]
    if equalities:
        p |= {"A": cp.Parameter((equalities, n)), "b": cp.Parameter(equalities)}
        constraints.append(p["A"] @ x == p["b"])
    return cp.Problem(cp.Minimize(cp.sum_squares(x) / 2 - p["c"] @ x), constraints), x, p


def _layer(alarm: Alarm, shape: Shape, shared: bool) -> Timing:
    """Both sides give the gradients in all of the data."""
    import torch
    from cvxpylayers.torch import CvxpyLayer

    from ssnproj.torch import project

    t = {name: torch.tensor(array, requires_grad=True) for name, array in _data(shape, shared).items()}
    problem, x, parameters = _problem(shape)
    peer = CvxpyLayer(problem, list(parameters.values()), [x], solver="MOREAU")

    def step(forward: Callable[[], torch.Tensor]) -> np.ndarray:
        torch.autograd.grad((points := forward()).square().sum(), list(t.values()))
        return points.detach().numpy()

    def ours() -> np.ndarray:
        return step(lambda: project(t["c"], t.get("A"), t.get("b"), ssnproj.Polyhedron(t["G"], t["g"])))

    def theirs() -> np.ndarray:
        return step(lambda: peer(*(t[name] for name in parameters))[0])

    difference = _difference(ours(), theirs())
    return Timing(best_time(ours), best_time(theirs), difference)


def _model(alarm: Alarm, solves: int) -> Timing:
    """The median time of `solve`, with new values of all parameters. The two solvers take turns."""
    import cvxpy as cp

    import cvxpy_ssnproj

    shape = Shape(solves + 1, 7, 0, 12)
    data = _data(shape, shared=False)
    models = []
    for solver in (cvxpy_ssnproj.SSNPROJ().name(), cp.CLARABEL):
        problem, x, p = _problem(shape)
        models.append((solver, cp.Problem(cp.Minimize(cp.sum_squares(x - p["c"])), problem.constraints), x, p))
    times = np.empty((2, shape.items))
    points = np.empty((2, shape.items, shape.variables))
    for item in range(shape.items):
        for k, (solver, problem, x, parameters) in enumerate(models):
            for name, parameter in parameters.items():
                parameter.value = data[name][item]
            start = perf_counter()
            problem.solve(solver=solver)
            times[k, item] = perf_counter() - start
            points[k, item] = x.value
    ours, theirs = np.median(times[:, 1:], axis=1)  # The first solve compiles the model.
    return Timing(ours, theirs, _difference(points[0], points[1]))


def _difference(ours: np.ndarray, theirs: np.ndarray) -> float:
    return float(np.abs(ours - theirs).max() / np.abs(ours).max())
