# A year of the CIGRE case on seeded synthetic weather and prices; --start and --days pick any span.
version: 1
extends: cigre_mv
start: 2025-01-01
days: 365

# SYNTHETIC, and every parameter ASSUMED. Another seed gives other weather.
series:
  wind:
    synthetic: {model: wind, mean: 0.28}
  feeder_wind:              # the same weather at a better site
    synthetic: {model: wind, mean: 0.36}
  solar: {synthetic: solar}
  load: {synthetic: load}
  heat: {synthetic: heat}
  price:
    synthetic: {model: price, mean_eur_mwh: 80}
