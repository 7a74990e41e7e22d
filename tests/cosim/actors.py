"""Users' actors for the tests: sound ones, and ones that are broken on purpose."""

import random
import time

import numpy as np

from vppcosim import messages as m
from vppcosim.dso import Dso
from vppcosim.forecaster import Forecaster
from vppcosim.forecaster.baselines import PersistenceForecaster
from vppcosim.market import PricingRule
from vppcosim.market.auction import AuctionMarket
from vppcosim.vpp import Vpp


class Forgetful(Vpp):
    """Spills more and more, and does not say that it counts."""

    def start(self, setup):
        super().start(setup)
        self.count = 0

    def plan(self, forecast):
        self.count += 1
        parks = [unit.name for unit in self.units if unit.kind == "wind"]
        return dict.fromkeys(parks, m.Setpoint(p_mw=50 / self.count, spill=True))


class Counting(Forgetful):
    def save_state(self):
        return super().save_state() | {"count": self.count}

    def load_state(self, state):
        super().load_state(state)
        self.count = state["count"]


class FalselyStateless(Forgetful):
    stateless = True


class Unseeded(Vpp):
    def plan(self, forecast):
        return {"park": m.Setpoint(p_mw=random.random(), spill=True)}


class NotANumber(Vpp):
    def plan(self, forecast):
        return {self.units[0].name: m.Setpoint(p_mw=float("nan"))}


class SmuggledNotANumber(Vpp):
    def accepted(self, acceptance):
        order = m.Order.model_construct(step=acceptance.step, mw=float("nan"))
        return super().accepted(acceptance).model_copy(update={"orders": (order,)})


class Raises(Vpp):
    def plan(self, forecast):
        return {}["missing"]


class Exits(Vpp):
    def plan(self, forecast):
        raise SystemExit(0)


class Spins(Vpp):
    def plan(self, forecast):
        while True:
            time.sleep(0.01)


class ReturnsNothing(Vpp):
    def schedule(self, forecast):
        return None


class BidsForYesterday(Vpp):
    def bid(self, forecast):
        return m.Bid(participant=self.name, gate=forecast.gate, orders=[m.Order(step=-5, mw=1)])


class Impersonates(Vpp):
    def bid(self, forecast):
        return m.Bid(participant="beta", gate=forecast.gate)


class FailsToStart(Vpp):
    def start(self, setup):
        raise OSError("no licence")


class Vandal(Vpp):
    """Scribbles on every message that it gets."""

    def metered(self, readings):
        super().metered(readings)
        readings.totals_mwh.clear()
        readings.units.clear()

    def schedule(self, forecast):
        schedule = super().schedule(forecast.model_copy(deep=True))
        forecast.profiles["price"] = ()
        return schedule


class Boaster(Vpp):
    """Schedules and sells what no battery can give."""

    def plan(self, forecast):
        return {"battery": m.Setpoint(p_mw=100)}

    def proposed(self, setpoints):
        schedule = super().proposed(setpoints)
        self.setpoints.update(setpoints)
        return schedule


class ShortForecaster(Forecaster):
    def forecast(self, gate):
        return m.Forecast(gate=gate, profiles=dict.fromkeys(self.subscribed, (0.5, 0.5)))


class PeekingForecaster(PersistenceForecaster):
    stateless = True

    def profile(self, name, gate):
        return np.asarray(self.setup.series[name].actual_at(gate.planned))


class PrintsEnergy(AuctionMarket):
    def clear(self, gate, bids):
        result = super().clear(gate, bids)
        kept = tuple(trade for trade in result.trades if trade.participant in self.setup.vpps)
        return result.model_copy(update={"trades": kept})


class Oversells(AuctionMarket):
    def clear(self, gate, bids):
        result = super().clear(gate, bids)
        doubled = tuple(t.model_copy(update={"mwh": 2 * t.mwh}) for t in result.trades)
        return result.model_copy(update={"trades": doubled})


class ForgivesImbalance(AuctionMarket):
    def settle(self, readings):
        return m.Settlement(step=readings.step)


class SlowDso(Dso):
    def validate(self, schedules):
        time.sleep(1 if self.step == 100 else 0)
        return m.Acceptance(step=self.step)


class NeverSatisfied(Dso):
    round = 0

    def validate(self, schedules):
        self.round += 1
        vpp = schedules[0].vpp
        return [m.ReliefRequest(vpp=vpp, step=self.step, round=self.round, constraints=())]


class CapsAStranger(Dso):
    def validate(self, schedules):
        return m.Acceptance(step=self.step, caps={"nobody": m.Cap(p_max_mw=0)})


class OpensAnySwitch(Dso):
    def validate(self, schedules):
        return m.Acceptance(step=self.step, switching=m.Switching(switches={6: False}))


class Sticky(PricingRule):
    """Remembers the last price."""

    def price(self, lowest, highest):
        self.last = min(max(getattr(self, "last", lowest), lowest), highest)
        return self.last
