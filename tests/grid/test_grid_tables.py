import json

import numpy as np
import pandas as pd
import pytest

from grid.cases import S1, S2, cigre, results, runpp
from vppcosim.grid.spec import BranchOutage, GridUnit
from vppcosim.messages import Cap, Switching
from vppcosim.results.grid_tables import GridTables

WIND = GridUnit(
    name="wind", owner="third_party", kind="wind", bus=3, renewable=True, scale_mw=12, profile="w",
    q_per_p=0.1, outages=((5, 6),),
)  # fmt: skip
RING = Switching(switches={S1: True})


def test_stored_rows_agree_with_plain_runpp_also_after_a_checkpoint():
    before = GridTables(cigre(), [WIND])
    assert before.add(0, "proposed", {}, {"wind": (10, 0)}) == ("converged", 2)
    assert before.add(1, "accepted", {}, {"wind": (5000, 0)}) == ("diverged", 0)
    assert before.add(0, "accepted", {}, {"wind": (8, 0.8)}, RING) == ("converged", 0)
    after = GridTables(cigre(), [WIND])
    after.load_state(json.loads(json.dumps(before.save_state())))
    taken = after.take(range(1))
    np.testing.assert_equal(taken, before.take(range(1)))
    buses, branches, switches = (pd.DataFrame(columns) for columns in taken.values())
    assert switches.set_index("switch")["closed"].to_dict() == {1: False, 2: False, S1: True}
    for stage, switching in (("proposed", None), ("accepted", RING)):
        rows = buses[buses["stage"] == stage]
        injection = (rows["p_mw"] + 1j * rows["q_mvar"]).to_numpy()
        vm_pu, p_from_mw, loading = results(cigre(), runpp(cigre(), injection, switching))
        np.testing.assert_allclose(rows["vm_pu"], vm_pu, atol=1e-8)
        stored = branches[branches["stage"] == stage][["p_from_mw", "loading_percent"]]
        np.testing.assert_allclose(stored.T, [p_from_mw, loading], atol=1e-6)
    diverged = after.take(range(2))["buses"]
    assert set(diverged["step"]) == {1}
    assert np.isnan(diverged["vm_pu"]).all()
    assert len(after.take(range(2))["branches"]["step"]) == 0


def test_expected_power_follows_forecast_schedule_caps_and_outages():
    tables = GridTables(cigre(), [WIND])
    assert tables.profiles == ("w",)
    assert tables.expected(0, {"w": 0.5})["wind"] == pytest.approx((6, 0.6))
    assert tables.expected(5, {"w": 0.5})["wind"] == (0, 0)
    capped = tables.expected(0, {}, {"wind": Cap(p_max_mw=2)}, {"wind": (3, -1)})
    assert capped["wind"] == pytest.approx((2, -1.1))


def test_forbidden_switching_and_outages():
    outage = BranchOutage(element="line", index=10, first_step=1, stop_step=2)
    changes = {"allow_rings": False, "outages": (outage,), "lines": {0: True}}
    tables = GridTables(cigre().model_copy(update=changes), [])
    tables.check(RING, 1)
    for switching, message in (
        (RING, "closes a ring"),
        (Switching(switches={0: False, S2: True}), "may not operate switch 0"),
        (Switching(lines={0: False}), "cuts off bus 2, 3"),
    ):
        with pytest.raises(ValueError, match=message):
            tables.check(switching, 0)
    assert tables.add(1, "proposed", {}, {}) == ("converged", 2)  # buses 13 and 14 are dark
    branches = tables.take(range(2))["branches"]
    assert branches["index"][~branches["in_service"]].tolist() == [10]
