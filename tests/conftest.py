import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def public_data():
    """The folder of public networks (tntp/, gmns/, omx/), which is not part of the project."""
    folder = Path(os.environ.get("TRAFFICEQ_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public networks are absent; name their folder in TRAFFICEQ_DATA")
    return folder
