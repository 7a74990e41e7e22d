# 100 MW of wind and 50 MW of PV in one stochastic day-ahead bid (Gomes et al.); synthetic series.
#
# Capacities, costs and the 10 x 10 x 10 x 10 scenarios are the paper's. Its series are unpublished.
version: 1
start: 2017-07-05                     # chosen for wind and sun much like those of the paper
days: 1
timezone: Europe/Madrid
seed: 1

calendar:
  day_ahead_product_minutes: 60
  intraday: false                     # as in the paper, every deviation is an imbalance

series:                               # all SYNTHETIC
  wind: {synthetic: {model: wind, mean: 0.4}}
  solar: {synthetic: {model: solar, latitude: 39, longitude: -6}}
  price: {synthetic: {model: price, mean_eur_mwh: 55, site: iberia}}

forecaster:
  use: copula
  wind_cases: 10
  solar_cases: 10
  price_cases: 10
  imbalance_cases: 10
  keep_spread: true

market:
  imbalance:
    use: dual
    surplus_discount_eur_mwh: 6       # ASSUMED
    deficit_premium_eur_mwh: 10       # ASSUMED

vpps:
  wind_pv:
    strategy: {use: gomes, risk_aversion: 0, curves: false}
    units:
      wind: {kind: wind, p_max_mw: 100, cost_eur_mwh: 16.26}
      pv: {kind: pv, p_max_mw: 50, cost_eur_mwh: 28.6}
