"""A central planner with perfect foresight, and the optimum without a grid."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from vppcosim.clock import STEP_HOURS
from vppcosim.dso.view import AIM
from vppcosim.errors import RunError
from vppcosim.grid.injections import Injections
from vppcosim.grid.model import Flow, GridModel
from vppcosim.grid.state import Complex
from vppcosim.messages import PRICE, THIRD_PARTY, Setpoint
from vppcosim.optimisation.program import Program, Solution, building
from vppcosim.studies.coordination.costs import SystemCost, stored_eur_mwh, system_cost
from vppcosim.studies.coordination.hindsight import Hindsight
from vppcosim.units import ENERGY
from vppcosim.units.physics import deliver_all
from vppcosim.vpp.pool import PoolModel, Rules
from vppcosim.vpp.reactive import add_reactive

_FREE_PASSES = 6  # later passes keep all earlier cuts, so that they cannot cycle
_MOST_PASSES = 40
_MOST_FUTILE_PASSES = 3  # in which even the linearised limits cannot be met
_ROUNDING_MW = 1e-6
_NEARLY_BINDING = 0.02
_SETTLED = 1e-4  # of what the grid costs
_UNMET_EUR_MWH = 1e5
_REACTIVE_EUR_MVARH = 1e-3  # so that none is moved without need
_RULES = Rules(spill_eur_mwh=0.0)


@dataclass(frozen=True)
class CentralPlan:
    cost: SystemCost
    """As metered when the plant carries out the plan."""
    planned_eur: float
    """The same according to the linear program."""
    meters: pd.DataFrame
    """Like a run's table `units`."""
    passes: int

    @property
    def curtailed_mwh(self) -> float:
        return float(self.meters["curtailed_mw"].sum()) * STEP_HOURS


class _Cut(NamedTuple):
    """One limit in one period, linearised: the sum of a_P P + a_Q Q over the units is limited."""

    period: int
    effect: Complex
    """By unit on the grid: a_P + j a_Q, where the most effective bus has 1."""
    most: float


def grid_free_bound_eur(case: Hindsight) -> float:
    """The least system cost without a grid, where stores may charge and discharge at once."""
    return _Model(case).relaxed().solve().objective


def plan_centrally(case: Hindsight) -> CentralPlan:
    """The cheapest plan found that passes AC power flow in every step. Raises RunError if none."""
    model = _Model(case)
    program = model.with_reactive_power()
    solution = program.solve()
    if case.grid is None:
        return _carried_out(case, model, solution, 0)
    grid, free_eur = _Grid(case), solution.objective
    cuts: list[_Cut] = []
    secure: Solution | None = None
    futile = 0
    for passes in range(_MOST_PASSES + 1):
        power = model.power_on_grid(solution)
        flows = grid.flows(power)
        if grid.first_violation(flows) is None:
            gain_eur = np.inf if secure is None else secure.objective - solution.objective
            secure = solution if gain_eur > 0 else secure
            if not cuts or gain_eur <= _SETTLED * (solution.objective - free_eur):
                break
        cuts = (cuts if passes >= _FREE_PASSES else []) + grid.cuts(flows, power)
        with program.extended(limits := model.limits(cuts)):
            solution = program.solve()
            futile += bool(solution[limits.unmet].max(initial=0.0) > _ROUNDING_MW)
        if futile > _MOST_FUTILE_PASSES:
            break
    if secure is None:
        raise RunError(
            f"the planner finds no plan within the grid's limits: {grid.first_violation(flows)};"
            " it sheds no load, so raise that limit or lower the demand"
        )
    return _carried_out(case, model, secure, passes)


class _Model:
    """All units over the whole window. The objective is the system cost."""

    @building()
    def __init__(self, case: Hindsight) -> None:
        self._case = case
        pool = self.pool = PoolModel(case.units, len(case.window.steps), _RULES)
        prices = case.window.profile(PRICE)
        drawn_eur = sum(
            stored_eur_mwh(pool.units[name].kind, float(prices.mean()))
            * (case.states[name][ENERGY] - level.values[pool.steps[-1]])
            for (name, _), level in pool.steered.items()
        )
        sold_eur = STEP_HOURS * sum(p * pool.power[t] for t, p in enumerate(prices.tolist()))
        self.cost = {0: pool.cost - sold_eur + drawn_eur}
        self._powers: dict[tuple[str, int], Any] = {}
        self._reactive: dict[tuple[str, int], Any] = {}

    def relaxed(self) -> Program:
        return self._loaded(Program(self.pool.block, self.cost[0], self.pool.data))

    @building()
    def with_reactive_power(self) -> Program:
        """As in a run, only the VPPs' inverters can move theirs."""
        pool, units = self.pool, self._case.grid_units
        block = pool.block.reactive = pyo.Block(concrete=True)
        movable = [(u.name, t) for u in units if u.owner != THIRD_PARTY for t in pool.steps]
        add_reactive(block, pool, movable)
        self._powers = {(u.name, t): pool.power_of(u.name, t) for t in pool.steps for u in units}
        self._reactive = {
            key: block.q[key] if key in block.q else pool.units[key[0]].q_per_p * power
            for key, power in self._powers.items()
        }
        return self._loaded(pool.program(self.cost[0] + _REACTIVE_EUR_MVARH * block.moved_mvarh))

    @building()
    def limits(self, cuts: list[_Cut]) -> Any:
        block, names = pyo.Block(concrete=True), [unit.name for unit in self._case.grid_units]
        block.unmet = pyo.Var(range(len(cuts)), domain=pyo.NonNegativeReals)
        block.within = pyo.ConstraintList()
        for row, (t, effect, most) in enumerate(cuts):
            caused = sum(
                a.real * self._powers[name, t] + a.imag * self._reactive[name, t]
                for name, a in zip(names, effect.tolist(), strict=True)
                if a
            )
            block.within.add(caused - block.unmet[row] <= most)
        block.cost = pyo.Expression(expr=_UNMET_EUR_MWH * STEP_HOURS * sum(block.unmet.values()))
        return block

    def power_on_grid(self, solution: Solution) -> Complex:
        """By period and unit on the grid."""
        power = solution[self._powers] + 1j * solution[self._reactive] if self._powers else ()
        return np.reshape(power, (len(self.pool.steps), len(self._case.grid_units)))

    def _loaded(self, program: Program) -> Program:
        self.pool.load(program, self._case.window, self._case.states)
        return program


