"""The obvious way: Pyomo rebuilt for each solve, and plain `runpp`."""

from typing import Any

import pandapower as pp
import pyomo.environ as pyo
from pool_problems import POWER, Case, Problem

from vppcosim import Results
from vppcosim.clock import STEP_HOURS as HOURS


def solve(problem: Problem) -> float:
    model, steps = pyo.ConcreteModel(), range(len(problem.price_eur_mwh))
    model.sold = pyo.Var(steps)
    sold = model.sold if problem.position_mw is None else problem.position_mw.tolist()
    model.case = pyo.Block(range(len(problem.cases)))
    cost = -HOURS * sum(float(problem.price_eur_mwh[t]) * sold[t] for t in steps)
    for block, case in zip(model.case.values(), problem.cases, strict=True):
        cost += case.probability * _add_case(block, case, steps, sold)
    if problem.peak_eur_mw:
        model.peak, only = pyo.Var(), model.case[0]
        model.below_peak = pyo.Constraint(
            steps, rule=lambda m, t: only.surplus[POWER, t] + only.deficit[POWER, t] <= m.peak
        )
        cost += problem.peak_eur_mw * model.peak
    model.cost = pyo.Objective(expr=cost)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    return float(pyo.value(model.cost))


def _add_case(block: Any, case: Case, steps: range, sold: Any) -> Any:
    stores, networks = range(len(case.stores)), list(case.given_mw)
    for name in ("charge", "discharge", "level", "above", "below"):
        block.add_component(name, pyo.Var(stores, steps, domain=pyo.NonNegativeReals))
    block.chp = pyo.Var(range(len(case.chps)), steps, domain=pyo.NonNegativeReals)
    block.surplus = pyo.Var(networks, steps, domain=pyo.NonNegativeReals)
    block.deficit = pyo.Var(networks, steps, domain=pyo.NonNegativeReals)
    block.rules, costs = pyo.ConstraintList(), []
    for t in steps:
        supply = {network: float(given[t]) for network, given in case.given_mw.items()}
        supply[POWER] -= sold[t]
        for k, chp in enumerate(case.chps):
            block.chp[k, t].setub(chp.p_max_mw)
            supply[POWER] += block.chp[k, t]
            supply[chp.heat_network] += chp.heat_per_power * block.chp[k, t]
            costs.append(HOURS * chp.cost_eur_mwh * block.chp[k, t])
        for k, store in enumerate(case.stores):
            charge, discharge, level = block.charge[k, t], block.discharge[k, t], block.level[k, t]
            charge.setub(float(store.charge_max_mw[t]))
            discharge.setub(store.discharge_max_mw)
            level.bounds = float(store.floor_mwh[t]), float(store.ceiling_mwh[t])
            before = block.level[k, t - 1] if t else store.initial_mwh
            stored = HOURS * (charge * store.efficiency - discharge / store.efficiency)
            block.rules.add(level == before + stored - float(store.driven_mwh[t]))
            supply[store.network] += discharge - charge
            costs.append(HOURS * store.charge_eur_mwh * charge)
            costs.append(HOURS * store.discharge_eur_mwh * discharge)
            if miss_eur_mwh := float(store.miss_eur_mwh[t]):
                above, below = block.above[k, t], block.below[k, t]
                block.rules.add(level - float(store.target_mwh[t]) == above - below)
                costs.append(miss_eur_mwh * (above + below))
        for network in networks:
            surplus, deficit = block.surplus[network, t], block.deficit[network, t]
            block.rules.add(supply[network] == surplus - deficit)
            if network == POWER:
                costs.append(HOURS * float(case.deficit_eur_mwh[t]) * deficit)
                costs.append(-HOURS * float(case.surplus_eur_mwh[t]) * surplus)
            else:
                costs.append(HOURS * case.backup_eur_mwh[network] * (surplus + deficit))
    return pyo.quicksum(costs)


class PowerFlows:
    """Two for each step of a day: the schedule, and the delivery."""

    def __init__(self, results: Results, day: int) -> None:
        self._net = net = pp.from_json(results.path / "network.json")
        net.load["in_service"] = False
        pp.create_sgens(net, net.bus.index, p_mw=0.0)
        buses = results.table("buses", days=day).query("stage != 'accepted'")
        self._points = [point.sort_values("bus") for _, point in buses.groupby(["time", "stage"])]

    def solve(self) -> None:
        for point in self._points:
            self._net.sgen["p_mw"] = point.p_mw.to_numpy()
            self._net.sgen["q_mvar"] = point.q_mvar.to_numpy()
            pp.runpp(self._net, numba=False)
