"""A set of units as one Pyomo block: the part that every problem has in common."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo

from vppcosim.clock import STEP_HOURS, Array
from vppcosim.errors import RunError
from vppcosim.messages import Setpoint
from vppcosim.optimisation.program import Program, Solution
from vppcosim.optimisation.settings import SolverSettings
from vppcosim.units import HeatUnit, State, Unit, Window
from vppcosim.vpp.blocks import block_function
from vppcosim.vpp.blocks.context import Conditions, Context, Level, Rules
from vppcosim.vpp.plan import Levels, Plan

__all__ = ["PoolModel", "Rules"]

_SPILLED_MW = 1e-6


class PoolModel:
    """The units' blocks, with one heat balance (2) for each heat network.

    pool = PoolModel(units, periods=24, rules=Rules(stride=4))
    program = pool.program(pool.cost + pool.penalty - revenue_of(pool.power))
    pool.load(program, window, states)
    solution = program.solve()
    """

    def __init__(
        self,
        units: Sequence[Unit],
        periods: int,
        rules: Rules | None = None,
        block: Any = None,
        shared: dict[Any, Any] | None = None,
    ) -> None:
        """Builds on `block`, or on a new model. Scenarios of one problem get the same `shared`."""
        self.units = {unit.name: unit for unit in units}
        self.rules = rules or Rules()
        self.steps, self.hours = range(periods), STEP_HOURS * self.rules.stride
        self.block = block = pyo.ConcreteModel("pool") if block is None else block
        block.unit = pyo.Block(list(self.units))
        shared = {} if shared is None else shared
        self.contexts = {unit.name: self._add_unit(unit, shared) for unit in units}
        block.power = pyo.Expression(self.steps, rule=self._summed("power", list(self.units)))
        self.power = block.power
        """The pool's output in each period, in MW."""
        self.cost = self._total("cost")
        """Fuel, wear and fees over all periods, in EUR."""
        self.penalty = self._total("penalty")
        """What a plan must be charged besides, so that it avoids the last resorts."""
        self._balance_heat()
        self._outputs = {
            (name, output): component
            for name in self.units
            for output in ("power", "heat", "spilled")
            if (component := block.unit[name].component(output)) is not None
        }
        self._levels = {
            (name, key): level.values
            for name, ctx in self.contexts.items()
            for key, level in ctx.levels.items()
        }
        self._controls = {
            (name, key): values
            for name, ctx in self.contexts.items()
            for key, values in ctx.controls.items()
        }
        self._costs: dict[int, Any] = {}
        self._controllable: dict[str, bool] = {}
        self._tables: dict[int, dict[Any, Any]] = {}

    @property
    def data(self) -> list[Any]:
        return [component for ctx in self.contexts.values() for component, _ in ctx.data]

    @property
    def exclusive(self) -> list[tuple[Any, Any]]:
        return [pair for ctx in self.contexts.values() for pair in ctx.pairs]

    @property
    def steered(self) -> dict[tuple[str, str], Level]:
        """The levels that plans steer, by unit and key."""
        return {
            (name, key): level
            for name, ctx in self.contexts.items()
            for key, level in ctx.levels.items()
            if level.weight
        }

    def power_of(self, name: str, period: int) -> Any:
        """One unit's P. Its Q is `q_per_p` times this, or comes from `vpp.reactive`."""
        power = self._outputs.get((name, "power"))
        return 0.0 if power is None else power[period]

    def is_controllable(self, name: str) -> bool:
        """Whether a unit's block has any decision to make."""
        if name not in self._controllable:
            variables = list(self.block.unit[name].component_objects(pyo.Var))
            self._controllable[name] = len(variables) > len(self.contexts[name].data)
        return self._controllable[name]

    def program(
        self, cost: Any, data: Sequence[Any] = (), solver: SolverSettings | None = None
    ) -> Program:
        """The problem of minimising `cost` over the model, which may have `data` of its own."""
        return Program(self.block.model(), cost, [*self.data, *data], self.exclusive, solver)

    def load(
        self,
        program: Program,
        window: Window,
        states: Mapping[str, State],
        plan: Plan | None = None,
    ) -> None:
        """Gives every block its data for the next solve."""
        if (len(window.steps), window.steps.step) != (len(self.steps), self.rules.stride):
            raise RunError(f"a model of {len(self.steps)} periods cannot plan {window.steps}")
        plans = plan.units if plan else {}
        for name, ctx in self.contexts.items():
            if ctx.data:
                known = Conditions(
                    window.clock, window.steps, window.profiles, states[name], plans.get(name, {})
                )
                for component, values in ctx.data:
                    program.set(component, values(known))

    def powers_mw(self, solution: Solution) -> dict[str, Array]:
        """Each unit's P in every period."""
        outputs, none = self._read(solution, self._outputs), np.zeros(len(self.steps))
        return {name: outputs.get((name, "power"), none) for name in self.units}

    def costs_eur(self, solution: Solution) -> Array:
        """`cost` by period. What a block charges for the whole window counts in the first."""
        if not self._costs:
            self._costs.update(dict.fromkeys(self.steps, 0.0))
            for component in self._components("cost", list(self.units)):
                for t, entry in component.items():
                    self._costs[t if t in self._costs else 0] += entry
        return solution[self._costs]

    def cost_eur(self, solution: Solution) -> float:
        return float(self.costs_eur(solution).sum())

    def levels(self, solution: Solution) -> Levels:
        levels: Levels = defaultdict(dict)
        for (name, key), values in self._read(solution, self._levels).items():
            levels[name][key] = values
        return dict(levels)

    def setpoints(
        self, solution: Solution, period: int = 0, q_mvar: Mapping[str, float] | None = None
    ) -> dict[str, Setpoint]:
        """What to send out. Units not in `q_mvar` keep their normal power factor."""
        outputs = {k: float(v[period]) for k, v in self._read(solution, self._outputs).items()}
        controls: dict[str, dict[str, float]] = defaultdict(dict)
        for (name, key), values in self._read(solution, self._controls).items():
            controls[name][key] = float(values[period])
        setpoints = {}
        for name, unit in self.units.items():
            p_mw = outputs.get((name, "power"), 0.0)
            setpoints[name] = Setpoint(
                p_mw=p_mw,
                q_mvar=q_mvar[name] if q_mvar and name in q_mvar else unit.q_per_p * p_mw,
                heat_mw=outputs.get((name, "heat"), 0.0),
                spill=outputs.get((name, "spilled"), 0.0) > _SPILLED_MW,
                controls=controls[name],
            )
        return setpoints

    def _read[K](self, solution: Solution, components: dict[K, Any]) -> dict[K, Array]:
        if id(components) not in self._tables:  # so that one evaluation serves all units
            entries = [each[t] for each in components.values() for t in self.steps]
            self._tables[id(components)] = dict(enumerate(entries))
        rows = solution[self._tables[id(components)]].reshape(-1, len(self.steps))
        return dict(zip(components, rows, strict=True))

    def _add_unit(self, unit: Unit, shared: dict[Any, Any]) -> Context:
        block = self.block.unit[unit.name]
        ctx = Context(unit, block, self.steps, self.rules, shared)
        block_function(unit)(unit, block, ctx)
        outputs = [c for name in ("power", "heat") if (c := block.component(name)) is not None]
        if not outputs:
            raise RunError(f"the block of {type(unit).__name__} must set block.power or block.heat")
        if block.component("heat") is not None and not isinstance(unit, HeatUnit):
            raise RunError(f"{type(unit).__name__} gives heat, so it must subclass HeatUnit")
        handles_outages = ctx.handles_outages
        in_service = ctx.in_service  # asked for now, since no data can be added later
        if unit.outages and not handles_outages:
            block.stopped_in_outages = pyo.ConstraintList(
                rule=[(1 - in_service[t]) * out[t] == 0 for out in outputs for t in self.steps]
            )
        return ctx

    def _components(self, name: str, units: Sequence[str]) -> list[Any]:
        found = (self.block.unit[unit].component(name) for unit in units)
        return [component for component in found if component is not None]

    def _summed(self, name: str, units: Sequence[str]) -> Callable[[Any, int], Any]:
        components = self._components(name, units)
        return lambda _, t: sum(component[t] for component in components)

    def _total(self, name: str) -> Any:
        components = self._components(name, list(self.units))
        return sum(entry for component in components for entry in component.values())

    def _balance_heat(self) -> None:
        networks = defaultdict(list)
        for unit in self.units.values():
            if isinstance(unit, HeatUnit) and self._components("heat", [unit.name]):
                networks[unit.heat_network].append(unit.name)
        heat = {network: self._summed("heat", names) for network, names in networks.items()}
        self.block.heat_balance = pyo.Constraint(  # (2), (5)
            list(heat), self.steps, rule=lambda block, network, t: heat[network](block, t) == 0
        )
