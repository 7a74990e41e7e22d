import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real public files, which are not part of the project."""
    folder = os.environ.get("VPPCOSIM_TEST_DATA")
    if not folder:
        pytest.skip("set VPPCOSIM_TEST_DATA to the folder of public data files")
    assert Path(folder).is_dir(), f"VPPCOSIM_TEST_DATA names no folder: {folder}"
    return Path(folder).resolve()
