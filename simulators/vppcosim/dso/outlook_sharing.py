"""Which VPP is asked for how much, where a request covers several steps."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from vppcosim.dso.negotiation import Negotiation
from vppcosim.dso.view import GridView, Limit, OperatingPoint
from vppcosim.messages import GridConstraint

_IDLE_MW = 1e-3  # the weight of a VPP that adds nothing


class ByCause(Negotiation):
    """Shares a violation by what each VPP's controllable units add to it.

    To leave a trade undone costs less than to start an idle store, and the DSO can tell the two
    apart without knowing any cost. The room in other steps goes to those who must move energy.
    """

    def __init__(self, grid: GridView, min_sensitivity: float) -> None:
        super().__init__(grid, min_sensitivity)
        self._controllable = np.array([unit.scale_mw is None for unit in grid.units], dtype=bool)

    def share(
        self, limits: Sequence[Limit], points: Sequence[OperatingPoint]
    ) -> dict[str, list[GridConstraint]]:
        self._p_mw = {point.step: point.power.real * self._controllable for point in points}
        self._to_move_mw: dict[str, float] = defaultdict(lambda: _IDLE_MW)
        for limit in (each for each in limits if each.violated):
            able = {v: w for v, w in self._reach(limit).items() if self._can_give(v, limit)}
            for vpp, weight in able.items():
                self._to_move_mw[vpp] += (
                    limit.needed / limit.strongest * weight / sum(able.values())
                )
        return super().share(limits, points)

    def _reach(self, limit: Limit) -> dict[str, float]:
        bearing = super()._reach(limit)
        if not limit.violated:
            return {vpp: self._to_move_mw[vpp] for vpp in bearing}
        effect = -self._grid.relief_per_mva(limit).real / limit.strongest
        added_mw = np.maximum(effect * self._p_mw[limit.step], 0.0)
        return {vpp: float(added_mw[self._grid.units_of[vpp]].sum()) + _IDLE_MW for vpp in bearing}
