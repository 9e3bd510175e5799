import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def public_data():
    """The folder of public example files, which are not part of the project."""
    folder = os.environ.get("PROPAGULE_PUBLIC_DATA")
    if not folder:
        pytest.skip("set PROPAGULE_PUBLIC_DATA to the folder of public example files")
    return Path(folder)
