# The case of Koraki and Strunz on a synthetic windy winter day: a VPP relieves the CIGRE MV grid.
#
# Sizes are from Tables I and II and Appendix C of "Wind and Solar Power Integration in Electricity
# Markets and Distribution Networks Through Service-centric Virtual Power Plants". What the paper
# does not give is marked ASSUMED. Buses carry pandapower's numbers, one less than the paper's.
version: 1
start: 2015-02-24
days: 1                     # the series cover 7; the example cigre_mv_year runs on any dates
timezone: Europe/Berlin
seed: 1

network:
  file: ../networks/cigre_mv.json
  limits:
    line_mw: 6.755          # ASSUMED: 195 A at 20 kV, which reproduces the paper's tables
    vm_min_pu: 0.9
    vm_max_pu: 1.1
  switches: [4, 1, 2]       # S1, S2, S3
  allow_rings: true
  profiles: {load: load}

# SYNTHETIC: designed to resemble the paper's unpublished day, by make_cigre_mv_week.py.
series:
  wind:
    file: cigre_mv_week.csv
    column: synthetic wind actual
    forecast: {column: synthetic wind forecast}
    label: synthetic
  feeder_wind:              # the two wind parks on the grid
    file: cigre_mv_week.csv
    column: feeder_wind actual
    forecast: {column: feeder_wind forecast}
    label: synthetic
  solar:
    file: cigre_mv_week.csv
    column: solar actual
    forecast: {column: solar forecast}
    label: synthetic
  load: {file: cigre_mv_week.csv, column: load actual, label: synthetic}
  heat: {file: cigre_mv_week.csv, column: heat actual, label: synthetic}
  price:
    file: cigre_mv_week.csv
    column: price actual
    forecast: {column: price forecast}
    label: synthetic

forecaster: copula          # 4 wind x 4 solar scenarios; its error sizes are ASSUMED
market: auction             # replays the price; its imbalance prices are ASSUMED

dso:                        # reconfigures, asks for relief, curtails
  margin: 0.02                      # ASSUMED, against forecast errors
  relief_price_eur_mwh: 40          # ASSUMED
  curtailment_price_eur_mwh: 80     # ASSUMED

units:                      # on the grid, but not in the VPP
  wind_3: {kind: wind, bus: 3, p_max_mw: 5, profile: feeder_wind}
  pv_6: {kind: pv, bus: 6, p_max_mw: 0.67}
  pv_13: {kind: pv, bus: 13, p_max_mw: 3.5}

vpps:
  vpp:
    use: optimising
    adopt:
      load: [Load R4, Load R5, Load R8, Load R10]   # the households under contract, 2.22 MW
    units:
      # ASSUMED: batteries hold two hours and wear by 10 EUR/MWh; all stores start half full.
      pv_4: {kind: pv, bus: 4, p_max_mw: 0.53}
      pv_5: {kind: pv, bus: 5, p_max_mw: 0.88}
      pv_8: {kind: pv, bus: 8, p_max_mw: 0.72}
      battery_4: {kind: battery, bus: 4, p_max_mw: 0.53, energy_max_mwh: 1.06}
      battery_5: {kind: battery, bus: 5, p_max_mw: 0.88, energy_max_mwh: 1.76}
      battery_8: {kind: battery, bus: 8, p_max_mw: 0.72, energy_max_mwh: 1.44}
      wind_14: {kind: wind, bus: 14, p_max_mw: 5, profile: feeder_wind}

      # CHP: 35 % electric efficiency, 1.62 MW of heat per MW, gas at 50 EUR/MWh.
      # ASSUMED: heat demand is shared out like CHP capacity; heat stores lose 4 % per cycle.
      chp_8: {kind: chp, bus: 8, heat_network: town_8, p_max_mw: 1.5}
      heat_store_8: {kind: heat_store, heat_network: town_8, p_max_mw: 1.5, energy_max_mwh: 3}
      heat_load_8: {kind: heat_load, heat_network: town_8, p_max_mw: 2.5}
      chp_10: {kind: chp, bus: 10, heat_network: town_10, p_max_mw: 1.2}
      heat_store_10: {kind: heat_store, heat_network: town_10, p_max_mw: 1.2, energy_max_mwh: 2.4}
      heat_load_10: {kind: heat_load, heat_network: town_10, p_max_mw: 2}

      # The rest of the pool is elsewhere. It brings the totals to those of Table II.
      wind: {kind: wind, p_max_mw: 395}
      pv: {kind: pv, p_max_mw: 277.87}
      load: {kind: load, p_max_mw: 277.78}
      battery: {kind: battery, p_max_mw: 87.87, energy_max_mwh: 175.74}
      chp: {kind: chp, heat_network: elsewhere, p_max_mw: 132.3}
      heat_store: {kind: heat_store, heat_network: elsewhere, p_max_mw: 132.3, energy_max_mwh: 264.6}
      heat_load: {kind: heat_load, heat_network: elsewhere, p_max_mw: 220.5}
      # ASSUMED: 78 % round trip and 2 EUR/MWh of wear.
      pumped_hydro: {kind: pumped_hydro, p_max_mw: 23, energy_max_mwh: 110}
      # 24 kWh and 3 kW each, away from 07:00-09:00 to 20:00-22:00. ASSUMED: 8 kWh driven a day.
      evs: {kind: ev_fleet, vehicles: 5000}
