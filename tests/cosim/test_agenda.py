from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from vppcosim.clock import Clock
from vppcosim.cosim.agenda import agenda
from vppcosim.messages import Delivery, Gate, SaveState
from vppcosim.scenario.calendar import CalendarSettings


@given(
    start=st.sampled_from([date(2024, 3, 30), date(2024, 10, 26), date(2024, 6, 1)]),
    minutes=st.integers(0, 120),
    hours=st.sampled_from([0.25, 4, 24]),
    sessions=st.sampled_from([(), "iberian"]),
)
def test_a_gate_knows_just_what_was_delivered_and_plans_only_what_was_auctioned(
    start, minutes, hours, sessions
):
    clock = Clock(start=start, days=3, timezone="Europe/Madrid")
    calendar = CalendarSettings(processing_minutes=minutes, horizon_hours=hours, sessions=sessions)
    events = list(agenda(clock, calendar))
    delivered = auctioned = scheduled = 0
    for event in events:
        if isinstance(event, Delivery):
            assert event.step == delivered < scheduled
            delivered += 1
        elif isinstance(event, Gate):
            assert max(event.known_steps, 0) == delivered
            assert event.first_step >= scheduled
            auctioned += event.steps * (event.market == "day_ahead")
            scheduled += event.market == "intraday"
            assert event.planned.stop <= auctioned
    assert delivered == scheduled == auctioned == clock.steps

    saves = [index for index, event in enumerate(events) if isinstance(event, SaveState)]
    assert list(agenda(clock, calendar, days_done=2)) == events[saves[1] + 1 :]


def test_the_iberian_sessions_close_and_deliver_as_published():
    clock = Clock(start=date(2024, 6, 1), days=1, timezone="Europe/Madrid")
    events = agenda(clock, CalendarSettings(sessions="iberian"))
    gates = [e for e in events if isinstance(e, Gate) and e.market.startswith("intraday_")]
    assert [gate.first_step // 4 + 1 for gate in gates] == [1, 1, 5, 8, 12, 16]
    closing_quarters = [f"{clock.local_time(gate.known_steps):%d %H:%M}" for gate in gates]
    assert closing_quarters == [
        "31 18:45", "31 21:45", "01 01:45", "01 04:45", "01 08:45", "01 12:45"
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"day_ahead_closes": 720}, "HH:MM"),
        ({"sessions": [{"name": 1, "closes": "05:00", "delivers_from": "04:00"}]}, "must close"),
        ({"sessions": [{"name": 1, "closes": "09:00", "day_before": True}]}, "must close"),
        ({"sessions": [{"name": 1, "closes": "1:00", "delivers_from": "4:15"}]}, "start of a"),
    ],
)
def test_a_calendar_that_cannot_work_is_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        CalendarSettings(**keys)
