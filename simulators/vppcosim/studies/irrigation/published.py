"""Figures from the two papers.

The dispatch paper: Naval, Sánchez and Yusta, "A virtual power plant optimal dispatch model with
large and small-scale distributed renewable generation", Renewable Energy 151 (2020).
The water-energy paper: Naval and Yusta, "Water-Energy Management for Demand Charges and Energy
Cost Optimization of a Pumping Stations System under a Renewable Virtual Power Plant Model",
Energies 13 (2020).
"""

YEAR = 2017
MEAN_PRICE_EUR_MWH = 52.24  # OMIE's mean for that year; the papers do not print it

# The system: Tables 2 and 4 to 9 of the dispatch paper.
STATION_MWH = (
    746, 2223, 965, 4419, 2112, 2555, 843, 530, 2036, 284, 1011, 1282, 1045, 2361,
    450, 622, 3732, 278, 656, 900, 1615, 1592, 2688, 2014, 1053, 192, 801,
)  # fmt: skip
STATION_PV_KW = (
    325, 700, 300, 975, 941, 1106, 367, 301, 1000, 225, 400, 420, 230, 600,
    575, 230, 1005, 230, 255, 350, 750, 750, 715, 815, 445, 877, 585,
)  # fmt: skip
ANNUAL_DEMAND_MWH = 39_003
STATIONS = tuple(f"PS{number}" for number in range(1, len(STATION_MWH) + 1))
HYDRO_MW = (4.4, 0.9, 1.2, 1.1, 5.0, 2.1)
WIND_MW = 30.0
COST_EUR_MWH = {"wind": 16.49, "hydro": 16.19, "solar": 7.40}
CAPACITY_MW = {"wind": WIND_MW, "hydro": sum(HYDRO_MW), "solar": sum(STATION_PV_KW) / 1000}
GENERATION_MWH_BY_PERIOD = {
    "wind": (6806, 10684, 4879, 9224, 10014, 63096),
    "hydro": (3206, 3841, 2416, 4007, 6239, 29226),
    "solar": (3874, 2473, 2057, 3099, 5588, 10553),
}

# Tables 3 to 5 of the water-energy paper: a row for each period, a column for each month.
HOURS = (
    (132, 120, 0, 0, 0, 88, 168, 0, 0, 0, 0, 114),
    (220, 200, 0, 0, 0, 88, 168, 0, 0, 0, 0, 190),
    (0, 0, 138, 0, 0, 66, 0, 0, 120, 0, 120, 0),
    (0, 0, 230, 0, 0, 110, 0, 0, 200, 0, 200, 0),
    (0, 0, 0, 320, 368, 0, 0, 0, 0, 352, 0, 0),
    (392, 352, 376, 400, 376, 368, 408, 744, 400, 392, 400, 440),
)
DEMAND_MWH = (
    (13, 10, 0, 0, 0, 316, 754, 0, 0, 0, 0, 30),
    (23, 18, 0, 0, 0, 613, 1724, 0, 0, 0, 0, 54),
    (0, 0, 57, 0, 0, 129, 0, 0, 197, 0, 23, 0),
    (0, 0, 91, 0, 0, 392, 0, 0, 808, 0, 42, 0),
    (0, 0, 0, 378, 1111, 0, 0, 0, 0, 187, 0, 0),
    (88, 74, 452, 1239, 2834, 4459, 7372, 10647, 3475, 941, 145, 307),
)
MANAGED_DEMAND_MWH = (
    (6, 7, 0, 0, 0, 533, 1289, 0, 0, 0, 0, 24),
    (12, 13, 0, 0, 0, 617, 1669, 0, 0, 0, 0, 47),
    (0, 0, 50, 0, 0, 183, 0, 0, 313, 0, 15, 0),
    (0, 0, 64, 0, 0, 415, 0, 0, 930, 0, 32, 0),
    (0, 0, 0, 392, 1265, 0, 0, 0, 0, 296, 0, 0),
    (107, 82, 486, 1225, 2681, 4162, 6891, 10647, 3236, 832, 162, 320),
)

# Tables 10 and 11, and 13 and 14, of the dispatch paper.
DISPATCH = {
    "demand_mwh": (39_003, 39_003),
    "wind_mwh": (103_634, 103_407),
    "hydro_mwh": (48_703, 48_703),
    "solar_mwh": (27_645, 27_645),
    "generation_mwh": (179_982, 179_755),
    "export_mwh": (143_071, 143_359),
    "import_mwh": (2_092, 2_608),
    "self_consumed_mwh": (36_912, 36_396),
    "coverage_percent": (94.6, 93.3),
    "wind_scheduled_percent": (98.98, 98.76),
    "hydro_scheduled_percent": (99.53, 99.53),
    "hours_without_import": (8_247, None),
    "income_eur": (6_819_833, 6_869_826),
    "generation_cost_eur": (2_702_004, 2_698_256),
    "purchase_cost_eur": (122_704, 152_986),
    "dispatch_profit_eur": (3_995_125, 4_018_584),
    "mean_sale_price_eur_mwh": (47.67, None),
    "mean_purchase_price_eur_mwh": (58.65, None),
    "mean_generation_cost_eur_mwh": (15.01, None),
}

# Table 12 of the dispatch paper.
PRICE_CHANGES_PERCENT = (-40, -30, -20, -10, 0, 10, 20)
DISPATCH_BY_PRICE = {
    "generation_mwh": (177_069, 178_861, 179_720, 179_853, 179_982, 180_144, 180_306),
    "import_mwh": (2_092,) * 7,
    "export_mwh": (140_157, 141_949, 142_808, 142_941, 143_071, 143_232, 143_394),
}

# Tables 6 to 11 of the water-energy paper: whether demand is managed, and the price change.
CASES = ((False, 0), (False, 10), (False, -30), (True, 0), (True, 10), (True, -30))
WATER_ENERGY = {
    "solar_mwh": (27_645,) * 6,
    "hydro_mwh": (48_703, 48_725, 48_521, 48_699, 48_722, 48_516),
    "wind_mwh": (103_634, 103_774, 102_695, 103_634, 103_774, 102_702),
    "export_mwh": (143_071, 143_232, 141_949, 141_116, 141_279, 139_982),
    "import_mwh": (2_092, 2_092, 2_092, 140, 141, 122),
    "demand_mwh": (39_003,) * 6,
    "coverage_percent": (94.60, 94.60, 94.60, 99.64, 99.64, 99.69),
    "income_eur": (6_819_763, 7_511_725, 4_735_724, 6_760_377, 7_447_771, 4_689_484),
    "production_cost_eur": (2_775_854, 2_789_113, 2_725_618, 2_644_919, 2_649_604, 2_618_743),
    "power_cost_eur": (291_252, 291_252, 291_252, 266_812, 267_303, 264_881),
    "excess_cost_eur": (403_612, 403_612, 403_612, 392_589, 400_093, 401_655),
    "profit_eur": (3_349_045, 4_027_748, 1_315_242, 3_456_057, 4_130_771, 1_404_205),
}
CONTRACTED_KW = (
    *((859, 1447, 1447, 2178, 2299, 22_075),) * 3,
    (548, 1022, 1022, 1575, 1807, 24_852),
    (548, 1000, 1000, 1547, 1817, 25_038),
    (548, 1008, 1008, 1627, 1790, 24_510),
)
