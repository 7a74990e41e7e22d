"""What each level of flexibility is worth to the VPP."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from vppcosim.studies.demand_flexibility.day import Day, Outcome
from vppcosim.units.demand import FlexibleDemand


def free_of_charge(demand: FlexibleDemand, only: int | None = None) -> FlexibleDemand:
    """The demand with all its profiles, or with only one, at no cost."""
    profiles = demand.profiles if only is None else [demand.profiles[only]]
    free = tuple(profile.model_copy(update={"cost_eur": 0.0}) for profile in profiles)
    return demand.model_copy(update={"profiles": free})


def cut_offs(day: Day) -> pd.DataFrame:
    """Tables I and II: the price at which a profile is just as good as the demand's first.

    The other demands choose freely meanwhile. A profile with a negative one is never chosen.
    """
    free = [free_of_charge(demand) for demand in day.demands]
    rows = []
    for demand in day.demands:
        forced = [
            day.day_ahead([*free, free_of_charge(demand, only)])
            for only in range(len(demand.profiles))
        ]
        best = max(outcome.profit_eur for outcome in forced)
        for profile, outcome in zip(demand.profiles[1:], forced[1:], strict=True):
            moved = outcome.powers_mw[demand.name] - forced[0].powers_mw[demand.name]
            eur, mwh = outcome.profit_eur - forced[0].profit_eur, np.abs(moved).sum() / 2
            verdict = "optimal" if outcome.profit_eur == best else "suboptimal"
            rows.append(
                {
                    "demand": demand.name,
                    "profile": profile.name,
                    "verdict": verdict if eur > 0 else "never chosen",
                    "cut_off_eur": eur,
                    "shifted_mwh": mwh,
                    "cut_off_eur_mwh": eur / mwh if mwh else np.nan,
                }
            )
    return pd.DataFrame(rows)


def by_tolerance(day: Day, percents: Sequence[int]) -> tuple[Outcome, dict[int, Outcome]]:
    """Fig. 3: the day-ahead outcome with free profiles, and the final one for each tolerance."""
    free = [free_of_charge(demand) for demand in day.demands]
    before = day.day_ahead(free)
    return before, {
        percent: day.after_sessions(
            [demand.model_copy(update={"tolerance": (percent / 100,) * 2}) for demand in free],
            before,
        )
        for percent in percents
    }
