"""Which price is taken where a range of prices would clear."""

from vppcosim.plugins import Pluggable


class PricingRule(Pluggable):
    """The seam for the uniform price."""

    group = "vppcosim.pricing_rule"
    built_in = {
        "last_sell": "vppcosim.market.pricing:LastSell",
        "midpoint": "vppcosim.market.pricing:Midpoint",
    }

    def price(self, lowest: float, highest: float) -> float:
        """A price from `lowest` to `highest`, all of which respect every order's limit."""
        raise NotImplementedError(f"{type(self).__name__} must define price(lowest, highest)")


class LastSell(PricingRule):
    """The last accepted sell offer, or a buy order above it that is left unfilled."""

    def price(self, lowest: float, highest: float) -> float:
        return lowest


class Midpoint(PricingRule):
    """The middle of the range."""

    def price(self, lowest: float, highest: float) -> float:
        return (lowest + highest) / 2
