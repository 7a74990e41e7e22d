"""The papers' system for one year, from the settings."""

from datetime import date

import numpy as np

from vppcosim.clock import Array, Clock
from vppcosim.errors import InputError
from vppcosim.messages import PRICE
from vppcosim.series.loading import load_series
from vppcosim.series.settings import SeriesSettings, Source
from vppcosim.series.synthetic import SyntheticSettings
from vppcosim.studies.irrigation import published, stand_ins
from vppcosim.studies.irrigation.case import HOUR_STEPS, Case, Station
from vppcosim.studies.irrigation.files import year_of
from vppcosim.studies.irrigation.settings import Role, StudySettings
from vppcosim.tariffs import SPAIN_2017, read_tariff
from vppcosim.units.passive import Generator, Load, Pv, Wind

_STANDBY_SHARE = 0.02  # of the peak: an idle plant's own consumption, metered as negative output
_MOST_EUR_MWH = 1e5


def sources(settings: StudySettings) -> dict[Role, Source]:
    """The user's series, and generated ones for the rest."""
    price = SyntheticSettings(model="price", mean_eur_mwh=published.MEAN_PRICE_EUR_MWH)
    sun = SyntheticSettings(model="solar", latitude=settings.latitude, longitude=settings.longitude)
    generated: dict[Role, Source] = {
        "price": Source(synthetic=price),
        "wind": Source(synthetic=SyntheticSettings(model="wind", mean=0.4)),  # as the farm's 40 %
        "solar": Source(synthetic=sun),
        "hydro": Source(constant=1.0),
    }
    return generated | settings.series


def build_case(settings: StudySettings) -> Case:
    """The system without demand management."""
    tariff = read_tariff(settings.tariff or SPAIN_2017)
    year = settings.year or year_of(settings.series.get("price"), tariff.timezone)
    start = date(year, 1, 1)
    clock = Clock(start=start, days=(date(year + 1, 1, 1) - start).days, timezone=tariff.timezone)
    if any(len(clock.day_steps(day)) % HOUR_STEPS for day in range(clock.days)):
        raise InputError(
            f"{settings.tariff}: timezone: the clocks of {tariff.timezone} change by a part of an "
            "hour, and the study is hourly. Choose a neighbouring zone."
        )
    papers_period = read_tariff(SPAIN_2017).hourly_periods(clock)
    profiles: dict[str, Array] = {}
    problems: list[str] = []
    for role, source in sources(settings).items():
        try:
            values = _hourly(role, source, clock, settings.seed)
            if role == "solar":
                values *= stand_ins.daylight(clock, settings.latitude, settings.longitude)
            if role != PRICE:
                values = stand_ins.generation_per_unit(role, values, papers_period)
            profiles[role] = values
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)

    cost, stations = published.COST_EUR_MWH, []
    demands = stand_ins.demand_mw(clock, papers_period, settings.seed)
    for name, demand, kw in zip(published.STATIONS, demands, published.STATION_PV_KW, strict=True):
        profiles[name] = demand / demand.max()
        pumps = Load(name=name, p_max_mw=demand.max(), profile=name)
        pv = Pv(name=f"{name}_pv", p_max_mw=kw / 1000, cost_eur_mwh=cost["solar"])
        stations.append(Station(pumps, pv))
    wind = Wind(name="wind", p_max_mw=published.WIND_MW, cost_eur_mwh=cost["wind"])
    hydro = (
        Generator(
            name=f"H{number}",
            p_max_mw=mw,
            profile="hydro",
            cost_eur_mwh=cost["hydro"],
        )
        for number, mw in enumerate(published.HYDRO_MW, start=1)
    )
    return Case(clock, tariff, tuple(stations), (wind, *hydro), profiles)


def _hourly(role: Role, source: Source, clock: Clock, seed: int) -> Array:
    # Generation is only a shape here, so its unit and size do not matter.
    kind = "price" if role == PRICE else "other"
    settings = SeriesSettings.model_validate({**dict(source), "kind": kind})
    try:
        series = load_series(role, settings, clock, seed)
    except InputError as error:
        problems = (p.replace("`start` or `days`", "`year`") for p in error.problems)
        raise InputError(*(p.replace("`start`", "`year`") for p in problems)) from None
    values = series.actual_at(range(clock.steps)).reshape(-1, HOUR_STEPS).mean(axis=1)

    def refuse(hour: np.intp, cause: str) -> InputError:
        when = f"{clock.local_time(int(hour) * HOUR_STEPS):%Y-%m-%d %H:%M}"
        origin = f"{source.file}: " if source.file else ""
        return InputError(
            f"series.{role}: {origin}the value at {when} is {values[hour]:g}, {cause}"
        )

    if role == PRICE:
        if np.abs(values).max() > _MOST_EUR_MWH:
            cause = (
                f"beyond the limit of {_MOST_EUR_MWH:,.0f} EUR/MWh. Check it, `unit` and `scale`."
            )
            raise refuse(np.abs(values).argmax(), cause)
        return values
    if values.min() < -_STANDBY_SHARE * values.max():
        cause = "but output cannot be negative. If generation is counted so, set `scale: -1`."
        raise refuse(values.argmin(), cause)
    return np.maximum(values, 0.0)
