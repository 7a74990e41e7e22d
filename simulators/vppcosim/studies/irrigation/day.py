"""One day of the irrigation VPP, from the units' own blocks.

The equation numbers are those of Naval, Sánchez and Yusta. A station's binaries (11) are left
out: drawing and feeding in at once only ever adds cost. Those of the market (6) are added in the
hours where the solution would buy and sell at once.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vppcosim.clock import Array
from vppcosim.optimisation.program import Program
from vppcosim.optimisation.settings import SolverSettings
from vppcosim.studies.irrigation.case import HOUR_STEPS, Case
from vppcosim.units import Window
from vppcosim.vpp.blocks.pumping import OneDay
from vppcosim.vpp.pool import PoolModel, Rules

_EXACT = SolverSettings(directions="binaries", options={"mip_rel_gap": 0.0})


class DayModel:
    """Minimises the negative of the profit (1). It is built once for all days of its length."""

    def __init__(self, case: Case, length: int, program: type[Program] = Program) -> None:
        self.case, self._inputs = case, _hourly_inputs(case)
        self.model = model = pyo.ConcreteModel("irrigation")
        model.ponds, model.plants = pyo.Block(), pyo.Block()
        hours, ponds = range(length), case.ponds
        one_day = OneDay(stride=HOUR_STEPS)
        self._ponds = PoolModel(list(ponds.values()), length, one_day, model.ponds)
        may_stop = Rules(stride=HOUR_STEPS, spill_eur_mwh=0.0)  # (4), (5)
        self._plants = PoolModel(case.generators, length, may_stop, model.plants)
        for name, values in self._inputs.items():
            model.add_component(name, pyo.Var(range(values[..., :length].size)))

        def pump(j: int, t: int) -> Any:
            return -self._ponds.power_of(ponds[j].name, t)

        pv = {(j, t): model.pv[i * length + t] for i, j in enumerate(ponds) for t in hours}
        # What a station feeds in is a decision; what it draws follows from its balance (3).
        model.fed_in = pyo.Var(list(pv), domain=pyo.NonNegativeReals)
        drawn = {(j, t): pump(j, t) - pv[j, t] + model.fed_in[j, t] for j, t in pv}
        model.only_own_pv = pyo.Constraint(  # (12)
            list(pv), rule=lambda _, j, t: model.fed_in[j, t] <= pv[j, t]
        )
        model.draws = pyo.Constraint(list(pv), rule=lambda _, j, t: drawn[j, t] >= 0)  # (13)
        model.drawn = pyo.Expression(
            hours, rule=lambda _, t: model.fixed_drawn[t] + sum(drawn[j, t] for j in ponds)
        )

        model.bought = pyo.Var(hours, bounds=(0, self._inputs["most_bought"].max()))
        model.sold = pyo.Var(hours, bounds=(0, self._inputs["most_sold"].max()))
        model.import_limit = pyo.Constraint(  # (7)
            hours, rule=lambda _, t: model.bought[t] <= model.most_bought[t]
        )
        model.export_limit = pyo.Constraint(  # (8)
            hours, rule=lambda _, t: model.sold[t] <= model.most_sold[t]
        )
        model.balance = pyo.Constraint(  # (2)
            hours,
            rule=lambda _, t: (
                model.bought[t] - model.sold[t] + self._plants.power[t]
                == model.fixed_net_demand[t] + sum(pump(j, t) - pv[j, t] for j in ponds)
            ),
        )
        self.cost = self._plants.cost + sum(  # (1)
            model.purchase_price[t] * model.bought[t]
            - model.sale_price[t] * model.sold[t]
            + model.fixed_pv_cost[t]
            + sum(case.stations[j].pv.cost_eur_mwh * model.fed_in[j, t] for j in ponds)
            for t in hours
        )
        self.decisions = dict(
            enumerate(
                [pump(j, t) for j in ponds for t in hours]
                + [self._plants.power_of(unit.name, t) for unit in case.generators for t in hours]
            )
        )
        """Hour by hour, the power of each pond's pumps and then that of each generator."""
        data = [*self._ponds.data, *self._plants.data, *map(model.component, self._inputs)]
        one_way = [(model.bought[t], model.sold[t]) for t in hours]  # (6)
        self.program = program(model, self.cost, data, one_way, _EXACT)

    def load(self, hours: slice) -> None:
        case = self.case
        profiles = {name: values[hours] for name, values in case.profiles.items()}
        window = Window(case.clock, case.window.steps[hours], profiles)
        for pool in (self._ponds, self._plants):
            states = {name: unit.initial_state(case.clock) for name, unit in pool.units.items()}
            pool.load(self.program, window, states)
        for name, values in self._inputs.items():
            self.program.set(self.model.component(name), values[..., hours].ravel())


def each_day(case: Case, program: type[Program] = Program) -> Iterator[DayModel]:
    """The model with the data of one day after the other."""
    models: dict[int, DayModel] = {}
    for hours in case.days:
        length = hours.stop - hours.start
        if length not in models:
            models[length] = DayModel(case, length, program)
        models[length].load(hours)
        yield models[length]


def _hourly_inputs(case: Case) -> dict[str, Array]:
    """A station without a pond has nothing to decide, so all of them enter as sums."""
    ponds = list(case.ponds)
    net = np.delete(case.fixed_demand_mw - case.pv_mw, ponds, axis=0)
    least_net = net.sum(axis=0) - case.pv_mw[ponds].sum(axis=0)
    most_net = least_net.copy()
    for day, hours in enumerate(case.days):
        orders = ((unit.order_mwh(case.clock, day), unit.p_max_mw) for unit in case.ponds.values())
        most_net[hours] += sum(map(min, orders))
    # (9) and (10), as tight as an optimum allows: a plant that is dearer than both prices is off.
    costs = np.array([unit.cost_eur_mwh for unit in case.generators])
    may_run = costs[:, None] <= np.maximum(case.purchase_eur_mwh, case.sale_eur_mwh)
    return {
        "purchase_price": case.purchase_eur_mwh,
        "sale_price": case.sale_eur_mwh,
        "pv": case.pv_mw[ponds],
        "fixed_net_demand": net.sum(axis=0),
        "fixed_drawn": np.maximum(net, 0).sum(axis=0),
        "fixed_pv_cost": np.delete(case.pv_eur_mwh, ponds) @ np.maximum(-net, 0),
        "most_bought": np.maximum(most_net, 0),
        "most_sold": np.maximum((case.available_mw * may_run).sum(axis=0) - least_net, 0),
    }
