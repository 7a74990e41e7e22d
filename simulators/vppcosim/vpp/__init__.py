"""The virtual power plant: it schedules its units, bids, and answers the DSO's requests."""

from vppcosim.vpp.base import Vpp
from vppcosim.vpp.blocks import block_for
from vppcosim.vpp.strategy import Offer, Strategy

__all__ = ["Offer", "Strategy", "Vpp", "block_for"]
