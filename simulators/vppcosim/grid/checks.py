"""All limits of a grid as one vector, so that flows and voltages are treated alike."""

import numpy as np

from vppcosim.clock import Array
from vppcosim.grid.spec import GridSpec
from vppcosim.grid.state import Indices
from vppcosim.messages import Quantity, Violation

TOLERANCE = 1e-6  # of a check's scale
VOLTAGE_SCALE_PU = 0.1


class Checks:
    """One check for each branch, then each bus's highest voltage, then each bus's lowest.

    A branch that is limited by current has its loading in percent of the limit in force.
    """

    def __init__(self, spec: GridSpec, margin: float = 0.0, margin_pu: float = 0.0) -> None:
        branches, buses = spec.branch_limits, spec.voltage_limits
        self.labels: list[tuple[str, int, Quantity]] = [
            (limit.element, limit.index, limit.quantity) for limit in branches
        ]
        self.labels += [("bus", limit.bus, "vm_pu") for limit in buses] * 2
        self.branches = len(branches)
        ratings = [limit.limit if limit.quantity == "flow_mw" else 100.0 for limit in branches]
        self.limits: Array = np.array(
            [rating * (1 - margin) for rating in ratings]
            + [limit.max_pu - margin_pu for limit in buses]
            + [limit.min_pu + margin_pu for limit in buses]
        )
        self.signs: Array = np.repeat([1.0, -1.0], [len(branches) + len(buses), len(buses)])
        """1 for an upper limit, -1 for a lower one."""
        self.scales: Array = np.array(ratings + [VOLTAGE_SCALE_PU] * 2 * len(buses))
        """What makes an excess in MW, percent or per unit comparable with the others."""

    def excess(self, values: Array) -> Array:
        """How far each value is beyond its limit, as a share of its scale. NaN if unsupplied."""
        return self.signs * (values - self.limits) / self.scales

    def violated(self, values: Array) -> Indices:
        return np.flatnonzero(self.excess(values) > TOLERANCE)

    def violations(self, values: Array, most: int | None = None) -> tuple[Violation, ...]:
        """The violations in the order of the checks; with `most`, only the worst so many."""
        rows = self.violated(values)
        if most is not None and len(rows) > most:
            rows = np.sort(rows[np.argsort(-self.excess(values)[rows], kind="stable")[:most]])
        found = []
        for row in rows.tolist():
            element, index, quantity = self.labels[row]
            value, limit = float(values[row]), float(self.limits[row])
            found.append(
                Violation(element=element, index=index, quantity=quantity, value=value, limit=limit)
            )
        return tuple(found)
