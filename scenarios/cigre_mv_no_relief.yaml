# The same synthetic day as cigre_mv without the relief service, so the DSO has to curtail.
version: 1
extends: cigre_mv

dso:
  use: curtail_only
  margin: 0.02                      # ASSUMED, as in cigre_mv
  curtailment_price_eur_mwh: 80     # ASSUMED
