import pytest

from ssnproj.bench import large_tables
from ssnproj.bench.readers import DataError


@pytest.mark.long
def test_the_peers_find_the_same_objective() -> None:
    pytest.importorskip("ot")
    table = large_tables.report(None, ["*-80-3d-equal", "birkhoff*"], 60, points=80, side=50)
    pot, scipy, birkhoff = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:])
    assert (pot[3], scipy[3]) == ("ot.emd", "linear_sum_assignment")
    assert max(float(pot[-1]), float(scipy[-1])) < 1e-12
    assert birkhoff[0] == "birkhoff-50" and birkhoff[2].endswith("MB")


def test_a_match_that_leaves_nothing() -> None:
    with pytest.raises(DataError, match="leaves nothing to run"):
        large_tables.report(None, ["dotmark*"], 60)
