"""Hourly series that stand in for the unpublished ones, and meet the published totals.

Every shape here is an assumption. The totals belong to the periods of 2017's calendar, whatever
tariff the study then prices them with.
"""

import numpy as np

from vppcosim.clock import Array, Clock
from vppcosim.errors import InputError
from vppcosim.randomness import stream
from vppcosim.series.synthetic_models import Site, clear_sky
from vppcosim.studies.irrigation import published
from vppcosim.studies.irrigation.case import HOUR_STEPS, hourly_months, hours_of_days
from vppcosim.tariffs.tariff import Indices

_NIGHT_ENDS_HOUR = 8
_NIGHT_WEIGHTS = (1.0, 3.0)  # from stations that pump around the clock to those that prefer night
_DAY_WEIGHTS = (0.7, 1.3)
_FITTING_ROUNDS = 30


def demand_mw(clock: Clock, period: Indices, seed: int) -> Array:
    """A row for each station, fitted in turn to the totals by station and by month and period."""
    count = len(published.STATIONS)
    night_weight = stream(seed, "irrigation/night", clock.start).uniform(*_NIGHT_WEIGHTS, count)
    is_night = clock.local_hours(range(clock.steps))[::HOUR_STEPS] < _NIGHT_ENDS_HOUR
    demand = np.where(is_night, night_weight[:, None], 1.0)
    for day, hours in enumerate(hours_of_days(clock)):
        draws = stream(seed, "irrigation/orders", clock.date_of(day))
        demand[:, hours] *= draws.uniform(*_DAY_WEIGHTS, count)[:, None]
    cell = period * 12 + hourly_months(clock)
    cell_mwh = np.ravel(published.DEMAND_MWH)[cell]
    for _ in range(_FITTING_ROUNDS):
        demand *= cell_mwh / np.bincount(cell, demand.sum(axis=0))[cell]
        demand *= (published.STATION_MWH / demand.sum(axis=1))[:, None]
    # The rounded stations add up to 2 MWh more than the printed sum.
    return demand * published.ANNUAL_DEMAND_MWH / demand.sum()


def generation_per_unit(kind: str, shape: Array, period: Indices) -> Array:
    """A shape of wind, solar or hydro output, scaled to the published energy of each period."""
    full_hours = np.divide(published.GENERATION_MWH_BY_PERIOD[kind], published.CAPACITY_MW[kind])
    names = [f"period P{number + 1}" for number in range(len(full_hours))]
    return _scaled(shape, period, full_hours, f"the {kind} series", names)


def redistributed(per_unit: Array, month: Indices, weights: tuple[float, ...]) -> Array:
    """The same annual energy and the same course within each month, in other monthly shares."""
    full_hours = per_unit.sum() * np.divide(weights, sum(weights))
    names = [f"month {number + 1}" for number in range(12)]
    return _scaled(per_unit, month, full_hours, "other_wind_by_month", names)


def daylight(clock: Clock, latitude: float, longitude: float) -> Array:
    """1 in each hour with some sun. National solar output has stored heat in it at night."""
    sun = clear_sky(Site(clock, range(clock.steps), 0, ""), latitude, longitude)
    return sun.reshape(-1, HOUR_STEPS).any(axis=1).astype(float)


def _scaled(shape: Array, group: Indices, full_hours: Array, what: str, names: list[str]) -> Array:
    """`min(factor * shape, 1)`, with the factor that gives each group its sum."""
    result = np.zeros(len(shape))
    for index, wanted in enumerate(full_hours):
        values = shape[group == index]
        falling = np.sort(values[values > 0])[::-1]
        if len(falling) < wanted:
            raise InputError(
                f"{what}: {names[index]} needs {wanted:.0f} hours' worth of rated power, but has "
                f"only {len(falling)} hours with any output. Check the values and their time zone."
            )
        # With the k largest values at the cap, the others must give the rest.
        factors = (wanted - np.arange(len(falling))) / np.cumsum(falling[::-1])[::-1]
        result[group == index] = np.minimum(factors.max() * values, 1.0)
    return result
