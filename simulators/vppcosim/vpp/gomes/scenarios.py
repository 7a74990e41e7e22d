"""The scenarios of a bid as arrays, and the profit that a bid makes in them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vppcosim.clock import STEP_HOURS, Array, Clock
from vppcosim.errors import RunError
from vppcosim.messages import DEFICIT_PREMIUM, PRICE, SURPLUS_DISCOUNT, Forecast
from vppcosim.units import Window
from vppcosim.units.passive import Generator

MAX_SCENARIOS = 50_000


@dataclass(frozen=True)
class Scenarios:
    """Each table has a row for each scenario and a column for each product.

    Imbalance prices are kept as distances from the price, since the ratios (9) and (10) mean
    nothing at zero and negative prices.
    """

    probability: Array
    hours: Array
    """The length of each product."""
    output_mw: Array
    cost_eur: Array
    price: Array
    discount: Array
    """The day-ahead price less the price of a surplus."""
    premium: Array
    """The price of a deficit less the day-ahead price."""

    def profits_eur(self, sold_mw: Array) -> Array:
        """The profit in each scenario, of a sale by product or by scenario and product."""
        deviation = self.output_mw - sold_mw  # (6)
        paid = np.where(deviation >= 0, self.price - self.discount, self.price + self.premium)
        income = self.price * sold_mw + paid * deviation  # (7), (8)
        return income @ self.hours - self.cost_eur.sum(axis=1)  # (5)


def cvar(profits: Array, probability: Array, confidence: float) -> float:
    """The mean profit in the worst `1 - confidence` of outcomes."""
    order = np.argsort(profits, kind="stable")
    covered = np.minimum(np.cumsum(probability[order]), 1 - confidence)
    return float(np.diff(covered, prepend=0) @ profits[order] / (1 - confidence))


def scenarios_of(forecast: Forecast, generators: Sequence[Generator], clock: Clock) -> Scenarios:
    """Every combination of the forecast's cases, averaged over each product."""
    table = _Combinations(forecast)
    gate = forecast.gate
    steps = range(gate.first_step, gate.first_step + gate.steps)
    starts = np.arange(0, gate.steps, gate.product_steps)
    lengths = np.diff(starts, append=gate.steps)

    def by_product(values: Array) -> Array:
        return np.add.reduceat(values, starts, axis=-1) / lengths

    def profile(name: str) -> Array:
        cases, chosen = table.cases_of(name)
        return by_product(cases)[chosen]

    price, discount, premium = map(profile, (PRICE, SURPLUS_DISCOUNT, DEFICIT_PREMIUM))
    if min(discount.min(), premium.min()) < 0:
        raise RunError(
            f"the forecasts of {SURPLUS_DISCOUNT!r} and {DEFICIT_PREMIUM!r} must not be negative:"
            " the bid assumes that no imbalance earns more than the day-ahead price"
        )
    output_mw, cost_eur = np.zeros((2, *price.shape))
    for unit in generators:
        cases, chosen = table.cases_of(unit.profile or PRICE)
        windows = (Window(clock, steps, dict.fromkeys(unit.series(), case)) for case in cases)
        mw = by_product(np.array([unit.available_mw(window) for window in windows]))[chosen]
        if unit.spill_below_cost:
            mw *= price >= unit.cost_eur_mwh
        output_mw += mw
        cost_eur += unit.cost_eur_mwh * mw * lengths * STEP_HOURS
    return Scenarios(
        table.probability, lengths * STEP_HOURS, output_mw, cost_eur, price, discount, premium
    )


class _Combinations:
    """`Forecast.scenarios()` by index, which is much quicker for thousands of them."""

    def __init__(self, forecast: Forecast) -> None:
        self.forecast, self.sources = forecast, list(forecast.uncertainties.values())
        sizes = [len(cases) for cases in self.sources]
        if (count := math.prod(sizes)) > MAX_SCENARIOS:
            raise RunError(
                f"the forecast has {count:,} scenarios and the `gomes` bid takes at most"
                f" {MAX_SCENARIOS:,}; lower the forecaster's numbers of cases"
            )
        self.chosen = np.indices(sizes).reshape(len(sizes), count)
        self.probability = np.ones(count)
        for cases, chosen in zip(self.sources, self.chosen, strict=True):
            self.probability *= np.array([case.probability for case in cases])[chosen]
        self.probability /= self.probability.sum()

    def cases_of(self, name: str) -> tuple[Array, np.ndarray]:
        """A series' paths over the traded steps, and which of them each scenario has."""
        paths = [self.forecast.profiles[name]]
        path_of = np.zeros(len(self.probability), dtype=np.int64)
        for cases, chosen in zip(self.sources, self.chosen, strict=True):
            for index, case in enumerate(cases):
                if name in case.profiles:
                    path_of[chosen == index] = len(paths)
                    paths.append(case.profiles[name])
        return np.array(paths)[:, : self.forecast.gate.steps], path_of
