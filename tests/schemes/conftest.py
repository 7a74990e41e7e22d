import pytest

import vppcosim
from schemes.feeder import small_feeder


@pytest.fixture(scope="session")
def feeder(tmp_path_factory):
    return small_feeder(tmp_path_factory.mktemp("feeder"))


@pytest.fixture(scope="session")
def play(feeder, tmp_path_factory):
    """Runs the feeder with overrides, each set of them once, and audits the run."""
    runs = {}

    def run(overrides):
        if (key := repr(overrides)) not in runs:
            out = tmp_path_factory.mktemp("run")
            runs[key] = vppcosim.run(feeder, out, overrides=overrides, report=False)
            assert not runs[key].audit().findings
        return runs[key]

    return run
