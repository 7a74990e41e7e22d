"""Each scheme follows the protocol and resumes identically from a congested midnight."""

import pytest

from vppcosim.cosim.conformance import check_actor


@pytest.mark.parametrize(
    ("role", "name", "dso"),
    [
        ("dso", "look_ahead", "relief"),
        ("dso", "flexibility_market", "relief"),
        ("vpp", "strategic", "flexibility_market"),
    ],
)
def test_it_conforms(feeder, role, name, dso):
    wind = {"daily": [0.55] + [0.25] * 22 + [0.55], "label": "synthetic"}
    battery = feeder["vpps"]["one"]["units"]["battery"] | {"initial_fraction": 0.3}
    scenario = feeder | {
        "dso": dso,
        "series": feeder["series"] | {"wind": wind},
        "vpps": {"one": {"units": {"battery": battery}}},
    }
    report = check_actor(role, name, scenario=scenario)
    assert "a resumed run ends with the same tables" in report.passed
    assert not report.problems and not report.notes
