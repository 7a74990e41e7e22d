# On the synthetic day of cigre_mv, a second VPP runs in its own process and imports nothing of ours.
version: 1
extends: cigre_mv

units: {wind_3: null}
vpps:
  wind_trader:
    cmd: "%(python)s foreign_vpp.py %(addr)s"
    units:
      wind_3: {kind: wind, bus: 3, p_max_mw: 5, profile: feeder_wind}
