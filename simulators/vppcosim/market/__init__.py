"""The market: auctions against a background order book, and imbalance settlement."""

from vppcosim.market.base import Market
from vppcosim.market.books import Background, BackgroundBook
from vppcosim.market.clearing import Offer
from vppcosim.market.imbalance import ImbalancePricing
from vppcosim.market.pricing import PricingRule

__all__ = ["Background", "BackgroundBook", "ImbalancePricing", "Market", "Offer", "PricingRule"]
