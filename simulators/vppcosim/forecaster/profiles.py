"""What the built-in forecasters share: known series, public prices and imbalance prices."""

from typing import Any

import numpy as np

from vppcosim.actor import Setup
from vppcosim.clock import Array
from vppcosim.errors import InputError
from vppcosim.forecaster.base import Forecaster
from vppcosim.forecaster.settings import ExpectedSpreads
from vppcosim.forecaster.spreads import Spreads
from vppcosim.messages import (
    DAY_AHEAD,
    IMBALANCE_PROFILES,
    PRICE,
    Case,
    Forecast,
    Gate,
    Profiles,
    Solve,
)
from vppcosim.series.outlook import Outlook

_DECIMALS = 6


def as_profiles(arrays: dict[str, Array]) -> Profiles:
    """Rounded, which keeps the message log small."""
    return {name: tuple((a.round(_DECIMALS) + 0.0).tolist()) for name, a in arrays.items()}


class ProfileForecaster(Forecaster):
    """A forecaster that need only define `profile`, the forecast of one uncertain series."""

    class Settings(ExpectedSpreads):
        """The imbalance prices to expect where the scenario has no series of them."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._wanted = self.subscribed
        self._names = [name for name in self._wanted if name not in IMBALANCE_PROFILES]
        self._wants_spreads = self._names != self._wanted
        if self._wants_spreads and PRICE not in self._names:
            self._names.append(PRICE)
        if missing := [name for name in self._names if name not in setup.series]:
            raise InputError(
                *(f"a forecast of {n!r} is asked for; add it under `series`" for n in missing)
            )
        self.outlooks = {name: Outlook(setup.series[name], self.clock) for name in self._names}
        own = self.settings if isinstance(self.settings, ExpectedSpreads) else ExpectedSpreads()
        self.spreads = Spreads(setup, own)
        self._auctioned_steps = 0

    def save_state(self) -> dict[str, Any]:
        return super().save_state() | {"auctioned_steps": self._auctioned_steps}

    def load_state(self, state: dict[str, Any]) -> None:
        super().load_state(state)
        self._auctioned_steps = state["auctioned_steps"]

    def profile(self, name: str, gate: Gate) -> Array:
        """A value for each step of `gate.planned`, from the steps before `gate.known_steps`."""
        raise NotImplementedError(f"{type(self).__name__} must define profile(name, gate)")

    def cases(self, gate: Gate, points: dict[str, Array]) -> dict[str, tuple[Case, ...]]:
        """The sources of uncertainty at a day-ahead gate."""
        return {}

    def foreseen(self, name: str, steps: range) -> Array:
        """What a series says of itself in advance; NaN where it says nothing."""
        series = self.setup.series[name]
        return series.actual_at(steps) if series.known else series.forecast_at(steps)

    def note(self, gate: Gate, problem: str, status: str) -> None:
        """Says in the `solves` table what a forecast rests on."""
        self.solves.append(Solve(step=gate.first_step, problem=problem, status=status, seconds=0))

    def forecast(self, gate: Gate) -> Forecast:
        if not gate.horizon:
            return Forecast(gate=gate, profiles=dict.fromkeys(self._wanted, ()))
        points = {name: self._point(name, gate) for name in self._names}
        if self._wants_spreads:
            points |= self.spreads.expected(gate, points[PRICE], self.foreseen)
        uncertainties = {}
        if gate.market == DAY_AHEAD:
            if self._wants_spreads:
                self.note(gate, "imbalance prices", self.spreads.basis(gate, self.foreseen))
            uncertainties = self.cases(gate, points)
            self._auctioned_steps = gate.first_step + gate.steps
        profiles = as_profiles({name: points[name] for name in self._wanted})
        return Forecast(gate=gate, profiles=profiles, uncertainties=uncertainties)

    def _point(self, name: str, gate: Gate) -> Array:
        series = self.setup.series[name]
        if series.known:
            return series.actual_at(gate.planned)
        if name != PRICE:
            return np.asarray(self.profile(name, gate), dtype=float)
        public = self._public_price_steps(gate)
        published = series.actual_at(range(gate.first_step, min(public, gate.planned.stop)))
        if len(published) == gate.horizon:
            return published
        predicted = self.profile(name, gate.model_copy(update={"known_steps": public}))
        return np.concatenate([published, predicted[len(published) :]])

    def _public_price_steps(self, gate: Gate) -> int:
        """A day's prices are public once its day-ahead auction has been held."""
        if gate.market == DAY_AHEAD:
            return gate.first_step
        return max(
            self._auctioned_steps, self.clock.day_steps(self.clock.day_of(gate.first_step)).stop
        )
