"""What a surplus earns and what a deficit costs."""

from functools import lru_cache
from typing import Literal

from vppcosim.actor import Setup
from vppcosim.clock import Array
from vppcosim.errors import InputError
from vppcosim.messages import DEFICIT_PRICE, IMBALANCE_PRICE, SURPLUS_PRICE
from vppcosim.plugins import Pluggable
from vppcosim.randomness import correlated_noise
from vppcosim.series.synthetic_imbalance import (
    SYSTEM_MEMORY_HOURS,
    SpreadSettings,
    imbalance_series,
    modelled_spreads,
)


class ImbalancePricing(Pluggable):
    """The seam for imbalance prices."""

    group = "vppcosim.imbalance_pricing"
    built_in = {
        "dual": "vppcosim.market.imbalance:DualPricing",
        "single": "vppcosim.market.imbalance:SinglePricing",
    }

    def needed_series(self) -> set[str]:
        return set()

    def start(self, setup: Setup) -> None:
        self.setup = setup

    def prices(self, step: int, day_ahead_eur_mwh: float) -> tuple[float, float]:
        """The price paid for a surplus and the price charged for a deficit, in EUR/MWh."""
        raise NotImplementedError(f"{type(self).__name__} must define prices(step, day_ahead)")


class SinglePricing(ImbalancePricing):
    """Both directions settle at the balancing price, so an imbalance that helps is rewarded."""

    class Settings(SpreadSettings, ImbalancePricing.Settings):
        """The balancing price is read from a series, or modelled with these spreads."""

        source: Literal["auto", "model", "series"] = "auto"
        """`auto` reads the imbalance price series if there are any, and else models them."""

    def needed_series(self) -> set[str]:
        return {IMBALANCE_PRICE} if self.settings.source == "series" else set()

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self._modelled_day = lru_cache(maxsize=1)(self._model_day)
        self._sources = None if self.settings.source == "model" else self._find_sources()

    def _find_sources(self) -> tuple[str, str] | None:
        sources = imbalance_series({IMBALANCE_PRICE}.intersection(self.setup.series))
        if sources is None and imbalance_series(self.setup.series):
            raise InputError(
                f"market.imbalance: `single` cannot use the series {SURPLUS_PRICE!r} and"
                f" {DEFICIT_PRICE!r}; use `dual`, add {IMBALANCE_PRICE!r}, or set `source: model`"
            )
        return sources

    def prices(self, step: int, day_ahead_eur_mwh: float) -> tuple[float, float]:
        if self._sources:
            steps = range(step, step + 1)
            surplus, deficit = (self.setup.series[n].actual_at(steps)[0] for n in self._sources)
            return float(surplus), float(deficit)
        day = self.setup.clock.day_of(step)
        offset = self._modelled_day(day)[step - self.setup.clock.day_steps(day).start]
        balancing = day_ahead_eur_mwh + float(offset)
        return balancing, balancing

    def _model_day(self, day: int) -> Array:
        clock = self.setup.clock
        system_surplus = correlated_noise(
            self.setup.seed, "system imbalance", clock, clock.day_steps(day), SYSTEM_MEMORY_HOURS
        )
        discount, premium = modelled_spreads(self.settings, system_surplus)
        return (premium - discount).round(2)


class DualPricing(SinglePricing):
    """An imbalance that helps the system gets the day-ahead price, and the other a worse one."""

    def needed_series(self) -> set[str]:
        return {SURPLUS_PRICE, DEFICIT_PRICE} if self.settings.source == "series" else set()

    def _find_sources(self) -> tuple[str, str] | None:
        if (SURPLUS_PRICE in self.setup.series) != (DEFICIT_PRICE in self.setup.series):
            raise InputError(
                f"series: {SURPLUS_PRICE!r} and {DEFICIT_PRICE!r} go together and only one is"
                " given; add the other, or set `market.imbalance.source: model`"
            )
        return imbalance_series(self.setup.series)

    def prices(self, step: int, day_ahead_eur_mwh: float) -> tuple[float, float]:
        surplus, deficit = super().prices(step, day_ahead_eur_mwh)
        if self._sources == (SURPLUS_PRICE, DEFICIT_PRICE):
            return surplus, deficit
        return min(day_ahead_eur_mwh, surplus), max(day_ahead_eur_mwh, deficit)  # Gomes (1) to (4)
