import pytest

from ssnproj.bench import small_tables


def test_the_peers_find_the_same_objective(monkeypatch):
    monkeypatch.setattr(small_tables, "SECONDS", 0)
    rows = small_tables.report(["table-*-30", "assignment-gated*", "line-1000"]).splitlines()[2:]
    assert len(rows) == 4 and max(float(row.split("|")[-2]) for row in rows) < 1e-12


@pytest.mark.parametrize("masses", ["equal", "random"])
def test_the_routes_are_feasible_and_the_losses_agree(masses):
    assert all(solve() > 0 for solve in small_tables._routes(masses, 50))
    pytest.importorskip("torch")
    ours, theirs = small_tables._loss(masses, 3, 8)
    assert ours() == pytest.approx(theirs())
