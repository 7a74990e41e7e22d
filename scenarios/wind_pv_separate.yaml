# The parks of wind_pv as two VPPs, each with its own bid and imbalance; synthetic series.
version: 1
extends: wind_pv

vpps:
  wind_pv: null
  wind_park:
    strategy: gomes
    units:
      wind: {kind: wind, p_max_mw: 100, cost_eur_mwh: 16.26}
  pv_park:
    strategy: gomes
    units:
      pv: {kind: pv, p_max_mw: 50, cost_eur_mwh: 28.6}
