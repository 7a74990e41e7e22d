"""The physics of each built-in kind of unit, restated from its parameters alone."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from vppcosim.results.audit.day import HOURS, TOLERANCE
from vppcosim.results.audit.group import Group

_AFTER_CLOCK_CHANGES = 4.0  # o'clock


def _no_heat(units: Group) -> None:
    units.equals("heat_balance", "heat_mw", 0.0, "a unit of its kind has")


def _no_power(units: Group) -> None:
    for column in ("p_mw", "q_mvar"):
        units.equals("unit_limits", column, 0.0, "a unit of its kind has")


def _fixed_power_factor(units: Group) -> None:
    units.equals("unit_limits", "q_mvar", units.given("q_per_p") * units["p_mw"], "q_per_p gives")


def _inverter(units: Group) -> None:
    factor = units.given("min_power_factor")
    reach = units.given("p_max_mw") * np.sqrt(1 - factor**2) / factor * units.in_service
    normal = units.given("q_per_p") * units["p_mw"]
    units.within("unit_limits", "q_mvar", normal - reach, normal + reach)
    apparent = np.hypot(units["p_mw"], units["q_mvar"])
    units.within("unit_limits", "the apparent power", 0.0, units.given("s_max_mva"), apparent)


def _costs(units: Group, eur: Any) -> None:
    units.equals("ledger", "cost_eur", eur, "its parameters give")


def _generator(units: Group) -> None:
    most = units.given("s_max_mva") / np.sqrt(1 + units.given("q_per_p") ** 2)
    offered = np.clip(units.given("p_max_mw") * units.profile(), 0.0, most) * units.in_service
    units.equals("energy_balance", "available_mw", offered, "its rating and series give")
    units.within("unit_limits", "p_mw", 0.0, offered)
    units.equals("energy_balance", "curtailed_mw", offered - units["p_mw"], "it left unused")
    _costs(units, units.given("cost_eur_mwh") * units["p_mw"] * HOURS)


def _load(units: Group) -> None:
    wanted = -units.given("p_max_mw") * units.profile() * units.in_service
    served = wanted - np.sign(wanted) * units["ordered_mw"]
    units.equals("energy_balance", "p_mw", served, "its demand less what the DSO cut is")
    _costs(units, 0.0)


def _store(column: str, units: Group) -> None:
    output, rating = units[column], units.given("p_max_mw") * units.in_service
    capacity, one_way = units.given("energy_max_mwh"), np.sqrt(units.given("efficiency"))
    units.within("unit_limits", column, -rating, rating)
    units.within("storage", "energy_mwh", units.given("min_fraction") * capacity, capacity)
    # Charging and discharging at once would lose more than the net power explains.
    gained = np.maximum(-output, 0.0) * one_way - np.maximum(output, 0.0) / one_way
    level = units.before("energy_mwh") + gained * HOURS
    units.continues("storage", "energy_mwh", level, "the level before and its power give")
    _costs(units, units.given("cost_eur_mwh") * np.abs(output) * HOURS)


def _ev_fleet(units: Group) -> None:
    day, per_kilo = units.day, units.given("vehicles") / 1000
    full, trips = per_kilo * units.given("battery_kwh"), per_kilo * units.given("trip_kwh")
    hour = day.facts.clock.local_hours(day.steps)[:, None]
    all_gone = np.maximum(units.given("departure_hours")[:, 1], _AFTER_CLOCK_CHANGES)
    is_away = (all_gone <= hour) & (hour < units.given("return_hours")[:, 0])
    chargers = per_kilo * units.given("charge_kw") * (units.in_service & ~is_away)
    units.within("unit_limits", "p_mw", -chargers, 0.0)
    units.within("storage", "energy_mwh", np.where(is_away, full, full - trips), full)
    charged = -units["p_mw"] * units.given("efficiency") * HOURS
    level = units.before("energy_mwh") + charged - units["driven_mwh"] + units["missed_mwh"]
    units.continues("storage", "energy_mwh", level, "the level before, charging and driving give")
    _by_day(units, "storage", "the day's driven_mwh", units["driven_mwh"], trips)
    excused = (units["ordered_mw"] > 0) | ~units.in_service
    units.within("storage", "missed_mwh", 0.0, np.where(excused, trips, 0.0))
    _costs(units, units.given("missed_eur_mwh") * units["missed_mwh"])


def _chp(units: Group) -> None:
    p_mw, runs = units["p_mw"], units["p_mw"] > 0
    least = np.maximum(units.given("p_min_mw") - TOLERANCE, 0.0) * runs
    units.within("unit_limits", "p_mw", least, units.given("p_max_mw") * units.in_service)
    heat = units.given("heat_per_power") * p_mw
    units.equals("heat_balance", "heat_mw", heat, "its electric power gives")
    _costs(units, units.given("fuel_eur_mwh") / units.given("efficiency") * p_mw * HOURS)


def _heat_load(units: Group) -> None:
    demand = -units.given("p_max_mw") * units.profile() * units.in_service
    units.equals("heat_balance", "heat_mw", demand, "its size and series give")
    _costs(units, 0.0)


def _heat_backup(units: Group) -> None:
    _costs(units, units.given("cost_eur_mwh") * np.abs(units["heat_mw"]) * HOURS)


def _pumping_station(units: Group) -> None:
    day, rating = units.day, units.given("p_max_mw") * units.in_service
    date = day.facts.clock.date_of(day.index).isoformat()
    settings = [unit.parameters for unit in units.units]
    order = np.array([given["orders_mwh"].get(date, given["daily_mwh"]) for given in settings])
    pumped, missed = -units["p_mw"] * HOURS, units["missed_mwh"]
    units.within("unit_limits", "p_mw", -rating, 0.0)
    _by_day(units, "daily_energy", "the day's pumping plus missed_mwh", pumped + missed, order)
    owed = order - np.cumsum(pumped + missed, axis=0)
    units.equals("daily_energy", "owed_mwh", owed, "its order less its pumping is")
    beyond_reach = np.maximum(order - rating.sum(axis=0) * HOURS, 0.0)
    excused = beyond_reach + units["ordered_mw"].sum(axis=0) * HOURS
    units.within("daily_energy", "missed_mwh", 0.0, excused)
    _costs(units, units.given("missed_eur_mwh") * missed)


def _flexible_demand(units: Group) -> None:
    settings, drawn = [unit.parameters for unit in units.units], -units["p_mw"]
    last = np.array([len(given["profiles"]) - 1 for given in settings])
    chosen = np.clip(np.nan_to_num(units["chosen_profile"][0]), 0, last).astype(int)
    units.equals("daily_energy", "chosen_profile", chosen, "the day's profile is")
    profiles = [given["profiles"][at] for given, at in zip(settings, chosen, strict=True)]
    hour = units.day.facts.clock.local_hours(units.day.steps)
    nominal = np.column_stack(
        [np.take(p["mw"], (hour * len(p["mw"]) // 24).astype(int)) for p in profiles]
    )
    due = np.minimum(units.given("min_daily_mwh"), nominal.sum(axis=0) * HOURS)
    nominal = nominal * units.in_service
    below, above = units.given("tolerance").T
    lowest, highest = (1 - below) * nominal, (1 + above) * nominal
    wanted = drawn + units["ordered_mw"]
    units.within("unit_limits", "the demand before any cap", lowest, highest, wanted)

    owed = due - np.cumsum(drawn, axis=0) * HOURS
    missed = np.zeros_like(owed)
    missed[-1] = np.maximum(owed[-1], 0.0)
    units.equals("daily_energy", "missed_mwh", missed, "its minimum less its demand is")
    units.equals("daily_energy", "owed_mwh", np.vstack([owed[:-1], 0 * due]), "its demand leaves")
    beyond_reach = np.maximum(due - highest.sum(axis=0) * HOURS, 0.0)
    excused = beyond_reach + units["ordered_mw"].sum(axis=0) * HOURS
    units.within("daily_energy", "missed_mwh", 0.0, excused)

    # A ramp gives way to the profile's own changes, to the band and to the daily minimum.
    ramps = np.array([given["ramp_mw_per_hour"] or (np.inf, np.inf) for given in settings])
    change = np.diff(nominal, axis=0, prepend=nominal[:1])
    fall, rise = np.maximum(ramps[:, 0] * HOURS, -change), np.maximum(ramps[:, 1] * HOURS, change)
    before = np.vstack([wanted[0], drawn[:-1]])
    needed = owed / HOURS + drawn - (highest.sum(axis=0) - np.cumsum(highest, axis=0))
    least, most = (
        np.minimum(before - fall, highest),
        np.max([before + rise, lowest, needed], axis=0),
    )
    units.within("unit_limits", "the demand after ramping", least, most, wanted)

    cost = units.given("missed_eur_mwh") * units["missed_mwh"]
    cost[0] += [profile["cost_eur"] for profile in profiles]
    _costs(units, cost)


def _hydro(units: Group) -> None:
    runs = units["running"] * units.in_service
    units.within(
        "unit_limits", "p_mw", units.given("p_min_mw") * runs, units.given("p_max_mw") * runs
    )
    switched = units["running"] - units.before("running")
    cost = units.given("cost_eur_mwh") * units["p_mw"] * HOURS
    cost += units.given("start_up_eur") * (switched > 0) + units.given("shut_down_eur") * (
        switched < 0
    )
    units.continues("ledger", "cost_eur", cost, "its output, starts and stops give")


def _solar_thermal(units: Group) -> None:
    rating, capacity = (
        units.given("p_max_mw"),
        units.given("storage_hours") * units.given("p_max_mw"),
    )
    field = units.given("solar_multiple") * rating * np.maximum(units.profile(), 0.0)
    units.within("unit_limits", "p_mw", 0.0, rating * units.in_service)
    is_spilling = units["curtailed_mw"] > TOLERANCE
    units.within("storage", "energy_mwh", capacity * is_spilling, capacity)
    gained = field * units.in_service - units["p_mw"] - units["curtailed_mw"]
    level = units.before("energy_mwh") + gained * HOURS
    units.continues("storage", "energy_mwh", level, "the level before, sun and turbine give")
    _costs(units, units.given("cost_eur_mwh") * units["p_mw"] * HOURS)


def _by_day(units: Group, check: str, name: str, by_step: Any, expected: Any) -> None:
    total = by_step.sum(axis=0, keepdims=True)
    units.day.compare(check, f"units.{name}", total, expected, units.names, "it must be")


_GENERATOR = (_generator, _inverter, _no_heat)
_BATTERY = (partial(_store, "p_mw"), _inverter, _no_heat)
KINDS: dict[str, tuple[Callable[[Group], None], ...]] = {
    **dict.fromkeys(("generator", "wind", "pv"), _GENERATOR),
    **dict.fromkeys(("battery", "pumped_hydro"), _BATTERY),
    "load": (_load, _fixed_power_factor, _no_heat),
    "ev_fleet": (_ev_fleet, _fixed_power_factor, _no_heat),
    "pumping_station": (_pumping_station, _fixed_power_factor, _no_heat),
    "flexible_demand": (_flexible_demand, _fixed_power_factor, _no_heat),
    "hydro": (_hydro, _fixed_power_factor, _no_heat),
    "solar_thermal": (_solar_thermal, _fixed_power_factor, _no_heat),
    "chp": (_chp, _fixed_power_factor),
    "heat_load": (_heat_load, _no_power),
    "heat_store": (partial(_store, "heat_mw"), _no_power),
    "heat_backup": (_heat_backup, _no_power),
}
