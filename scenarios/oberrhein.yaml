# pandapower's MV Oberrhein grid with its 322 switches, on a synthetic summer day of much PV.
version: 1
start: 2025-06-09
days: 1
timezone: Europe/Berlin
seed: 1

network:
  name: mv_oberrhein
  arguments: {scenario: generation}
  scale: {generators: 4.5, loads: 4}   # ASSUMED: 79 MW of PV and a peak load of 25 MW
  limits: {vm_min_pu: 0.95, vm_max_pu: 1.05}
  profiles: {load: load, pv: solar}

# SYNTHETIC, and every parameter ASSUMED. Another seed gives other weather.
series:
  solar: {synthetic: solar}
  load: {synthetic: load}
  price:
    synthetic: {model: price, mean_eur_mwh: 80}

forecaster: copula
market: auction
dso:
  margin: 0.03              # ASSUMED, against forecast errors
  margin_pu: 0.002          # ASSUMED

vpps:
  vpp:
    use: optimising
    adopt: {sgen: all}      # all 153 PV plants, which give relief with reactive power
