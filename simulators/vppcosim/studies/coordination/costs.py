"""System cost, counted from meters in the same way for a run and for a plan."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING

import pandas as pd

from vppcosim.clock import STEP_HOURS
from vppcosim.errors import InputError
from vppcosim.messages import PRICE
from vppcosim.units import ENERGY
from vppcosim.vpp.blocks.storage import HEAT_WEIGHT

if TYPE_CHECKING:
    from vppcosim.results.reading import Results

LOST_LOAD_EUR_MWH = 10_000.0  # an assumption
METERS = ("time", "unit", "kind", "p_mw", "cost_eur", ENERGY, "curtailed_mw", "ordered_mw")


@dataclass(frozen=True)
class SystemCost:
    """What all owners of units and the DSO together lose. Payments between them are not in it."""

    operation_eur: float
    """Fuel, wear and backup heat."""
    energy_eur: float
    """The units' net demand at the market price. Negative where they feed in more."""
    storage_eur: float
    """What the stores hold less at the end than at the start."""
    lost_load_eur: float
    trading_eur: float = 0.0
    """What the VPPs' trades and imbalances earned less than the market price."""

    @property
    def total_eur(self) -> float:
        return sum(astuple(self))


def stored_eur_mwh(kind: str, mean_price_eur_mwh: float) -> float:
    """What a MWh left in a store is worth."""
    return mean_price_eur_mwh * (HEAT_WEIGHT if kind == "heat_store" else 1.0)


def system_cost(
    meters: pd.DataFrame,
    prices: "pd.Series[float]",
    initial_mwh: Mapping[str, float],
    trading_eur: float = 0.0,
) -> SystemCost:
    """`meters` has the columns `METERS` of a run's table `units`. `prices` is by time."""
    last = meters[(meters["time"] == meters["time"].max()) & meters[ENERGY].notna()]
    drawn = zip(last["unit"], last["kind"], last[ENERGY], strict=True)
    shed_mwh = meters.loc[meters["kind"] == "load", "ordered_mw"].sum() * STEP_HOURS
    return SystemCost(
        operation_eur=float(meters["cost_eur"].sum()),
        energy_eur=-float(meters["p_mw"] @ meters["time"].map(prices)) * STEP_HOURS,
        storage_eur=sum(
            (initial_mwh[unit] - mwh) * stored_eur_mwh(kind, float(prices.mean()))
            for unit, kind, mwh in drawn
        ),
        lost_load_eur=float(shed_mwh) * LOST_LOAD_EUR_MWH,
        trading_eur=trading_eur,
    )


def cost_of_run(results: "Results") -> SystemCost:
    """The system cost of a run's finished days, from its folder alone."""
    facts, series = results.facts, results.series
    prices = series[series["series"] == PRICE].set_index("time")["actual"]
    if prices.empty:
        raise InputError(
            f"{results.path} has no finished day with a series {PRICE!r}, at which the system cost"
            " values energy; run a scenario that has one"
        )
    trades = results.trades[results.trades["participant"].isin(facts.vpps)]
    return system_cost(
        results.table("units", columns=METERS),
        prices,
        {unit.name: unit.initial_state.get(ENERGY, 0.0) for unit in facts.units},
        float(trades["mwh"] @ (trades["time"].map(prices) - trades["price_eur_mwh"])),
    )
