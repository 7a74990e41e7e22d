"""Settings that are valid one by one, but together are seldom what was meant."""

from collections.abc import Collection, Iterator, Mapping

from vppcosim.market.books import INTRADAY_PRICE
from vppcosim.messages import PRICE
from vppcosim.scenario.schema import Scenario
from vppcosim.units import Unit

_FEWEST_LOTS = 20


def likely_slips(
    scenario: Scenario, owned: Mapping[str, list[Unit]], cleared_on: Collection[str]
) -> Iterator[str]:
    """A note for each. `cleared_on` names the series that the market needs."""
    yield from _coarse_lots(scenario, owned)
    yield from _other_prices(scenario, cleared_on)
    yield from _shares_for_percent(scenario)


def _coarse_lots(scenario: Scenario, owned: Mapping[str, list[Unit]]) -> Iterator[str]:
    increment_mw = scenario.market.options.get("increment_mw")
    for name, units in owned.items():
        size_mw = sum(getattr(unit, "p_max_mw", 0.0) for unit in units)
        if isinstance(increment_mw, int | float) and 0 < size_mw < _FEWEST_LOTS * increment_mw:
            yield (
                f"vpps.{name} has {size_mw:g} MW of units, but bids are rounded down to lots of "
                f"{increment_mw:g} MW and the rest is imbalance; lower market.increment_mw"
            )


def _other_prices(scenario: Scenario, cleared_on: Collection[str]) -> Iterator[str]:
    if PRICE in scenario.series and cleared_on and PRICE not in cleared_on:
        yield (
            "VPPs plan on series.price, but the market clears without it; remove the series to "
            "let them plan on the market's own prices"
        )
    for name, vpp in scenario.vpps.items() if INTRADAY_PRICE in scenario.series else ():
        options = vpp.actor.options
        if options.get("intraday") == "profit" and options.get("intraday_price") == PRICE:
            yield (
                f"vpps.{name} seeks intraday profit on series.price, but is paid "
                f"series.intraday_price; set vpps.{name}.intraday_price: intraday_price"
            )


def _shares_for_percent(scenario: Scenario) -> Iterator[str]:
    for key in ("line_loading_percent", "trafo_loading_percent"):
        if scenario.network and (percent := getattr(scenario.network.limits, key)) <= 2:
            yield f"network.limits.{key} is in percent; did you mean {100 * percent:g}?"
