# Flexible demand, hydro and solar thermal in six intraday sessions (Oladimeji et al.); synthetic.
#
# Capacities, nodes and daily energies are from "Modeling Demand Flexibility of RES-based Virtual
# Power Plants". Its series, profiles, costs and lines are unpublished: all of those are ASSUMED.
version: 1
start: 2017-06-14
days: 1
timezone: Europe/Madrid
seed: 1

calendar:
  day_ahead_product_minutes: 60
  sessions: iberian
  intraday: false           # what the last session leaves open is an imbalance

series:                     # SYNTHETIC: a clear day, by the hour. Prices are known in advance.
  solar:
    label: synthetic
    daily: [0, 0, 0, 0, 0, 0, 0, 0.05, 0.22, 0.45, 0.66, 0.82,
            0.92, 0.96, 0.95, 0.89, 0.77, 0.6, 0.39, 0.17, 0.03, 0, 0, 0]
    forecast:
      daily: [0, 0, 0, 0, 0, 0, 0, 0.05, 0.21, 0.43, 0.63, 0.79,
              0.88, 0.92, 0.91, 0.85, 0.74, 0.58, 0.37, 0.16, 0.03, 0, 0, 0]
  wind:
    label: synthetic
    daily: [0.56, 0.56, 0.54, 0.52, 0.47, 0.41, 0.33, 0.26, 0.2, 0.16, 0.14, 0.15,
            0.19, 0.25, 0.33, 0.42, 0.5, 0.58, 0.63, 0.64, 0.62, 0.59, 0.56, 0.54]
    forecast:
      daily: [0.52, 0.5, 0.47, 0.44, 0.4, 0.36, 0.32, 0.28, 0.25, 0.23, 0.22, 0.23,
              0.26, 0.3, 0.35, 0.4, 0.45, 0.5, 0.54, 0.56, 0.57, 0.56, 0.55, 0.53]
  price:
    label: synthetic
    daily: [47, 43, 40, 38, 37, 39, 44, 51, 57, 60, 59, 57,
            54, 51, 48, 46, 47, 50, 55, 61, 66, 68, 61, 52]
  intraday_price:
    label: synthetic
    daily: [45, 42, 38, 37, 38, 41, 47, 54, 59, 63, 60, 55,
            51, 48, 45, 44, 47, 52, 58, 65, 69, 67, 58, 50]

vpps:
  vpp:
    strategy: {use: deterministic, block_orders: true}
    intraday: profit
    intraday_price: intraday_price
    units:
      hydro:
        kind: hydro
        p_max_mw: 111
        p_min_mw: 20
        cost_eur_mwh: 42
        start_up_eur: 600
        shut_down_eur: 200
      wind: {kind: wind, p_max_mw: 50}
      pv: {kind: pv, p_max_mw: 50}
      solar_thermal: {kind: solar_thermal, p_max_mw: 50, initial_fraction: 0.2}
      industrial:
        kind: flexible_demand
        min_daily_mwh: 800
        tolerance: 0.2
        ramp_mw_per_hour: 15
        profiles:
          - name: base
            mw: [25.1, 24.9, 25, 25.1, 25.5, 26.4, 28.3, 31.4, 35.5, 39.6, 42.5, 43.2,
                 42.4, 41.1, 40.5, 40.8, 41.1, 40.1, 37.6, 34, 30.5, 27.8, 26.2, 25.4]
          - name: early peak
            cost_eur: 100
            mw: [25, 25.1, 25.5, 26.4, 28.3, 31.4, 35.5, 39.6, 42.5, 43.2, 42.4, 41.1,
                 40.5, 40.8, 41.1, 40.1, 37.6, 34, 30.5, 27.8, 26.2, 25.4, 25.1, 24.9]
          - name: late peak
            cost_eur: 100
            mw: [26.2, 25.4, 25.1, 24.9, 25, 25.1, 25.5, 26.4, 28.3, 31.4, 35.5, 39.6,
                 42.5, 43.2, 42.4, 41.1, 40.5, 40.8, 41.1, 40.1, 37.6, 34, 30.5, 27.8]
      airport:
        kind: flexible_demand
        min_daily_mwh: 580
        tolerance: 0.2
        ramp_mw_per_hour: 10
        profiles:
          - name: base
            mw: [19.8, 19.3, 19.1, 19.2, 19.8, 21.3, 24, 27.4, 29.9, 29.9, 27.8, 24.9,
                 23.1, 22.8, 23.9, 25.6, 27.2, 28.1, 28.1, 27.2, 25.5, 23.6, 21.9, 20.6]
          - name: early peak
            cost_eur: 100
            mw: [19.1, 19.1, 19.4, 20.4, 22.5, 25.7, 28.9, 30.3, 29.1, 26.3, 23.8, 22.7,
                 23.2, 24.7, 26.4, 27.8, 28.3, 27.8, 26.4, 24.6, 22.7, 21.2, 20.1, 19.5]
          - name: late peak
            cost_eur: 100
            mw: [21.2, 20.1, 19.5, 19.1, 19.1, 19.4, 20.4, 22.5, 25.7, 28.9, 30.3, 29.1,
                 26.3, 23.8, 22.7, 23.2, 24.7, 26.4, 27.8, 28.3, 27.8, 26.4, 24.6, 22.7]
      residential:
        kind: flexible_demand
        min_daily_mwh: 600
        tolerance: 0.2
        ramp_mw_per_hour: 15
        profiles:
          - name: base
            mw: [21, 18.7, 17.9, 17.7, 17.8, 18.6, 21.2, 26.2, 31, 31, 26.2, 21.2,
                 18.6, 17.8, 17.9, 18.7, 21, 25.6, 32.6, 39.4, 42.3, 39.4, 32.6, 25.6]
          - name: early peak
            cost_eur: 100
            mw: [18.2, 17.8, 17.7, 18, 19.5, 23.4, 28.9, 31.7, 28.9, 23.4, 19.5, 18.1,
                 17.8, 18.2, 19.6, 23, 28.9, 36.3, 41.7, 41.6, 36.3, 28.9, 23, 19.6]
          - name: late peak
            cost_eur: 100
            mw: [28.9, 23, 19.6, 18.2, 17.8, 17.7, 18, 19.5, 23.4, 28.9, 31.7, 28.9,
                 23.4, 19.5, 18.1, 17.8, 18.2, 19.6, 23, 28.9, 36.3, 41.7, 41.6, 36.3]
    network:
      coupling_mw: {5: 140}
      units:
        {solar_thermal: 1, industrial: 3, wind: 4, hydro: 6, pv: 8, airport: 9, residential: 12}
      lines:                # of equal reactance
        - {ends: [1, 2], limit_mw: 100}
        - {ends: [1, 3], limit_mw: 100}
        - {ends: [2, 3], limit_mw: 100}
        - {ends: [2, 4], limit_mw: 100}
        - {ends: [3, 4], limit_mw: 100}
        - {ends: [4, 5], limit_mw: 100}
        - {ends: [2, 6], limit_mw: 100}
        - {ends: [5, 6], limit_mw: 100}
        - {ends: [5, 7], limit_mw: 100}
        - {ends: [6, 7], limit_mw: 100}
        - {ends: [7, 8], limit_mw: 100}
        - {ends: [8, 9], limit_mw: 100}
        - {ends: [7, 10], limit_mw: 100}
        - {ends: [9, 10], limit_mw: 100}
        - {ends: [10, 11], limit_mw: 100}
        - {ends: [11, 12], limit_mw: 100}
