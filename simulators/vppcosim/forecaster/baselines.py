"""The two forecasters that others are measured against."""

from typing import Any

import numpy as np

from vppcosim.clock import Array
from vppcosim.forecaster.profiles import ProfileForecaster
from vppcosim.forecaster.spreads import SPREAD_DAYS
from vppcosim.messages import Gate
from vppcosim.series.outlook import PROFILE_DAYS, SLOTS


class PerfectForecaster(ProfileForecaster):
    """Looks at the future: every forecast is what will happen."""

    stateless = True
    foresight = True

    @classmethod
    def history_days(cls, settings: Any) -> int:
        return 0

    def profile(self, name: str, gate: Gate) -> Array:
        return self.foreseen(name, gate.planned)

    def foreseen(self, name: str, steps: range) -> Array:
        return self.setup.series[name].actual_at(steps)


class PersistenceForecaster(ProfileForecaster):
    """Wind stays as last observed; all else repeats its latest value at that time of day."""

    stateless = True

    @classmethod
    def history_days(cls, settings: Any) -> int:
        return SPREAD_DAYS + 1

    def profile(self, name: str, gate: Gate) -> Array:
        outlook = self.outlooks[name]
        past = range(gate.known_steps - PROFILE_DAYS * SLOTS, gate.known_steps)
        observed = outlook.series.actual_at(past)
        seen = np.flatnonzero(~np.isnan(observed))
        latest = np.full(SLOTS, -1)
        np.maximum.at(latest, outlook.slots(past)[seen], seen)
        values = np.where(latest < 0, np.nan, observed[latest])[outlook.slots(gate.planned)]
        if np.isnan(values).any():
            self.note(gate, f"forecast of {name}", "assumed_level")
        return outlook.or_assumed(values, gate.planned)
