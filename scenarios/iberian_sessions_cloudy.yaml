# iberian_sessions on a synthetic day of passing clouds, which the forecast smooths over.
version: 1
extends: iberian_sessions

series:
  solar:
    label: synthetic
    daily: [0, 0, 0, 0, 0, 0, 0, 0.04, 0.15, 0.18, 0.49, 0.25,
            0.51, 0.24, 0.57, 0.31, 0.54, 0.27, 0.23, 0.12, 0.02, 0, 0, 0]
    forecast:
      daily: [0, 0, 0, 0, 0, 0, 0, 0.03, 0.12, 0.25, 0.36, 0.45,
              0.51, 0.53, 0.52, 0.49, 0.42, 0.33, 0.21, 0.09, 0.02, 0, 0, 0]
  price:
    label: synthetic
    daily: [47, 43, 40, 38, 37, 39, 44, 51, 59, 63, 64, 63,
            60, 58, 55, 52, 52, 54, 58, 62, 66, 68, 61, 52]
  intraday_price:
    label: synthetic
    daily: [45, 42, 38, 37, 38, 41, 47, 54, 60, 68, 63, 65,
            58, 61, 52, 54, 51, 58, 61, 66, 69, 67, 58, 50]
