start: 2025-03-03
calendar: {intraday: false, day_ahead_product_minutes: 60, horizon_hours: 1}
series:
  wind: {synthetic: wind}
  price: {file: prices.csv, label: synthetic}
forecaster: perfect
vpps:
  farm:
    use: farm.py:Farm
    units:
      wind: {kind: wind, p_max_mw: 10}
