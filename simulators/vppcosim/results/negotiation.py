"""What was said about one step before its delivery."""

import math
from dataclasses import dataclass, field

from vppcosim.messages import Acceptance, Cap, Reading, Schedule, Setpoint

type Setpoints = dict[str, Setpoint]

NOISE_MW = 1e-9


@dataclass
class Negotiation:
    forecast: dict[str, float] = field(default_factory=dict)
    """What the DSO expects of each series."""
    first: dict[str, Setpoints] = field(default_factory=dict)
    """Each VPP's first schedule."""
    last: dict[str, Setpoints] = field(default_factory=dict)
    rounds: int = 0
    acceptance: Acceptance | None = None
    dispatched: Setpoints = field(default_factory=dict)

    def add_schedule(self, vpp: str, schedule: Schedule) -> None:
        self.first.setdefault(vpp, schedule.setpoints)
        self.last[vpp] = schedule.setpoints

    @property
    def caps(self) -> dict[str, Cap]:
        return self.acceptance.caps if self.acceptance else {}

    def curtailed_by_cause(self, owner: str, unit: str, reading: Reading) -> tuple[float, ...]:
        """Shares the metered curtailment between `dso_order`, `relief` and `owner`.

        Each gets what it held back beyond the word before it. A VPP that obeys a cap in its own
        dispatch has still been ordered to.
        """
        total = reading.curtailed_mw

        def held_back(level_mw: float) -> float:
            return min(max(reading.p_mw + total - level_mw, 0.0), total)

        first, last = (
            held_back(_ceiling(s.get(owner, {}).get(unit))) for s in (self.first, self.last)
        )
        cap = self.caps.get(unit)
        capped = held_back(cap.p_max_mw) if cap and cap.p_max_mw is not None else 0.0
        ordered = min(max(reading.ordered_mw, capped - last), total)
        relief = min(max(last - first, 0.0), total - ordered)
        return ordered, relief, total - ordered - relief


def _ceiling(setpoint: Setpoint | None) -> float:
    return setpoint.p_mw if setpoint and setpoint.spill else math.inf


def powers(schedules: dict[str, Setpoints]) -> dict[str, tuple[float, float]]:
    return {
        unit: (setpoint.p_mw, setpoint.q_mvar)
        for setpoints in schedules.values()
        for unit, setpoint in setpoints.items()
    }
