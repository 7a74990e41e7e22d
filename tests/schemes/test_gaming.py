"""Increase-decrease gaming on a line that wind overloads by 0.2 MW for two hours."""

import pytest

CASE = {
    "series.wind.daily": [0.25] * 10 + [0.55] * 2 + [0.25] * 12,
    "vpps.one.units.battery": {"initial_fraction": 0.5, "energy_max_mwh": 4},
}
STRATEGIC = {"vpps.one.use": "strategic", "vpps.one.intraday": "profit"}


def gain_eur(play, rules):
    honest, strategic = play(CASE | rules), play(CASE | rules | STRATEGIC)
    return strategic.kpis["profit_eur"] - honest.kpis["profit_eur"]


def test_it_inflates_only_once_a_request_has_told_of_the_congestion(play):
    battery = play(CASE | STRATEGIC).units.query("unit == 'battery'").proposed_p_mw.to_numpy()
    assert battery[:41] == pytest.approx(0)
    assert battery[41:48] == pytest.approx(1.5)


def test_it_gains_where_relief_is_measured_against_its_schedule(play):
    honest = play(CASE).units.query("unit == 'battery'").proposed_p_mw.to_numpy()
    inflated_mwh = (1.5 - honest[41:48]).sum() / 4
    assert inflated_mwh > 1
    assert gain_eur(play, {}) > 40 * inflated_mwh - 1e-3
    assert play(CASE | STRATEGIC).kpis["violated_steps_delivered"] == 0


def test_it_gains_nothing_against_the_dsos_own_baseline(play):
    assert gain_eur(play, {"dso.baseline": "own"}) < 1e-3
