# Two VPPs, one optimising and one written as a small class, share the relief on the synthetic day of cigre_mv.
version: 1
extends: cigre_mv

vpps:
  vpp:                      # keeps the rest of the pool
    adopt:
      load: [Load R8, Load R10]
    units: {pv_4: null, pv_5: null, battery_4: null, battery_5: null}
  neighbours:
    use: two_vpps_neighbours.py:Neighbours
    adopt:
      load: [Load R4, Load R5]
    units:                  # ASSUMED: batteries hold two hours
      pv_4: {kind: pv, bus: 4, p_max_mw: 0.53}
      pv_5: {kind: pv, bus: 5, p_max_mw: 0.88}
      battery_4: {kind: battery, bus: 4, p_max_mw: 0.53, energy_max_mwh: 1.06}
      battery_5: {kind: battery, bus: 5, p_max_mw: 0.88, energy_max_mwh: 1.76}
