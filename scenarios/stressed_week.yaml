# A synthetic windy, bright week on CIGRE MV: two VPPs, and a feeder that is often full.
#
# The case on which ways of coordination are compared; see docs/coordination.md. Another seed gives
# other weather. All series are SYNTHETIC, and whatever differs from cigre_mv is ASSUMED:
# - PV on the first feeder is tripled, and its wind park has 7 MW for 5.
# - The ties stay open, so that it is the VPPs who decide how much is curtailed.
# - The weather is local, so that the market price does not fall whenever the feeder is full.
# - The VPPs have no units elsewhere, own no wind and trade for profit. So what a scheme costs the
#   system comes from the feeder, and is not lost among the forecast errors of a large pool.
version: 1
start: 2025-03-17
days: 7
timezone: Europe/Berlin
seed: 1

network:
  file: ../networks/cigre_mv.json
  limits: {line_mw: 6.755, vm_min_pu: 0.9, vm_max_pu: 1.1}
  switches: []
  profiles: {load: load}

series:
  wind: {synthetic: {model: wind, mean: 0.6, site: feeder}}
  solar: {synthetic: {model: solar, site: feeder}}
  load: {synthetic: load}
  heat: {synthetic: heat}
  price: {synthetic: {model: price, mean_eur_mwh: 80}}

forecaster: copula
market:
  increment_mw: 0.001       # lots to suit pools of a few MW

dso:
  use: relief               # or curtail_only, look_ahead, flexibility_market
  margin: 0.02

units:
  wind_3: {kind: wind, bus: 3, p_max_mw: 7}
  wind_14: {kind: wind, bus: 14, p_max_mw: 5}
  pv_6: {kind: pv, bus: 6, p_max_mw: 2.01}
  pv_13: {kind: pv, bus: 13, p_max_mw: 3.5}

vpps:
  homes:
    use: optimising         # or strategic
    intraday: profit
    adopt:
      load: [Load R4, Load R5]
    units:
      pv_4: {kind: pv, bus: 4, p_max_mw: 1.59}
      pv_5: {kind: pv, bus: 5, p_max_mw: 2.64}
      battery_4: {kind: battery, bus: 4, p_max_mw: 0.53, energy_max_mwh: 1.06}
      battery_5: {kind: battery, bus: 5, p_max_mw: 0.88, energy_max_mwh: 1.76}
  town:
    use: optimising
    intraday: profit
    adopt:
      load: [Load R8, Load R10]
    units:
      pv_8: {kind: pv, bus: 8, p_max_mw: 2.16}
      battery_8: {kind: battery, bus: 8, p_max_mw: 0.72, energy_max_mwh: 1.44}
      chp_8: {kind: chp, bus: 8, heat_network: town_8, p_max_mw: 1.5}
      heat_store_8: {kind: heat_store, heat_network: town_8, p_max_mw: 1.5, energy_max_mwh: 3}
      heat_load_8: {kind: heat_load, heat_network: town_8, p_max_mw: 2.5}
      chp_10: {kind: chp, bus: 10, heat_network: town_10, p_max_mw: 1.2}
      heat_store_10: {kind: heat_store, heat_network: town_10, p_max_mw: 1.2, energy_max_mwh: 2.4}
      heat_load_10: {kind: heat_load, heat_network: town_10, p_max_mw: 2}
