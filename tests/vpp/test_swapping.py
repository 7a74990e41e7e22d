"""A user's strategy and a user's block, named in a scenario."""

import json

import pytest

import vppcosim

CODE = """
import pyomo.environ as pyo

from vppcosim.messages import Order, Reading
from vppcosim.units import Unit
from vppcosim.vpp import Offer, Strategy, block_for


class Peak(Strategy):
    def offer(self, forecast):
        buys, sells = Order(step=10, mw=-1), Order(step=80, mw=1, limit_eur_mwh=40)
        return Offer((buys, sells, Order(step=81, mw=1, limit_eur_mwh=60)))


class Impossible(Unit):
    def deliver(self, state, setpoint, now):
        return Reading()


class Undefined(Impossible):
    pass


@block_for(Impossible)
def impossible(unit, block, ctx):
    block.power = pyo.Var(ctx.steps, bounds=(0, 1))
    block.too_much = pyo.Constraint(expr=block.power[0] + block.power[1] >= 3)


@block_for(Undefined)
def undefined(unit, block, ctx):
    ctx.given("power", lambda known: float("nan"))
"""


def run(folder, **vpp):
    (folder / "mine.py").write_text(CODE)
    scenario = {"version": 1, "start": "2024-05-12", "days": 1, "timezone": "Europe/Berlin"}
    scenario |= {"series": {"price": {"constant": 50}}, "vpps": {"vpp": vpp}}
    (folder / "case.yaml").write_text(json.dumps(scenario))
    return vppcosim.run(folder / "case.yaml", folder / "run", report=False)


def test_the_vpp_delivers_what_a_users_strategy_has_sold(tmp_path):
    store = {"kind": "battery", "p_max_mw": 1, "energy_max_mwh": 2, "efficiency": 1}
    results = run(tmp_path, strategy="mine.py:Peak", units={"store": store})
    assert results.audit()
    expected = [{10: -1, 80: 1}.get(step, 0) for step in range(96)]
    assert list(results.units.p_mw) == pytest.approx(expected)
    assert results.kpis["profit_eur"] == pytest.approx(-2 * 10 / 4)  # the wear


@pytest.mark.parametrize(
    ("kind", "cause"), [("Impossible", "no solution: infeasible"), ("Undefined", "not a finite")]
)
def test_a_problem_that_cannot_be_solved_fails_the_run_and_says_why(tmp_path, kind, cause):
    with pytest.raises(vppcosim.RunError, match=cause):
        run(tmp_path, units={"it": {"kind": f"mine.py:{kind}"}})
    info = json.loads((tmp_path / "run" / "run.json").read_text())
    assert info["status"] == "failed" and cause in str(info["error"])
