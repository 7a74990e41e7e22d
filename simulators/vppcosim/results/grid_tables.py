"""The `buses`, `branches` and `switches` tables.

The recorder runs its own power flows, because a swapped-in DSO cannot be trusted to report them.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vppcosim.clock import Array
from vppcosim.grid.injections import Injections, capped_power, expected_power
from vppcosim.grid.spec import GridSpec, GridUnit
from vppcosim.grid.state import Complex, State
from vppcosim.messages import Cap, Switching

type Stage = Literal["proposed", "accepted", "delivered"]
type Power = Mapping[str, tuple[float, float]]  # p_mw and q_mvar by unit
type Columns = dict[str, NDArray[Any]]

STAGES: tuple[Stage, ...] = ("proposed", "accepted", "delivered")


class Verdict(NamedTuple):
    status: Literal["converged", "diverged"]
    violations: int
    """Limits exceeded, plus buses with power but no supply. 0 if the power flow diverged."""


class _Point(NamedTuple):
    state: State
    injection: Complex
    vm_pu: Array
    p_from_mw: Array
    loading_percent: Array


class GridTables:
    def __init__(self, spec: GridSpec, grid_units: Sequence[GridUnit]) -> None:
        from vppcosim.grid.model import GridModel

        self._spec = spec
        self._model = GridModel(spec)
        self._injections = Injections(spec, grid_units)
        self._points: dict[tuple[int, Stage], _Point] = {}

    @property
    def profiles(self) -> tuple[str, ...]:
        """The series whose values `add` and `expected` need."""
        followed = {unit.profile for unit in self._injections.units if unit.profile}
        return tuple(sorted(followed.union(self._spec.profiles)))

    def expected(
        self,
        step: int,
        profiles: Mapping[str, float],
        caps: Mapping[str, Cap] | None = None,
        scheduled: Power | None = None,
    ) -> dict[str, tuple[float, float]]:
        """The power of every unit on the grid as the DSO expects it, to be passed to `add`.

        Units in `scheduled` do as scheduled, the others follow `profiles`; then caps apply.
        """
        caps, scheduled, result = caps or {}, scheduled or {}, {}
        for unit in self._injections.units:
            given = scheduled.get(unit.name)
            power = expected_power(unit, step, profiles) if given is None else complex(*given)
            power = capped_power(unit, power, caps.get(unit.name))
            result[unit.name] = (power.real, power.imag)
        return result

    def check(self, switching: Switching, step: int | None = None) -> None:
        """Raises ValueError for switching that is forbidden or cuts somebody off.

        Give the step: during an outage, closing a tie may restore supply and make no ring.
        """
        steps = [step] if step is not None else [-1, *(o.first_step for o in self._spec.outages)]
        for each in steps:
            try:
                return self._model.check(self._model.state(each, switching))
            except ValueError:
                if each == steps[-1]:
                    raise

    def add(
        self,
        step: int,
        stage: Stage,
        profiles: Mapping[str, float],
        power: Power,
        switching: Switching | None = None,
    ) -> Verdict:
        """Solves and keeps one operating point. A unit that `power` omits is at zero."""
        injections = self._injections
        by_unit = injections.by_unit({name: complex(*pair) for name, pair in power.items()})
        injection = injections.background(profiles) + injections.by_bus(by_unit)
        return self._keep(step, stage, injection, self._model.state(step, switching))

    def take(self, steps: range) -> dict[str, Columns]:
        """The rows of these steps, by table and column, which are then forgotten.

        Results are NaN where a power flow diverged or an element has no supply. `in_service`
        shows outages and switched lines.
        """
        keys = [
            (step, stage) for step in steps for stage in STAGES if (step, stage) in self._points
        ]
        points = [self._points.pop(key) for key in keys]
        model, branches = self._model, self._spec.branch_limits

        def labels(rows_each: int) -> Columns:
            return {
                "step": np.repeat(np.array([step for step, _ in keys], np.int64), rows_each),
                "stage": np.repeat(np.array([stage for _, stage in keys], object), rows_each),
            }

        def joined(arrays: list[Any], dtype: type = float) -> NDArray[Any]:
            return np.concatenate([np.zeros(0, dtype), *arrays])

        return {
            "buses": {
                **labels(len(model.buses)),
                "bus": np.tile(model.buses.astype(np.int64), len(keys)),
                "p_mw": joined([point.injection.real for point in points]),
                "q_mvar": joined([point.injection.imag for point in points]),
                "vm_pu": joined([point.vm_pu for point in points]),
            },
            "branches": {
                **labels(len(branches)),
                "element": np.tile(np.array([b.element for b in branches], object), len(keys)),
                "index": np.tile(np.array([b.index for b in branches], np.int64), len(keys)),
                "p_from_mw": joined([point.p_from_mw for point in points]),
                "loading_percent": joined([point.loading_percent for point in points]),
                "in_service": joined([model.in_service(point.state) for point in points], bool),
            },
            "switches": self._switches(
                {k[0]: p.state for k, p in zip(keys, points, strict=True) if k[1] == "accepted"}
            ),
        }

    def save_state(self) -> dict[str, Any]:
        """The operating points that have not been taken yet."""
        return {
            "points": [
                {
                    "step": step,
                    "stage": stage,
                    "p_mw": point.injection.real.tolist(),
                    "q_mvar": point.injection.imag.tolist(),
                    "switching": self._model.switching(point.state).model_dump(mode="json"),
                }
                for (step, stage), point in self._points.items()
            ]
        }

    def load_state(self, state: dict[str, Any]) -> None:
        self._points = {}
        for point in state["points"]:
            injection = np.array(point["p_mw"]) + 1j * np.array(point["q_mvar"])
            switched = self._model.state(point["step"], Switching(**point["switching"]))
            self._keep(point["step"], point["stage"], injection, switched)

    def _keep(self, step: int, stage: Stage, injection: Complex, state: State) -> Verdict:
        flow = self._model.solve(injection, state)
        self._points[step, stage] = _Point(
            state, injection, flow.vm_pu, flow.p_from_mw, flow.loading_percent
        )
        if not flow.converged:
            return Verdict("diverged", 0)
        return Verdict("converged", len(self._model.checks.violated(flow.values)) + flow.stranded)

    def _switches(self, states: dict[int, State]) -> Columns:
        normal = self._spec.switches
        closed = [
            on != (i in state.switches) for state in states.values() for i, on in normal.items()
        ]
        return {
            "step": np.repeat(np.array(list(states), np.int64), len(normal)),
            "switch": np.tile(np.array(list(normal), np.int64), len(states)),
            "closed": np.array(closed, bool),
        }
