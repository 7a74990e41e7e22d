"""How the system was run, and its accounts. All of them follow from the hourly powers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from vppcosim.clock import Array
from vppcosim.studies.irrigation.case import Case

_ROUNDING_MW = 1e-6


@dataclass(frozen=True)
class Operation:
    case: Case
    demand_mw: Array
    """A row for each station."""
    generated_mw: Array
    """A row for each generator."""
    contracted_mw: Array | None = None
    """By tariff period. None where demand charges are not part of the problem."""

    @classmethod
    def of(cls, case: Case, decisions: Array, contracted_mw: Array | None = None) -> "Operation":
        """From a row of power for each pond, and then one for each generator."""
        pumped, generated = np.split(np.maximum(decisions, 0.0), [len(case.ponds)])
        demand = case.fixed_demand_mw.copy()
        demand[list(case.ponds)] = pumped
        return cls(case, demand, np.minimum(generated, case.available_mw), contracted_mw)

    @cached_property
    def drawn_mw(self) -> Array:
        """What the stations draw beyond their own PV: (29) of Naval and Yusta."""
        return np.maximum(self.demand_mw - self.case.pv_mw, 0).sum(axis=0)

    @cached_property
    def net_export_mw(self) -> Array:
        return self.generated_mw.sum(axis=0) + (self.case.pv_mw - self.demand_mw).sum(axis=0)

    @cached_property
    def accounts(self) -> dict[str, float]:
        case, tariff = self.case, self.case.tariff
        sold, bought = np.maximum(self.net_export_mw, 0), np.maximum(-self.net_export_mw, 0)
        demand, generated = self.demand_mw.sum(), self.generated_mw.sum(axis=1)
        generation = generated.sum() + case.pv_mw.sum()
        is_wind = np.array([unit.profile_kind == "wind" for unit in case.generators], dtype=bool)
        available = case.available_mw.sum(axis=1)
        income, purchases = case.sale_eur_mwh @ sold, case.purchase_eur_mwh @ bought
        plants = generated @ [unit.cost_eur_mwh for unit in case.generators]
        all_pv = case.pv_eur_mwh @ case.pv_mw.sum(axis=1)
        surplus_pv = case.pv_eur_mwh @ np.maximum(case.pv_mw - self.demand_mw, 0).sum(axis=1)
        production = plants + surplus_pv + purchases
        accounts = {
            "demand_mwh": demand,
            "wind_mwh": generated[is_wind].sum(),
            "hydro_mwh": generated[~is_wind].sum(),
            "solar_mwh": case.pv_mw.sum(),
            "generation_mwh": generation,
            "export_mwh": sold.sum(),
            "import_mwh": bought.sum(),
            "self_consumed_mwh": demand - bought.sum(),
            "coverage_percent": 100 * _ratio(demand - bought.sum(), demand),
            "wind_scheduled_percent": 100 * _ratio(generated @ is_wind, available @ is_wind),
            "hydro_scheduled_percent": 100 * _ratio(generated @ ~is_wind, available @ ~is_wind),
            "hours_without_import": (bought < _ROUNDING_MW).sum(),
            "income_eur": income,
            "purchase_cost_eur": purchases,
            "mean_sale_price_eur_mwh": _ratio(income, sold.sum()),
            "mean_purchase_price_eur_mwh": _ratio(purchases, bought.sum()),
            # Table 11 of the dispatch paper charges all PV output, its equation (1) the surplus.
            "generation_cost_eur": plants + all_pv,
            "mean_generation_cost_eur_mwh": _ratio(plants + all_pv, generation),
            "dispatch_profit_eur": income - purchases - plants - all_pv,
            "production_cost_eur": production,
            "profit_before_charges_eur": income - production,
        }
        if (contracted := self.contracted_mw) is not None:
            power = tariff.power_cost_eur(contracted) * case.year_share
            excess = tariff.excess_cost_eur(self.drawn_mw, contracted, case.period, case.month)
            accounts |= {
                "power_cost_eur": power,
                "excess_cost_eur": excess,
                "profit_eur": income - production - power - excess,  # (6) of Naval and Yusta
            }
        return {name: float(value) for name, value in accounts.items()}


def _ratio(part: Any, whole: Any) -> float:
    return part / whole if whole > _ROUNDING_MW else np.nan
