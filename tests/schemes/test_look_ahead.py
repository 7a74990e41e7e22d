"""A full battery behind a line that wind overloads by 1 MWh: the answers are known."""

import numpy as np
import pytest

from dso.stage import Stage, nine_o_clock
from vppcosim.dso import outlook
from vppcosim.messages import Acceptance, Forecast, Gate

LOOK_AHEAD = {"dso.use": "look_ahead"}
BATTERY = "vpps.one.units.battery"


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


def test_the_tables_tell_later_steps_from_the_present(play):
    results = play(LOOK_AHEAD)
    requests = results.requests.query("max_change < 0")
    concerned = requests.time + requests.steps_ahead * np.timedelta64(15, "m")
    overloaded = requests.value > 2.5
    assert set(concerned[overloaded].dt.hour) == {10}
    assert requests.steps_ahead.max() == 15
    early = results.decisions.query("time.dt.hour < 9 and rounds > 0")
    assert set(early.outcome) == {"accepted"}


def test_no_later_step_is_solved_while_all_are_far_from_a_limit(play):
    solves = play(LOOK_AHEAD).solves.query("problem == 'look_ahead'")
    assert solves.time.dt.hour.min() >= 6 and solves.time.dt.hour.max() < 16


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
        weather = (0.0, *random.uniform(0, 2, 15))
        gate = Gate(market="intraday", first_step=0, steps=1, horizon=16, known_steps=0)
        stage.dso.expect(Forecast(gate=gate, profiles={"weather": weather}))
        (schedule,) = stage.schedules(0)
        plans = {name: tuple(random.uniform(-1.5, 1.5, 15)) for name in schedule.setpoints}
        return stage.dso.validate([schedule.model_copy(update={"outlook_mw": plans})])

    screened = first_answer()
    monkeypatch.setattr(outlook, "_CAUTION", np.inf)
    assert not isinstance(screened, Acceptance)
    assert screened == first_answer()
