# iberian_sessions on OMIE's prices for a day of 25 hours, with synthetic weather; needs --data.
#
#   vppcosim run iberian_sessions_omie --data FOLDER
#
# For other days, add --start DATE --set series.price.file=FOLDER. The sessions clear at the
# day-ahead price; to replay theirs, name a file under series.intraday_price as in the base example.
version: 1
extends: iberian_sessions
start: 2024-10-27

series:
  price:
    file: marginalpdbc_20241027.1
    column: Spain
    label: null
    known: true             # as in the paper, the VPP foresees the prices
  intraday_price: null

vpps:
  vpp:
    intraday_price: price
