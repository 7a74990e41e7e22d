import json
from typing import Literal

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vppcosim
from vppcosim import messages as m
from vppcosim.errors import RunError
from vppcosim.results import layout
from vppcosim.results.folder import RunFolder
from vppcosim.results.negotiation import Negotiation
from vppcosim.results.recorder import Recorder
from vppcosim.settings import Record

PROMISED = {
    "units": "time unit owner kind bus scheduled_p_mw p_mw q_mvar heat_mw energy_mwh available_mw "
    "curtailed_mw",
    "buses": "time stage bus p_mw q_mvar vm_pu",
    "branches": "time stage element index p_from_mw loading_percent",
    "switches": "time switch closed",
    "decisions": "time outcome rounds",
    "requests": "time round element index quantity value limit bus a_p a_q",
    "trades": "time market participant mwh price_eur_mwh",
    "ledger": "time payer payee reason eur",
    "messages": "time seq sender receiver kind payload",
    "solves": "time actor problem status seconds",
}


@pytest.fixture
def folder(prepared, tmp_path):
    folder = RunFolder(tmp_path / "new")
    folder.create(prepared)
    return folder


@pytest.mark.parametrize("table", PROMISED)
def test_plain_pandas_reads_the_promised_columns(finished, table):
    frame, columns = pd.read_parquet(finished.path / table), PROMISED[table].split()
    assert list(frame.columns[: len(columns)]) == columns
    assert len(frame) and str(frame["time"].dt.tz) == "UTC"
    pd.testing.assert_frame_equal(frame, getattr(finished, table))


def test_a_short_day_has_92_steps(finished):
    expected = pd.date_range("2024-03-29 23:00", periods=96 + 92, freq="15min", tz="UTC")
    assert finished.decisions["time"].tolist() == list(expected)
    assert len(finished.table("decisions", "2024-03-31")) == 92


def test_kpis_follow_from_the_inputs(finished):
    kpis = finished.kpis
    wind_hours, sun_hours = 2 * (6 * 0.2 + 2.45 + 15 * 0.3) - 0.2, 2 * 6 * 1.2
    assert kpis["available_mwh"] == pytest.approx(7 * wind_hours + sun_hours)
    assert kpis["curtailed_owner_mwh"] == pytest.approx(2 * 6 * 0.8)  # PV at the negative price
    assert kpis["congested_steps"] == 2 * 3 * 4
    assert kpis["water_ordered_mwh"] == pytest.approx(8)
    assert all(type(value) in (int, float) for value in kpis.values())


def test_a_recorder_restored_at_any_message_writes_the_same_tables(finished, prepared, folder):
    recorder = Recorder(folder, prepared)
    sent = finished.messages.sort_values("seq")
    last_of_first_day = finished.table("messages", 0)["seq"].max()
    for row in sent.itertuples():
        message = getattr(m, row.kind).model_validate_json(row.payload)
        recorder.record(row.sender, row.receiver, message, row.payload)
        if row.seq == last_of_first_day:
            recorder.finish_day(0)
        if row.seq in (7, 611, last_of_first_day):
            state = json.loads(json.dumps(recorder.save_state(), allow_nan=False))
            recorder = Recorder(folder, prepared)
            recorder.load_state(state)
    recorder.finish_day(1)
    recorder.finish()
    folder.update(status="finished", days_done=2)
    replayed = vppcosim.open_run(folder.path)
    for table in set(layout.TABLES) - {"solves"}:
        pd.testing.assert_frame_equal(
            replayed.table(table), finished.table(table), check_exact=True
        )
    assert replayed.kpis == finished.kpis
    assert replayed.solves.empty and replayed.solves.dtypes.equals(finished.solves.dtypes)


@pytest.mark.parametrize(
    ("switches", "cause"),
    [({9: True}, "may not operate switch 9"), ({1: False}, "cuts off bus 30"), ({0: True}, "ring")],
)
def test_forbidden_switching_ends_the_run(prepared, folder, switches, cause):
    acceptance = m.Acceptance(step=5, switching=m.Switching(switches=switches))
    with pytest.raises(RunError, match=rf"dso, step 5 \(2024-03-30 01:15\).*{cause}"):
        Recorder(folder, prepared).record("dso", "plant", acceptance, "{}")


def test_an_unknown_message_is_logged(prepared, folder):
    class Greeting(Record):
        kind: Literal["Greeting"] = "Greeting"

    recorder = Recorder(folder, prepared)
    recorder.record("town", "dso", Greeting(), "{}")
    assert recorder.save_state()["rows"] == {"messages": [[0, 0, "town", "dso", "Greeting", "{}"]]}


def shares(first, last, cap, p_mw, ordered_mw=0.0):
    """The causes for 10 MW of wind, held at some level or free (None) in each schedule."""
    talks = Negotiation()
    for level in (first, last):
        setpoint = m.Setpoint(p_mw=9.0 if level is None else level, spill=level is not None)
        talks.add_schedule("v", m.Schedule(vpp="v", step=0, setpoints={"w": setpoint}))
    talks.acceptance = m.Acceptance(step=0, caps={} if cap is None else {"w": m.Cap(p_max_mw=cap)})
    reading = m.Reading(p_mw=p_mw, available_mw=10, curtailed_mw=10 - p_mw, ordered_mw=ordered_mw)
    return talks.curtailed_by_cause("v", "w", reading)


def test_curtailment_is_shared_between_order_relief_and_owner():
    assert shares(None, None, 6, p_mw=6, ordered_mw=4) == (4, 0, 0)
    assert shares(None, None, 6, p_mw=6) == (4, 0, 0)  # the VPP dispatched what it was told
    assert shares(None, 7, None, p_mw=7) == (0, 3, 0)
    assert shares(9, 7, 4, p_mw=4, ordered_mw=3) == (3, 2, 1)
    assert shares(None, None, None, p_mw=2) == (0, 0, 8)  # spilled after the DSO's verdict
    assert shares(5, 8, None, p_mw=8) == (0, 0, 2)


levels = st.none() | st.floats(0, 12)


@given(levels, levels, levels, st.floats(0, 10), st.floats(0, 10))
def test_all_spilled_energy_gets_a_cause(first, last, cap, p_mw, ordered_mw):
    found = shares(first, last, cap, p_mw, ordered_mw)
    assert min(found) >= -1e-12 and sum(found) == pytest.approx(10 - p_mw)


def test_a_run_without_a_network_has_empty_grid_tables(scenario, tmp_path):
    vpp = {"use": "rule_based", "units": {"wind": {"kind": "wind", "p_max_mw": 8}}}
    changed = scenario | {"days": 1, "network": None, "units": {}, "events": [], "vpps": {"v": vpp}}
    results = vppcosim.run(changed, tmp_path / "run", report=False)
    prices, wind = [30, 90, -10, 160], [6 * 0.2, 2.45 + 3 * 0.3, 6 * 0.3, 6 * 0.3]
    income = sum(8 * hours * price for hours, price in zip(wind, prices, strict=True))
    assert results.kpis["profit_eur.v"] == pytest.approx(income)
    assert pd.read_parquet(results.path / "branches").empty
    assert results.audit()
    assert "no network" in results.summary()
