import os
from pathlib import Path

import pytest


@pytest.fixture
def public_data() -> Path:
    folder = os.environ.get("SSNPROJ_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SSNPROJ_DATA does not name a data folder")
    return Path(folder)
