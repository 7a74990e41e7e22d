"""Bidding wind and PV under uncertain output, prices and imbalance prices (Gomes et al.)."""

from vppcosim.vpp.gomes.strategy import GomesBidding

__all__ = ["GomesBidding"]
