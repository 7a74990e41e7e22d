import pandapower as pp


def small_feeder(folder):
    """One lossless 2 MW line and a tie beside it. Wind gives 1 MW, and 3 MW from 10:00 to 11:00."""
    net = pp.create_empty_network()
    source, end = pp.create_buses(net, 2, vn_kv=20)
    pp.create_ext_grid(net, source)
    for _ in range(2):
        pp.create_line_from_parameters(net, source, end, 1, 0, 0.1, 0, 1)
    pp.create_switch(net, end, 1, "l", closed=False)
    path = folder / "net.json"
    pp.to_json(net, str(path))
    battery = {"kind": "battery", "bus": 1, "p_max_mw": 1.5, "energy_max_mwh": 1.2}
    return {
        "version": 1,
        "start": "2025-03-17",
        "days": 1,
        "timezone": "Europe/Berlin",
        "network": {"file": str(path), "limits": {"line_mw": 2}, "switches": []},
        "series": {
            "wind": {"daily": [0.25] * 10 + [0.75] + [0.25] * 13, "label": "synthetic"},
            "price": {"constant": 50, "label": "synthetic"},
        },
        "forecaster": "perfect",
        "market": {"increment_mw": 0.001},
        "units": {"wind": {"kind": "wind", "bus": 1, "p_max_mw": 4}},
        "vpps": {
            "one": {
                "intraday": "profit",
                "units": {"battery": battery | {"efficiency": 1, "initial_fraction": 1}},
            }
        },
    }
