"""The same pool in PyPSA, rolled window by window as its `optimize_with_rolling_horizon` does."""

import logging
import warnings
from typing import Any

import pandas as pd
import pypsa
import xarray as xr
from pool_problems import POWER, Problem

from vppcosim.clock import STEP_HOURS

_AMPLE_MW = 1e4

for _library in ("pypsa", "linopy"):
    logging.getLogger(_library).setLevel(logging.ERROR)
warnings.filterwarnings("ignore", category=FutureWarning)


def network_of(problem: Problem) -> Any:
    """Not timed: a rolling horizon builds its network once."""
    (case,) = problem.cases
    n = pypsa.Network(snapshots=range(len(problem.price_eur_mwh)))
    n.snapshot_weightings.loc[:, :] = STEP_HOURS

    def varying(values: Any) -> pd.Series:
        return pd.Series(values, n.snapshots)

    n.add("Bus", ["gas", *case.given_mw])
    n.add("Generator", "gas", bus="gas", p_nom=_AMPLE_MW)
    for bus, given in case.given_mw.items():
        if bus == POWER:
            given, buy, sell = (
                given - problem.position_mw,
                case.deficit_eur_mwh,
                case.surplus_eur_mwh,
            )
        else:
            buy, sell = case.backup_eur_mwh[bus], -case.backup_eur_mwh[bus]
        n.add("Load", bus, bus=bus, p_set=varying(-given))
        ample = {"bus": bus, "p_nom": _AMPLE_MW}
        n.add("Generator", f"{bus} deficit", marginal_cost=varying(buy), **ample)
        n.add(
            "Generator",
            f"{bus} surplus",
            marginal_cost=varying(sell),
            p_min_pu=-1,
            p_max_pu=0,
            **ample,
        )
    for chp in case.chps:
        heat = {"bus2": chp.heat_network, "efficiency2": chp.heat_per_power}
        rating = {"p_nom": chp.p_max_mw, "marginal_cost": chp.cost_eur_mwh}
        n.add("Link", chp.name, bus0="gas", bus1=POWER, **heat, **rating)
    for store in case.stores:
        name, efficiency = store.name, store.efficiency
        n.add("Bus", name)
        n.add("Load", f"{name} trips", bus=name, p_set=varying(store.driven_mwh / STEP_HOURS))
        band = {"e_min_pu": varying(store.floor_mwh), "e_max_pu": varying(store.ceiling_mwh)}
        n.add("Store", name, bus=name, e_nom=1, e_initial=store.initial_mwh, **band)
        n.add(
            "Link", f"{name} in", bus0=store.network, bus1=name, efficiency=efficiency,
            p_nom=1, p_max_pu=varying(store.charge_max_mw), marginal_cost=store.charge_eur_mwh,
        )  # fmt: skip
        n.add(
            "Link", f"{name} out", bus0=name, bus1=store.network, efficiency=efficiency,
            p_nom=store.discharge_max_mw / efficiency,
            marginal_cost=store.discharge_eur_mwh * efficiency,
        )  # fmt: skip
    return n


def solve(network: Any, problem: Problem) -> float:
    stores = problem.cases[0].stores

    def steer_levels(n: Any, snapshots: Any) -> None:
        model, level = n.model, n.model["Store-e"]
        (by_store,) = set(level.dims) - {"snapshot"}
        coordinates = {by_store: [store.name for store in stores], "snapshot": snapshots}
        target = xr.DataArray([store.target_mwh for store in stores], coordinates)
        price = xr.DataArray([store.miss_eur_mwh for store in stores], coordinates)
        above, below = (model.add_variables(0 * target, name=name) for name in ("above", "below"))
        model.add_constraints(level - above + below == target, name="distance")
        peak, power = model.add_variables(0, name="peak"), model["Generator-p"]
        deficit, surplus = (
            power.sel({by_store: f"{POWER} {way}"}, drop=True) for way in ("deficit", "surplus")
        )
        model.add_constraints(deficit - surplus - peak <= 0, name="below_peak")
        model.objective += (price * (above + below)).sum() + problem.peak_eur_mw * peak

    _, condition = network.optimize(
        extra_functionality=steer_levels, solver_name="highs", log_to_console=False
    )
    assert condition == "optimal", condition
    return float(network.model.objective.value)
