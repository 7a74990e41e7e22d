"""The weeks of the study, and the runs on each."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vppcosim.scenario.loading import load_scenario
from vppcosim.scenario.schema import Scenario

BASE = "stressed_week"
GAMER = "homes"

PAPER, LOOK_AHEAD = "relief", "look_ahead"
OWN_BASELINE = "relief_own_baseline"
FORESEEN, UNLIMITED = "relief_foreseen", "foreseen_no_limits"
SCHEMES = ("curtail_only", PAPER, LOOK_AHEAD, "market_pay_as_bid", "market_marginal")
# By payment rule: the run with an honest VPP, and the one with a strategic VPP.
GAMES = {"schedule": (PAPER, "strategic"), "own": (OWN_BASELINE, "strategic_own_baseline")}

_NO_LIMITS = {"line_mw": 1e3, "trafo_loading_percent": 1e4, "vm_min_pu": 0.0, "vm_max_pu": 2.0}


@dataclass(frozen=True)
class Week:
    name: str
    title: str
    changes: dict[str, Any]
    """To the scenario `base`, by dotted key."""
    base: str = BASE

    def scenario(self, seed: int | None = None) -> Scenario:
        return load_scenario(self.base, seed=seed, overrides=self.changes)


def weeks(data: Path | None, days: int) -> list[Week]:
    """With `data`, the same feeder and VPPs also meet the series of the example germany_2024."""
    found = [Week(BASE, "the stressed week", {"days": days})]
    if data is not None:
        real = load_scenario("germany_2024", data=data)
        sources = {"wind": "feeder_wind", "solar": "solar", "price": "price"}
        changes: dict[str, Any] = {
            f"series.{name}": real.series[source].model_dump(mode="json", exclude_defaults=True)
            for name, source in sources.items()
        }
        changes |= {"start": real.start.isoformat(), "days": days}
        found.append(Week("real_week", f"the real week from {real.start}", changes))
        found[-1].scenario()
    return found


def variants() -> dict[str, dict[str, Any]]:
    """Changes by dotted key."""
    market = {"dso.use": "flexibility_market"}
    strategic = {f"vpps.{GAMER}.use": "strategic"}
    own = {"dso.baseline": "own"}
    foreseen = {"forecaster": "perfect", "dso.margin": 0.0}
    return {
        PAPER: {},
        "curtail_only": {"dso.use": "curtail_only"},
        LOOK_AHEAD: {"dso.use": "look_ahead"},
        "market_pay_as_bid": market | {"dso.pricing": "pay_as_bid"},
        "market_marginal": market | {"dso.pricing": "marginal"},
        GAMES["schedule"][1]: strategic,
        OWN_BASELINE: own,
        GAMES["own"][1]: own | strategic,
        FORESEEN: foreseen,
        UNLIMITED: foreseen | {f"network.limits.{key}": wide for key, wide in _NO_LIMITS.items()},
    }
