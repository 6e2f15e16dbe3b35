"""Planted problems by the hundred, or thousands under `make test-long`. None is wrong, and next to none unsolved."""

from itertools import product

import pytest
from planting import OBJECTIVES, STYLES, Case
from truth import SEEDS

KINDS = [
    kind
    for kind in product(STYLES, OBJECTIVES, ("optimal", "infeasible", "unbounded"))
    if kind[::2] != ("finite_infinity", "unbounded")
]
SMALL_SEEDS, LARGE_SEEDS = (len(SEEDS), len(SEEDS) // 16) if len(SEEDS) > 100 else (6, 1)


@pytest.mark.filterwarnings("ignore:SSNPROJ")
@pytest.mark.parametrize(
    "sizes, seeds, share",
    [((3, 6, 12, 40), SMALL_SEEDS, 1 / 2000), ((400,), LARGE_SEEDS, 1 / 1000)],
    ids=["small", "large"],
)
def test_none_is_wrong(sizes, seeds, share):
    unsolved = []
    for seed, kind in product(range(1000, 1000 + seeds), KINDS):
        case = Case(*kind, sizes[seed % len(sizes)], seed)
        result = case.written.solver().solve()
        if result.status in ("optimal", "infeasible", "unbounded"):
            case.check(result.status, result.x)
        else:
            unsolved.append(case.name)
    assert len(unsolved) <= share * seeds * len(KINDS), unsolved
