"""A full battery behind a line that wind overloads by 1 MWh: the answers are known."""

import numpy as np
import pytest

from dso.stage import Stage, nine_o_clock
from vppcosim.dso import outlook
from vppcosim.messages import Acceptance, Forecast, Gate

LOOK_AHEAD = {"dso.use": "look_ahead"}
BATTERY = "vpps.one.units.battery"


def local(times):
    return times.dt.tz_convert("Europe/Berlin")


def test_the_papers_scheme_curtails_all_of_the_excess(play):
    assert play({}).kpis["curtailed_mwh"] == pytest.approx(1.0, abs=1e-3)


def test_look_ahead_makes_room_and_curtails_nothing(play):
    results = play(LOOK_AHEAD)
    assert results.kpis["curtailed_mwh"] == 0
    assert results.kpis["violated_steps_delivered"] == 0
    assert results.kpis["stored_end_mwh"] == pytest.approx(1.2)


def test_a_smaller_battery_saves_just_its_capacity(play):
    results = play(LOOK_AHEAD | {f"{BATTERY}.energy_max_mwh": 0.6})
    assert results.kpis["curtailed_mwh"] == pytest.approx(0.4, abs=1e-3)


def test_no_room_is_made_that_costs_more_than_it_is_worth(play):
    """Emptying the battery and filling it again wears it by 20 EUR/MWh."""
    results = play(LOOK_AHEAD | {"dso.worth_eur_mwh": 19})
    assert results.kpis["curtailed_mwh"] == pytest.approx(1.0, abs=1e-3)


@pytest.mark.parametrize(("sharing", "share"), [("by_cause", 0.75), ("equal", 0.5)])
def test_who_adds_more_to_a_later_congestion_is_asked_for_more(sharing, share):
    devices = nine_o_clock(owners="aabb")
    stage = Stage(devices, use="look_ahead", reconfiguration="none", sharing=sharing)
    gate = Gate(market="intraday", first_step=0, steps=1, horizon=5, known_steps=0)
    stage.dso.expect(Forecast(gate=gate, profiles={"weather": (0.0, 0, 0, 0, 1)}))
    planned_mw = {"a": 2.25, "b": 0.75}  # at each of their two buses
    schedules = [
        each.model_copy(
            update={"outlook_mw": dict.fromkeys(each.setpoints, (0, 0, 0, planned_mw[each.vpp]))}
        )
        for each in stage.schedules(0)
    ]
    asked = {
        request.vpp: next(c for c in request.constraints if (c.step, c.index) == (4, 1))
        for request in stage.dso.validate(schedules)
    }
    excess_mw = asked["a"].value - asked["a"].limit
    assert -asked["a"].max_change == pytest.approx(share * excess_mw, rel=0.01)
    assert -asked["b"].max_change == pytest.approx((1 - share) * excess_mw, rel=0.02)
    assert asked["a"].worth_eur_mwh == 150 / 2  # one half-life ahead


def test_the_tables_tell_later_steps_from_the_present(play):
    results = play(LOOK_AHEAD)
    requests = results.requests.query("max_change < 0")
    concerned = local(requests.time) + requests.steps_ahead * np.timedelta64(15, "m")
    overloaded = requests.value > 2.5
    assert set(concerned[overloaded].dt.hour) == {10}
    assert requests.steps_ahead.max() == 15
    decisions = results.decisions
    early = decisions[(local(decisions.time).dt.hour < 10) & (decisions.rounds > 0)]
    assert set(early.outcome) == {"accepted"}


def test_no_later_step_is_solved_while_all_are_far_from_a_limit(play):
    solves = play(LOOK_AHEAD).solves.query("problem == 'look_ahead'")
    hours = local(solves.time).dt.hour
    assert (hours.min(), hours.max()) == (6, 10)  # from when 10:00 comes into view


def test_what_switching_will_clear_needs_no_relief(play):
    results = play(LOOK_AHEAD | {"network.switches": [0], "network.allow_rings": True})
    assert results.requests.empty
    assert results.kpis["steps_reconfigured"] == 4


def test_without_outlooks_it_is_the_papers_scheme():
    stages = [Stage(nine_o_clock(down=0.1), use=use) for use in ("relief", "look_ahead")]
    paper, ahead = (stage.validate() for stage in stages)
    assert paper.caps and ahead == paper
    assert stages[0].rounds == stages[1].rounds


@pytest.mark.parametrize("seed", range(5))
def test_the_linear_estimate_hides_no_congestion(seed, monkeypatch):
    def first_answer():
        random = np.random.default_rng(seed)
        stage = Stage(nine_o_clock(), use="look_ahead", reconfiguration="none")
        weather = (0.0, *random.uniform(0, 2, 14), 2.0)
        gate = Gate(market="intraday", first_step=0, steps=1, horizon=16, known_steps=0)
        stage.dso.expect(Forecast(gate=gate, profiles={"weather": weather}))
        (schedule,) = stage.schedules(0)
        plans = {name: tuple(random.uniform(-1.5, 1.5, 15)) for name in schedule.setpoints}
        return stage.dso.validate([schedule.model_copy(update={"outlook_mw": plans})])

    screened = first_answer()
    monkeypatch.setattr(outlook, "_CAUTION", np.inf)
    assert not isinstance(screened, Acceptance)
    assert screened == first_answer()
