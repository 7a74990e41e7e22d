# wind_pv on Spanish day-ahead prices of 2017, with synthetic weather; needs --data.
#
#   vppcosim run wind_pv_omie --data FOLDER --days 7
#
# Prices: OMIE. For a folder of its daily marginalpdbc files instead, add
#   --set series.price.file=FOLDER --set series.price.column=Spain --start DATE
version: 1
extends: wind_pv

series:
  price:                              # actors forecast it from the days before
    file: DERIVED_spain_2017_hourly.csv
    column: price_eur_mwh
