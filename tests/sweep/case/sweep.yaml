base: scenario.yaml
grid:
  size:
    small: {}
    =large: {vpps.farm.units.wind.p_max_mw: 20}
seeds: [1, 2]
