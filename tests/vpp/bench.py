"""A VPP on its own, with forecasts and market results made by hand."""

from datetime import date

import numpy as np

from vppcosim.actor import Setup
from vppcosim.clock import Clock
from vppcosim.messages import Case, Forecast, Gate, MarketResult, Trade
from vppcosim.vpp.optimising import OptimisingVpp

CLOCK = Clock(start=date(2024, 5, 12), days=2, timezone="Europe/Berlin")


def started(units, kind=OptimisingVpp, **settings):
    vpp = kind(**settings)
    owned = tuple({"name": name, "owner": "vpp", **unit} for name, unit in units.items())
    vpp.start(Setup(role="vpp", name="vpp", clock=CLOCK, vpps=("vpp",), units=owned))
    return vpp


def forecast(market, steps, first=0, product_steps=1, cases=None, **profiles):
    """`cases` maps a series to its pairs of probability and profile."""

    def path(values):
        return tuple(np.broadcast_to(values, steps).astype(float).tolist())

    gate = Gate(
        market=market,
        first_step=first,
        steps=1 if market == "intraday" else steps,
        horizon=steps,
        product_steps=product_steps,
        known_steps=first - 1,
    )
    return Forecast(
        gate=gate,
        profiles={name: path(values) for name, values in ({"price": 50} | profiles).items()},
        uncertainties={
            name: tuple(Case(probability=p, profiles={name: path(values)}) for p, values in pairs)
            for name, pairs in (cases or {}).items()
        },
    )


def offered_mw(bid):
    """By step, for orders at any price."""
    mw, gate = np.zeros(bid.gate.steps), bid.gate
    for order in bid.orders:
        first = order.step - gate.first_step
        mw[first : first + gate.product_steps] += order.mw
    return mw


def sell(vpp, gate, mw):
    trades = tuple(
        Trade(step=gate.first_step + t, participant="vpp", mwh=each / 4, price_eur_mwh=50)
        for t, each in enumerate(np.broadcast_to(mw, gate.steps).tolist())
    )
    vpp.traded(MarketResult(gate=gate, prices_eur_mwh=(50,) * gate.steps, trades=trades))


def town(name, scale=1.0, bus=None):
    """A heat network."""
    place = {"heat_network": name}
    return {
        f"chp_{name}": {"kind": "chp", "p_max_mw": 2 * scale, "bus": bus, **place},
        f"tank_{name}": {
            "kind": "heat_store",
            "p_max_mw": 2 * scale,
            "energy_max_mwh": 4 * scale,
            **place,
        },
        f"heat_{name}": {"kind": "heat_load", "p_max_mw": 3 * scale, **place},
        f"backup_{name}": {"kind": "heat_backup", **place},
    }


def battery(mw, hours=2, **more):
    return {"kind": "battery", "p_max_mw": mw, "energy_max_mwh": mw * hours, **more}


MIXED = {
    "wind_a": {"kind": "wind", "p_max_mw": 10, "bus": 1},
    "wind_b": {"kind": "wind", "p_max_mw": 4},
    "pv": {"kind": "pv", "p_max_mw": 5, "bus": 2},
    "load": {"kind": "load", "p_max_mw": 6},
    "battery_a": battery(1, bus=1),
    "battery_b": battery(3, bus=2),
    "battery_long": battery(1, hours=5),
    "evs": {"kind": "ev_fleet", "vehicles": 500},
    **town("a", bus=1),
    **town("b", scale=2.5),
    **town("c"),
    "heat_c": {"kind": "heat_load", "p_max_mw": 1, "heat_network": "c"},
}


def random_forecast(seed, market="day_ahead", steps=16, first=0, prices=(20, 250), scenarios=True):
    draws = np.random.default_rng(seed)
    profiles = {name: draws.uniform(0.1, 0.9, steps) for name in ("wind", "solar", "load", "heat")}
    cases = {
        name: [(p, draws.uniform(0, 1, steps)) for p in chances]
        for name, chances in {"wind": (0.3, 0.7), "solar": (0.6, 0.4)}.items()
    }
    price = draws.uniform(*prices, steps)
    return forecast(
        market, steps, first, cases=cases if scenarios else None, price=price, **profiles
    )