class _Grid:
    def __init__(self, case: Hindsight) -> None:
        assert case.grid is not None
        window = self._window = case.window
        self._model, self._injections = GridModel(case.grid), Injections(case.grid, case.grid_units)
        moments = map(window.moment, range(len(window.steps)))
        self._background = [self._injections.background(now.values) for now in moments]
        self._watched: dict[int, set[int]] = defaultdict(set)
        """By period: the checks that were near their limit in any pass."""

    def flows(self, power: Complex) -> list[Flow]:
        flows = []
        for t, background in enumerate(self._background):
            flows.append(self._model.solve(background + self._injections.by_bus(power[t])))
            if not flows[-1].converged:
                raise RunError(
                    f"the planner's power flow has no solution at {self._when(t)}; the units are"
                    " too large for this grid"
                )
        return flows

    def first_violation(self, flows: list[Flow]) -> str | None:
        for t, flow in enumerate(flows):
            for worst in self._model.checks.violations(flow.values, most=1):
                return (
                    f"{worst.element} {worst.index} has {worst.quantity} {worst.value:.4g} against"
                    f" {worst.limit:.4g} at {self._when(t)}"
                )
        return None

    def cuts(self, flows: list[Flow], power: Complex) -> list[_Cut]:
        checks, cuts = self._model.checks, []
        for t, flow in enumerate(flows):
            excess = checks.excess(flow.values)
            self._watched[t].update(np.flatnonzero(excess > -_NEARLY_BINDING).tolist())
            if not len(rows := np.array(sorted(self._watched[t]), dtype=np.intp)):
                continue
            for row, by_bus in zip(rows, self._model.sensitivities(flow, rows), strict=True):
                if checks.labels[row][2] == "flow_mw":
                    by_bus = by_bus.real  # Q lowers it only through losses, which nobody pays for
                if strongest := np.abs(by_bus).max():
                    effect = checks.signs[row] * by_bus[self._injections.unit_positions] / strongest
                    room = -(excess[row] + AIM) * checks.scales[row] / strongest
                    cuts.append(_Cut(t, effect, float(np.vdot(effect, power[t]).real + room)))
        return cuts

    def _when(self, period: int) -> str:
        return f"{self._window.clock.local_time(self._window.steps[period]):%Y-%m-%d %H:%M}"


def _carried_out(case: Hindsight, model: _Model, solution: Solution, passes: int) -> CentralPlan:
    """Plays the plan through the plant's physics, so that it is metered like a run."""
    window, states, rows = case.window, case.states, []
    names = [unit.name for unit in case.grid_units]
    times = pd.DatetimeIndex([window.clock.time(step) for step in window.steps])
    for t, q_mvar in enumerate(model.power_on_grid(solution).imag.tolist()):
        setpoints: dict[str, Setpoint] = model.pool.setpoints(
            solution, t, dict(zip(names, q_mvar, strict=True))
        )
        readings = deliver_all(case.units, states, setpoints, {}, window.moment(t))
        states = {name: reading.state for name, reading in readings.items()}
        rows += [
            {"time": times[t], "unit": unit.name, "kind": unit.kind, "bus": unit.bus}
            | readings[unit.name].model_dump(exclude={"state"})
            | {ENERGY: states[unit.name].get(ENERGY, np.nan)}
            for unit in case.units
        ]
    meters = pd.DataFrame(rows)
    initial_mwh = {name: state.get(ENERGY, 0.0) for name, state in case.states.items()}
    cost = system_cost(meters, pd.Series(window.profile(PRICE), times), initial_mwh)
    return CentralPlan(cost, float(solution[model.cost][0]), meters, passes)
