# A synthetic July week of Naval's irrigation VPP: pumping stations relieve a feeder and still deliver each day's water.
#
# Plant sizes, PV sizes and operating costs are from Naval, Sánchez and Yusta, "A virtual power plant
# optimal dispatch model with large and small-scale distributed renewable generation". Each
# station's daily order is its share of that system's July demand. The papers have no grid: the
# feeders, the places on them and all that is marked ASSUMED are this example's own.
# The VPP trades at market prices here. For the tariff and a whole year: vppcosim study irrigation
version: 1
start: 2017-07-10
days: 7
timezone: Europe/Madrid
seed: 1

network:
  file: ../networks/cigre_mv.json
  limits:
    line_mw: 5.0            # ASSUMED
  switches: []              # so that relief is all that can prevent curtailment
  profiles: {load: load}

# SYNTHETIC, all of them.
series:
  price:                    # EUR/MWh by hour: cheap nights, as in Spain in 2017
    daily: [48, 45, 43, 42, 41, 42, 45, 47, 50, 51, 52, 53,
            54, 53, 52, 51, 50, 50, 49, 50, 51, 53, 52, 49]
    label: synthetic
  wind: {synthetic: {model: wind, mean: 0.4}}
  solar: {synthetic: {model: solar, latitude: 42, longitude: -0.4}}
  load: {synthetic: load}
  canals: {constant: 0.4, label: synthetic}
  irrigation: {daily: [1, 0.4, 0.7], label: synthetic}   # night, day and evening

market:
  increment_mw: 0.001       # the pool is small

dso:
  margin: 0.02              # ASSUMED, against forecast errors
  relief_price_eur_mwh: 40  # ASSUMED

vpps:
  irrigation:
    use: optimising
    strategy: deterministic
    units:
      # Stations with a pond. ASSUMED: they can pump a day's water in about twelve hours.
      ps1: {kind: pumping_station, bus: 5, p_max_mw: 0.5, daily_mwh: 6.1}
      ps2: {kind: pumping_station, bus: 8, p_max_mw: 1.5, daily_mwh: 18.1}
      ps3: {kind: pumping_station, bus: 10, p_max_mw: 0.65, daily_mwh: 7.9}
      ps7: {kind: pumping_station, bus: 11, p_max_mw: 0.6, daily_mwh: 6.9}
      ps8: {kind: pumping_station, bus: 6, p_max_mw: 0.35, daily_mwh: 4.3}
      ps10: {kind: pumping_station, bus: 9, p_max_mw: 0.2, daily_mwh: 2.3}
      ps4: {kind: pumping_station, bus: 13, p_max_mw: 3.0, daily_mwh: 36.0}
      ps5: {kind: pumping_station, bus: 14, p_max_mw: 1.45, daily_mwh: 17.2}
      ps6: {kind: pumping_station, bus: 14, p_max_mw: 1.75, daily_mwh: 20.8}
      ps9: {kind: pumping_station, p_max_mw: 1.4, daily_mwh: 16.6}
      pv1: &pv {kind: pv, bus: 5, p_max_mw: 0.325, cost_eur_mwh: 7.4}
      pv2: {<<: *pv, bus: 8, p_max_mw: 0.7}
      pv3: {<<: *pv, bus: 10, p_max_mw: 0.3}
      pv7: {<<: *pv, bus: 11, p_max_mw: 0.367}
      pv8: {<<: *pv, bus: 6, p_max_mw: 0.301}
      pv10: {<<: *pv, bus: 9, p_max_mw: 0.225}
      pv4: {<<: *pv, bus: 13, p_max_mw: 0.975}
      pv5: {<<: *pv, bus: 14, p_max_mw: 0.941}
      pv6: {<<: *pv, bus: 14, p_max_mw: 1.106}

      # The rest is on other feeders: the 17 stations without a pond, and the power plants.
      direct_pumping: {kind: load, p_max_mw: 10.8, profile: irrigation}
      other_pv: {kind: pv, p_max_mw: 10.232, cost_eur_mwh: 7.4}
      wind: {kind: wind, p_max_mw: 30, cost_eur_mwh: 16.49, spill_below_cost: true}
      hydro: {kind: generator, p_max_mw: 14.7, profile: canals, cost_eur_mwh: 16.19, spill_below_cost: true}
