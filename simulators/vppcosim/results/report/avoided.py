"""The curtailment that relief avoided: Table V of Koraki and Strunz.

For each step with a request, the built-in DSO's last resort is applied to the first schedules.
"""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from vppcosim.messages import Cap, Switching
from vppcosim.results import layout
from vppcosim.results.folder import damaged
from vppcosim.results.report.days import PROPOSED, Day, Run

if TYPE_CHECKING:
    import pandas as pd

    from vppcosim.dso.view import GridView

COLUMNS = (
    "time", "rescheduled_mw", "curtailed_without_relief_mw", "curtailed_with_relief_mw",
    "avoided_mw", "other_cuts_without_relief_mw", "cleared_without_relief",
)  # fmt: skip


class WithoutRelief:
    def __init__(self, run: Run, dso: dict[str, Any]) -> None:
        """`dso` is that section of the run's scenario."""
        self._run, self._dso = run, dso
        self._on_grid = [unit.bus is not None for unit in run.facts.units]
        self._view: GridView | None = None

    def table(self, day: Day) -> "pd.DataFrame":
        import pandas as pd

        asked = np.flatnonzero((day.rounds > 0) & day.converged[:, PROPOSED]).tolist()
        return pd.DataFrame(self._rows(day, asked) if asked else [], columns=list(COLUMNS))

    def _rows(self, day: Day, asked: list[int]) -> list[tuple[Any, ...]]:
        from vppcosim.dso.curtailment import curtail
        from vppcosim.dso.view import OperatingPoint

        view = self._view = self._view or self._grid_view()
        renewable = np.array([unit.renewable for unit in view.units], dtype=bool)
        p_mw, q_mvar, accepted = (
            day.unit_values(column)[:, self._on_grid]
            for column in ("proposed_p_mw", "proposed_q_mvar", "accepted_p_mw")
        )
        injections = (day.bus_values("p_mw") + 1j * day.bus_values("q_mvar"))[:, PROPOSED]
        rule, rows = self._rule(), []
        for at, _, _, acceptance in day.messages("Acceptance", ["plant"], asked):
            step, power = day.steps[at], p_mw[at] + 1j * q_mvar[at]
            point = OperatingPoint(step, injections[at] - view.injections.by_bus(power), power)
            flow = view.solve(point, view.model.state(step, Switching(**acceptance["switching"])))
            if not flow.converged:
                continue
            caps: dict[str, Cap] = {}
            if len(view.checks.violated(flow.values)):
                caps, flow = curtail(view, rule, point, flow, ignoring=())
            left = [
                caps[unit.name].clip(mw) if unit.name in caps else mw
                for unit, mw in zip(view.units, p_mw[at], strict=True)
            ]
            cuts = np.abs(p_mw[at] - left)
            without = cuts[renewable].sum()
            with_relief = np.maximum(p_mw[at] - accepted[at], 0.0)[renewable].sum()
            cleared = not len(view.model.checks.violated(flow.values))
            rows.append(
                (day.times[at], day.relief_mw[at], without, with_relief, without - with_relief,
                 cuts[~renewable].sum(), cleared)
            )  # fmt: skip
        return rows

    def _grid_view(self) -> "GridView":
        from vppcosim.actor import Setup
        from vppcosim.dso.base import AcceptAllDso
        from vppcosim.dso.view import GridView
        from vppcosim.grid.screening import screened
        from vppcosim.grid.spec import GridUnit

        facts, file = self._run.facts, self._run.results.path / layout.NETWORK
        assert facts.grid is not None
        try:  # a run folder may come from anyone, and pandapower imports what a net names
            network_json = json.dumps(screened(json.loads(file.read_bytes())))
        except (OSError, ValueError) as error:
            raise damaged(file, str(error)) from None
        units = tuple(
            GridUnit(
                **unit.model_dump(include={"name", "owner", "kind", "bus", "renewable"}),
                q_per_p=unit.parameters.get("q_per_p", 0.0),
                scale_mw=-1.0 if unit.kind == "load" else None,  # the rules read only its sign
            )
            for unit in facts.units
            if unit.bus is not None
        )
        grid = facts.grid.model_copy(update={"network_json": network_json})
        dso = AcceptAllDso()
        dso.start(Setup(role="dso", name="dso", clock=facts.clock, grid=grid, grid_units=units))
        return GridView(dso, self._dso.get("margin", 0.0), self._dso.get("margin_pu", 0.0))

    def _rule(self) -> Any:
        """The run's own rule if it is built in. A report never runs code that a folder names."""
        from vppcosim.dso.curtailment import Curtailment
        from vppcosim.plugins import Choice

        given = self._dso.get("curtailment")
        is_built_in = isinstance(given, dict) and given.get("use") in Curtailment.built_in
        return Curtailment.create(Choice.model_validate(given if is_built_in else "least"))
