"""The optimising VPP in a flexibility market: offers at opportunity cost, and their delivery."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from vppcosim.clock import STEP_HOURS
from vppcosim.messages import PRICE, FlexibilityOffer, GridConstraint, ReliefRequest, Schedule
from vppcosim.units import ENERGY
from vppcosim.units.storage import Store

if TYPE_CHECKING:
    from vppcosim.messages import Setpoint
    from vppcosim.vpp.optimising import OptimisingVpp
    from vppcosim.vpp.relief import Trial

type Directions = Mapping[int, float]  # by bus: 1 to feed in more, -1 to feed in less

_MOST_HALVINGS = 3  # so at most eight steps at a bus
_SAME_PRICE_EUR_MWH = 1.0
_SMALLEST_MW = 1e-3
_ALL_MW = 1e4  # more than any bus of a distribution grid can move


class Seller:
    """Answers tenders and awards for its VPP. It keeps nothing from one step to the next."""

    def __init__(self, vpp: "OptimisingVpp") -> None:
        self._vpp = vpp
        self._directions: Directions = {}
        self._first_mw: dict[int, float] = {}

    def answer(self, request: ReliefRequest) -> Schedule:
        vpp = self._vpp
        if request.tender:
            self._directions = {
                b: 1.0 if way == "up" else -1.0 for b, way in request.tender.items()
            }
            self._first_mw = self.power_mw(vpp.setpoints)
            # An offer of nothing tells the DSO that it need not ask in any other way.
            nothing = FlexibilityOffer(bus=min(request.tender), mw=0, price_eur_mwh=0)
            offers = self.offers(self._directions) or (nothing,)
            return vpp.proposed(vpp.setpoints).model_copy(update={"offers": offers})
        now_mw = self.power_mw(vpp.setpoints)
        changes_mw = {
            bus: self._first_mw[bus] + request.awards_mw.get(bus, 0.0) - now_mw[bus]
            for bus in self._directions
        }
        return vpp.proposed(vpp.adopt(self.moved(self._directions, changes_mw)))

    def offers(self, directions: Directions) -> tuple[FlexibilityOffer, ...]:
        """All that it can move from its latest schedule, in steps of rising price at each bus."""
        before_mw = self.power_mw(self._vpp.setpoints)
        utmost = self.moved(directions, {bus: way * _ALL_MW for bus, way in directions.items()})
        after_mw = self.power_mw(utmost.setpoints)
        reach_mw = {bus: after_mw[bus] - before_mw[bus] for bus in sorted(directions)}
        reach_mw = {b: mw for b, mw in reach_mw.items() if mw * directions[b] >= _SMALLEST_MW}
        if not reach_mw:
            return ()
        unmoved_eur = self._net_cost_eur(self.moved(directions, {}))
        offers = []
        for bus, most_mw in reach_mw.items():

            def cost_eur(mw: float, bus: int = bus) -> float:
                trial = self.moved(directions, {bus: directions[bus] * mw})
                return self._net_cost_eur(trial) - unmoved_eur

            offers += [
                FlexibilityOffer(bus=bus, mw=directions[bus] * mw, price_eur_mwh=price)
                for mw, price in priced_steps(cost_eur, abs(most_mw))
            ]
        return tuple(offers)

    def moved(self, directions: Directions, changes_mw: Mapping[int, float]) -> "Trial":
        """The best plan with at least these changes, which no other of the buses undoes."""
        step = self._vpp.forecast.gate.first_step
        return self._vpp.trial(
            [
                GridConstraint(
                    step=step,
                    element="bus",
                    index=bus,
                    quantity="flow_mw",
                    value=0,
                    limit=0,
                    a_p={bus: way},
                    a_q={},
                    min_change=way * changes_mw.get(bus, 0.0),
                )
                for bus, way in sorted(directions.items())
            ]
        )

    def power_mw(self, setpoints: Mapping[str, "Setpoint"]) -> dict[int, float]:
        """By bus."""
        total: dict[int, float] = defaultdict(float)
        for unit in self._vpp.units:
            if isinstance(unit.bus, int):
                total[unit.bus] += setpoints[unit.name].p_mw
        return total

    def _net_cost_eur(self, trial: "Trial") -> float:
        """Real money only: the planning weights in a trial's objective are paid by nobody."""
        settings = self._vpp.settings
        series = settings.intraday_price if settings.intraday == "profit" else PRICE
        prices = np.array(self._vpp.forecast.profiles[series])
        sold_eur = STEP_HOURS * sum(prices @ power for power in trial.powers_mw.values())
        stored_eur = prices.mean() * trial.stored_mwh - self._later_wear_eur(trial)
        return float(trial.running_cost_eur - sold_eur - stored_eur)

    def _later_wear_eur(self, trial: "Trial") -> float:
        """What it takes to bring the stores back to their plan after the horizon."""
        vpp, wear_eur = self._vpp, 0.0
        for unit in vpp.units:
            if isinstance(unit, Store):
                last, usual = vpp.forecast.gate.planned[-1:], unit.initial_state(vpp.clock)[ENERGY]
                (planned,) = vpp.levels.values(unit.name, ENERGY, last, usual)
                wear_eur += unit.cost_eur_mwh * abs(trial.levels[unit.name][ENERGY][-1] - planned)
        return wear_eur


def priced_steps(cost_eur: Callable[[float], float], most_mw: float) -> list[tuple[float, float]]:
    """MW and EUR/MWh of steps that follow a cost curve from (0, 0), halved where it bends.

    Prices start at zero or above and never fall, so that no part of the curve is sold at a loss.
    """
    costs = {0.0: 0.0, most_mw: cost_eur(most_mw)}

    def price(low: float, high: float) -> float:
        return (costs[high] - costs[low]) / ((high - low) * STEP_HOURS)

    def halve(low: float, high: float, times: int) -> None:
        if times and high - low >= 2 * _SMALLEST_MW:
            middle = (low + high) / 2
            costs[middle] = cost_eur(middle)
            if abs(price(middle, high) - price(low, middle)) > _SAME_PRICE_EUR_MWH:
                halve(low, middle, times - 1)
                halve(middle, high, times - 1)

    halve(0.0, most_mw, _MOST_HALVINGS)
    steps: list[tuple[float, float]] = []
    for low, high in pairwise(sorted(costs)):
        mw, asked = high - low, max(round(price(low, high), 2), 0.0)
        if steps and asked <= steps[-1][1]:
            earlier_mw, asked = steps.pop()
            mw += earlier_mw
        steps.append((mw, asked))
    return steps
