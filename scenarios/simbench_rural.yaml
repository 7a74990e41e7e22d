# A SimBench rural MV grid on its 2016 profiles, with renewables scaled up until it congests.
#
# Needs the extra: pip install 'vppcosim[simbench]'. Grid and profiles are from SimBench
# (simbench.de, Open Database Licence). Any dates of 2016 work.
version: 1
start: 2016-07-22
days: 7
timezone: Europe/Berlin
seed: 1

network:
  simbench: 1-MV-rural--2-sw
  scale: {generators: 1.5}  # ASSUMED: more renewables than SimBench's own future scenario
  limits:
    voltage_from_net: true  # SimBench's band of 0.965 to 1.055 pu

series:
  price:                    # SYNTHETIC: SimBench has no prices
    synthetic: {model: price, mean_eur_mwh: 60}

forecaster: copula
market: auction
dso:
  margin: 0.03              # ASSUMED, against forecast errors
  margin_pu: 0.002          # ASSUMED

vpps:
  vpp:
    use: optimising
    adopt:
      storage: all          # 90 home batteries, each standing for a low-voltage grid
      sgen: [MV1.101 MV SGen 2, MV1.101 MV SGen 4, MV1.101 MV SGen 7]   # three wind parks
