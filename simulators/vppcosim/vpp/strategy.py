"""The seam for bidding: how the optimising VPP turns a day-ahead forecast into orders."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from vppcosim.clock import Array
from vppcosim.messages import BlockOrder, Forecast, Order
from vppcosim.plugins import Pluggable
from vppcosim.units import Unit
from vppcosim.vpp.plan import Levels

if TYPE_CHECKING:
    from vppcosim.vpp.optimising import OptimisingVpp


@dataclass(frozen=True)
class Offer:
    """A strategy's answer to a gate. Several orders for one product form a bid curve."""

    orders: tuple[Order, ...] = ()
    blocks: tuple[BlockOrder, ...] = ()
    planned_mw: Array | None = None
    """The sale in each step that `levels` rest on."""
    levels: Levels | None = None
    """The planned storage levels. Without them, or if the market clears another volume than
    `planned_mw`, the VPP plans its units anew to deliver what it has sold."""


class Strategy(Pluggable):
    """A bidding strategy need only define `offer`."""

    group = "vppcosim.strategy"
    built_in = {
        "stochastic": "vppcosim.vpp.bidding:StochasticBidding",
        "deterministic": "vppcosim.vpp.bidding:DeterministicBidding",
        "gomes": "vppcosim.vpp.gomes:GomesBidding",
    }

    vpp: "OptimisingVpp"
    """Its VPP, with `units`, `clock`, `settings`, `positions_mw` and `solves`."""

    @classmethod
    def subscriptions(cls, settings: Any) -> set[str]:
        """Series to be forecast besides the price and those of the units."""
        return set()

    @classmethod
    def problems(cls, settings: Any, units: list[Unit]) -> list[str]:
        """Why it cannot bid for these units, if it cannot."""
        return []

    def start(self, vpp: "OptimisingVpp") -> None:
        self.vpp = vpp

    def offer(self, forecast: Forecast) -> Offer:
        """The orders for the day-ahead gate of this forecast."""
        raise NotImplementedError(f"{type(self).__name__} must define offer(forecast)")

    def save_state(self) -> dict[str, Any]:
        """What a strategy that learns needs to go on after a resume, as JSON data."""
        return {}

    def load_state(self, state: dict[str, Any]) -> None:
        """Takes back what `save_state` returned."""
