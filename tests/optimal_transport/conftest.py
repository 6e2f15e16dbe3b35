import pytest

import ssnproj.optimal_transport.solver


@pytest.fixture(params=["direct", "auctions"])
def either_algorithm(request, monkeypatch):
    """Small problems at reg = 0 are solved directly. The second run sends them the way of the large ones."""
    if request.param == "auctions":
        monkeypatch.setattr(ssnproj.optimal_transport.solver, "solve_small", lambda *_: None)
