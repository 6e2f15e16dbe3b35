from importlib.util import find_spec

import pytest

from ssnproj.bench import layers
from ssnproj.bench.measure import Repeats


@pytest.mark.long
def test_the_peers_agree_with_us_and_are_measured(monkeypatch: pytest.MonkeyPatch) -> None:
    # Fresh processes and repeats serve only the accuracy of the times.
    monkeypatch.setattr(layers, "isolated", lambda function, *arguments: function(None, *arguments))
    monkeypatch.setattr("ssnproj.bench.measure.THOROUGH", Repeats(1e-9, 1, 0))
    rows = layers.report((layers.Shape(4, 5, 2, 3),), solves=2).splitlines()[2:]
    leads = [row.strip("| ").split("|")[-1].strip() for row in rows]
    has_peer = all(map(find_spec, ("torch", "cvxpylayers", "moreau")))
    assert len(leads) == 3 and all(lead.endswith("x") for lead in leads[: 3 if has_peer else 1])
