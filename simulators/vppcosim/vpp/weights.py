"""The planning weights, which rank the VPP's aims. Nobody pays them."""

from vppcosim.vpp.blocks.context import Rules, Stage
from vppcosim.vpp.settings import OptimisingSettings

# Multiples of the penalty on imbalances.
TRACKING_PER_HOUR = 0.001  # of two equal plans, take the one nearer the day-ahead levels
HORIZON_END = 0.9  # just cheaper than an imbalance, so stores do cover forecast errors
DAY_END = 3.0  # dearer than an imbalance, so each day ends at its planned levels
LEAD_DISCOUNT_PER_STEP = 0.001  # the nearest imbalance is the surest, and is covered first
PEAK_HOURS = 0.005  # on the largest imbalance, so that what must be traded is spread out

# Multiples of `dearest_eur_mwh`.
SPILL = 10.0
UNMET_RELIEF = 25.0
LAST_RESORT = 50.0

TRADING_EUR_MWH = 0.01  # no trade without a gain


def rules_for(settings: OptimisingSettings, stage: Stage, balancing: bool) -> Rules:
    may_spill = settings.network is not None or (settings.relief.spill and stage == "intraday")
    return Rules(
        stage=stage,
        last_resort_eur_mwh=LAST_RESORT * settings.dearest_eur_mwh,
        spill_eur_mwh=SPILL * settings.dearest_eur_mwh if may_spill else None,
        balancing_eur_mwh=settings.penalty_eur_mwh if balancing else None,
    )
