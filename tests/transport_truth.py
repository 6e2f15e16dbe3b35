"""The optimality conditions of transport, checked on the whole table."""

import numpy as np
import pytest
import scipy.sparse as sp


def masses(rng, size, kind):
    weights = {
        "equal": np.ones(size),
        "random": rng.random(size),
        "tails": np.exp(-60 * rng.random(size)),
        "gaps": np.r_[1, rng.integers(0, 3, size - 1)],
    }[kind]
    return weights / weights.sum()


def check_plan(result, cost, source, target, reg, mass=None, reg_m=None, lines_with_mass=False):
    assert result.status == "optimal", result.message
    assert isinstance(result.x, sp.csr_array) and (result.x.data > 0).all()
    plan, (f, g) = result.x.toarray(), np.split(result.y, [len(source)])
    used, sums = plan > 0, np.r_[source, target]
    gap = np.add.outer(f, g) - cost - reg * plan
    left = sums - np.r_[plan.sum(1), plan.sum(0)]
    scale = max(np.abs(result.y[sums > 0] if lines_with_mass else result.y).max(), np.abs(cost[used]).max(initial=0))
    if lines_with_mass:
        assert scale < 1e4
        gap = np.where(np.outer(source, target) > 0, gap, 0)
    dual_noise, primal_noise = 1e-10 * scale, 1e-10 * sums.max()
    assert gap.max() <= dual_noise and np.abs(gap[used]).max(initial=0) <= dual_noise

    objective = cost[used] @ plan[used] + reg / 2 * (plan**2).sum()
    if reg_m is not None:
        np.testing.assert_allclose(result.y / reg_m, left, atol=primal_noise + dual_noise / reg_m)
        objective += reg_m / 2 * left @ left
    elif mass is not None:  # A line that is not full has the largest potential of its side.
        assert left.min() >= -primal_noise and plan.sum() == pytest.approx(mass, rel=1e-10)
        assert np.r_[f.max() - f, g.max() - g][left > primal_noise].max(initial=0) <= dual_noise
    else:
        assert np.abs(left).max() <= primal_noise
    assert result.objective == pytest.approx(objective, rel=1e-10, abs=dual_noise * plan.sum())


def check_certificate(result, cost, source, target, mass=None):
    assert result.status == "infeasible" and result.x.nnz == 0
    f, g = np.split(result.certificate, [len(source)])
    assert np.add.outer(f, g)[np.isfinite(cost)].max(initial=0) <= 0
    if mass is None:
        assert f @ source + g @ target > 0
    else:
        assert (f - f.max()) @ source + (g - g.max()) @ target + (f.max() + g.max()) * mass > 0
