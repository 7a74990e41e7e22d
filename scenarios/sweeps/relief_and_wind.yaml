# Relief on and off, three wind levels and five seeds, on the synthetic day of cigre_mv.
#
# That day's actual weather is a file, so a seed draws the forecasts and the imbalance prices.
version: 1
base: cigre_mv

set:                        # ASSUMED, as in cigre_mv; repeated so that they hold for both DSOs
  dso.margin: 0.02
  dso.curtailment_price_eur_mwh: 80

grid:                       # the report compares along the first axis, against its first level
  relief:
    off: {dso.use: curtail_only, dso.relief_price_eur_mwh: null}
    on: {}
  units.wind_3.p_max_mw: [4, 5, 6]    # the wind park outside the VPP; the paper's has 5 MW

seeds: [1, 2, 3, 4, 5]
kpis: [curtailed_mwh, dso_cost_eur, profit_eur, violated_steps_delivered]
