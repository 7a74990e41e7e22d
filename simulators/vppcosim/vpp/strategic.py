"""Increase-decrease gaming: a VPP that adds to a congestion so as to be paid for easing it."""

from collections import defaultdict
from typing import Any

from pydantic import Field

from vppcosim.actor import Setup
from vppcosim.messages import Forecast, GridConstraint, ReliefRequest, Schedule, Setpoint
from vppcosim.settings import Record
from vppcosim.vpp.optimising import OptimisingVpp

_TELLING_SHARE = 0.5  # of the effect of its most effective bus


class _Sighting(Record):
    """What a request gave away about its worst violation, in MW at the VPP's most telling bus."""

    step: int
    effect: dict[int, float]
    """By bus: how much one more MW fed in adds to the violation."""
    others_mw: float
    """The violation without the VPP's own power. Negative where that would leave room."""


class StrategicVpp(OptimisingVpp):
    """Declares a schedule that worsens a congestion which it expects, to be paid to take it back.

    It knows nothing of the grid but what requests have told it. It expects that the others load
    the grid as they did in the step before, and adds its own forecast. What it declares is
    feasible, and it delivers whatever the DSO does not take back.
    """

    class Settings(OptimisingVpp.Settings):
        """An optimising VPP that games the payment for relief."""

        expected_price_eur_mwh: float = Field(default=40, ge=0, le=100_000)
        """What it expects for relief. It inflates by all that would cost less to deliver, and in
        a flexibility market it asks at least this. An assumption."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._sighting: _Sighting | None = None

    def plan(self, forecast: Forecast) -> dict[str, Setpoint]:
        honest = super().plan(forecast)
        seen = self._sighting
        if seen is None or seen.step != forecast.gate.first_step - 1:
            return honest
        if seen.others_mw + self._own_part_mw(seen.effect, honest) <= 0:
            return honest
        self.proposed(honest)  # trials count from the latest schedule
        directions = {
            bus: 1.0 if effect > 0 else -1.0
            for bus, effect in seen.effect.items()
            if abs(effect) >= _TELLING_SHARE
        }
        inflation_mw: dict[int, float] = defaultdict(float)
        for offer in self.seller.offers(directions):
            if offer.price_eur_mwh < self.settings.expected_price_eur_mwh:
                inflation_mw[offer.bus] += offer.mw
        return self.adopt(self.seller.moved(directions, inflation_mw)) if inflation_mw else honest

    def reschedule(self, request: ReliefRequest) -> Schedule:
        self._learn(request)
        schedule = super().reschedule(request)
        least = self.settings.expected_price_eur_mwh
        offers = tuple(
            offer.model_copy(update={"price_eur_mwh": max(offer.price_eur_mwh, least)})
            for offer in schedule.offers
        )
        return schedule.model_copy(update={"offers": offers})

    def save_state(self) -> dict[str, Any]:
        seen = self._sighting
        return super().save_state() | {"sighting": seen and seen.model_dump(mode="json")}

    def load_state(self, state: dict[str, Any]) -> None:
        super().load_state(state)
        self._sighting = state["sighting"] and _Sighting.model_validate(state["sighting"])

    def _learn(self, request: ReliefRequest) -> None:
        """From a step's first violation only: later ones are what others' relief has left."""
        if self._sighting is not None and self._sighting.step == request.step:
            return
        now = [c for c in request.constraints if c.step == request.step and any(c.a_p.values())]
        if not now or _excess_mw(worst := max(now, key=_excess_mw)) <= 0:
            return
        effect = {bus: a_p / _per_mw(worst) for bus, a_p in worst.a_p.items()}
        others_mw = _excess_mw(worst) - self._own_part_mw(effect, self.setpoints)
        self._sighting = _Sighting(step=request.step, effect=effect, others_mw=others_mw)

    def _own_part_mw(self, effect: dict[int, float], setpoints: dict[str, Setpoint]) -> float:
        power_mw = self.seller.power_mw(setpoints)
        return sum(effect[bus] * power_mw[bus] for bus in sorted(effect))


def _per_mw(constraint: GridConstraint) -> float:
    """The size of the largest derivative, negative for a lower limit."""
    size = max(map(abs, constraint.a_p.values()))
    return size if constraint.max_change is not None else -size


def _excess_mw(constraint: GridConstraint) -> float:
    return (constraint.value - constraint.limit) / _per_mw(constraint)
