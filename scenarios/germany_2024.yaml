# The CIGRE case on German wind, sun and prices of 2024; needs --data with four public downloads.
#
#   vppcosim run germany_2024 --data FOLDER --start 2024-01-22 --days 7
#
# The files are read as they are downloaded; docs/data.md says where to get them. They cover
# 2024-01-01 to 2024-08-25. Wind: 50Hertz Transmission. Sun and prices: Bundesnetzagentur | SMARD.de.
version: 1
extends: cigre_mv
start: 2024-01-22
days: 7

series:
  wind: &wind               # metered and forecast in the 50Hertz area
    file: Windenergie_Hochrechnung_2024.csv
    column: MW
    timezone: Europe/Berlin
    per_unit_of: 22000      # ASSUMED installed power, MW
    forecast:
      file: Windenergie_Prognose_2024.csv
      column: MW
      timezone: Europe/Berlin
  feeder_wind:
    <<: *wind
    per_unit_of: 17100      # ASSUMED: a single park is at rated power when the region peaks
  solar:                    # SMARD's day-ahead forecast stands in for the actual output
    file: Prognostizierte_Erzeugung_Day-Ahead_202301010000_202501010000_Stunde.csv
    column: Photovoltaik [MWh]
    timezone: Europe/Berlin
    per_unit_of: 85000      # ASSUMED installed power, MW
    known: true
  price:                    # actors forecast it from the days before
    file: Day-ahead_prices_202401010000_202408310000_Hour.csv
    column: Germany/Luxembourg
    timezone: Europe/Berlin
  load: {synthetic: load}   # SYNTHETIC
  heat: {synthetic: heat}   # SYNTHETIC
