"""Theorem 1 and Algorithms 2 and 3, for each way to find the null vectors."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from truth import planted

from ssnproj._kernels import Clock, Dual, Matrix
from ssnproj.algorithms.semismooth.correction import correct, pivot_rule
from ssnproj.linalg.normal_equations import NormalEquations, Structure
from ssnproj.settings import Settings

KINDS = {Structure.COMPONENTS: "graph", Structure.SPARSE: "sparse", Structure.DENSE: "dense"}
quick = settings(max_examples=120, deadline=None, derandomize=True, database=None)
sizes = {"seed": st.integers(0, 10**6), "m": st.integers(1, 12), "n": st.integers(1, 30)}


def phi(p, y):
    """The dual function and x, computed afresh."""
    x = np.clip(p.c + p.A.T @ y / p.weights, p.lb, p.ub)
    return -(p.weights * (x - p.c) ** 2).sum() / 2 + y @ (p.A @ x - p.b), x


def start(structure, seed, m, n):
    rng = np.random.default_rng(seed)
    p = planted(rng, KINDS[structure], m, n, inequalities=0)
    # Most columns are bounded on both sides, and far outside, so that the Newton matrix is singular.
    boxed = rng.random(n) < 0.9
    p = p._replace(
        c=p.c + 20 * rng.choice([-1, 1], n),
        lb=np.where(boxed, np.maximum(p.lb, p.x - 1), p.lb),
        ub=np.where(boxed, np.minimum(p.ub, p.x + 1), p.ub),
    )
    A, d, y = Matrix.from_dense(p.A), 1 / p.weights, rng.integers(-2, 3, len(p.b)).astype(float)
    system = NormalEquations(A, d)
    system.structure = structure
    dual = Dual(A, A.row_norms())
    dual.limit(p.b, p.lb, p.ub, 0.0)
    dual.place(p.c, d, y)
    return p, y, system, dual


def check_correction(structure, seed, m, n, **options):
    p, y, system, dual = start(structure, seed, m, n)
    corrected = correct(dual, system, pivot_rule(system, Settings(**options)), Clock(math.inf))
    assert corrected.complete and corrected.ray is None

    # The free columns are within their bounds, and W has all the rank that A allows.
    free, s = dual.theta > 0, p.c + p.A.T @ dual.y / p.weights
    assert (p.lb - 1e-8 <= s)[free].all() and (s <= p.ub + 1e-8)[free].all()
    rank = np.linalg.matrix_rank(p.A * (p.lb < p.ub))
    assert np.linalg.matrix_rank(p.A * free) == rank == len(p.b) - corrected.redundant
    return phi(p, y), phi(p, dual.y)


@pytest.mark.parametrize("structure", Structure)
@quick
@given(**sizes)
def test_algorithm_3(structure, seed, m, n):
    (before, x), (after, same_x) = check_correction(structure, seed, m, n, accelerate=False)
    np.testing.assert_allclose(same_x, x, atol=1e-8)
    assert after <= before + 1e-8


@pytest.mark.parametrize("structure", Structure)
@quick
@given(**sizes)
def test_algorithm_2(structure, seed, m, n):
    (_, x), (_, same_x) = check_correction(structure, seed, m, n, accelerate=False, correction="basic")
    np.testing.assert_allclose(same_x, x, atol=1e-8)


@quick
@given(**sizes)
def test_long_steps(seed, m, n):
    (before, _), (after, _) = check_correction(Structure.COMPONENTS, seed, m, n)
    assert after <= before + 1e-8


@pytest.mark.parametrize("structure", Structure)
def test_more_null_vectors_than_a_block_holds(structure):
    (before, x), (after, same_x) = check_correction(structure, 1, 150, 400, accelerate=False)
    np.testing.assert_allclose(same_x, x, atol=1e-7)
    assert after < before


@quick
@given(**sizes)
def test_the_line_search_against_the_dual_function(seed, m, n):
    p, y, _, dual = start(Structure.DENSE, seed, m, n)
    direction = -np.array(dual.gradient)
    if dual.aim(direction) < 0:
        assert dual.probe(0.7)[0] == pytest.approx(phi(p, y + 0.7 * direction)[0] - phi(p, y)[0], 1e-9, 1e-9)
        x = phi(p, y + dual.exact_step() * direction)[1]
        assert abs((p.A @ x - p.b) @ direction) <= 2e-8 * direction @ direction
