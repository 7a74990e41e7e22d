"""The equations behind the synthetic series. Every number here is an assumption."""

from datetime import timedelta

import numpy as np

from vppcosim.clock import STEP_HOURS, Array, Clock
from vppcosim.randomness import correlated_noise

YEAR_DAYS = 365.2425
_NORMAL_NODES, _NORMAL_WEIGHTS = np.polynomial.hermite_e.hermegauss(41)
_WIND_SEASON = 0.35
_MIDSUMMER = 171


class Site:
    """The calendar and the random draws of one place over some steps."""

    def __init__(self, clock: Clock, steps: range, seed: int, name: str) -> None:
        self.clock, self.steps, self.seed, self.name = clock, steps, seed, name
        first = clock.local_time(steps.start)
        # Hours since 1970 at the middle of each step.
        self.utc_hours = first.timestamp() / 3600 + (np.arange(len(steps)) + 0.5) * STEP_HOURS
        self.local_hours = clock.local_hours(steps) + STEP_HOURS / 2
        offset_hours = (first.utcoffset() or timedelta()) / timedelta(hours=1)
        local_days = np.round((self.utc_hours + offset_hours - self.local_hours) / 24)
        self.weekday = (local_days + 3) % 7  # 1970 began on a Thursday

    def season(self, peak_day: float) -> Array:
        """1 on the given day of the year and -1 half a year later."""
        return np.cos(2 * np.pi * (self.utc_hours / 24 - peak_day) / YEAR_DAYS)

    def noise(self, purpose: str, memory_hours: float, smooth: bool = False) -> Array:
        key = f"synthetic/{purpose}/{self.name}"
        return correlated_noise(self.seed, key, self.clock, self.steps, memory_hours, smooth)

    def peak(self, hour: float, width_hours: float) -> Array:
        """A bell around a time of day."""
        distance = (self.local_hours - hour + 12) % 24 - 12
        return np.exp(-0.5 * (distance / width_hours) ** 2)

    def meridian(self) -> float:
        offsets = (
            self.clock.zone.utcoffset(self.clock.time(0).replace(2024, month, 15, tzinfo=None))
            for month in (1, 7)
        )
        return 15 * (min(offset or timedelta() for offset in offsets) / timedelta(hours=1))


def wind(site: Site, mean: float = 0.28) -> tuple[Array, Array]:
    """Weather systems that a forecast sees, and a faster part that it misses, on a power curve."""
    foreseen = 0.96 * site.noise("wind", 16, smooth=True) + _WIND_SEASON * site.season(10)
    foreseen += _wind_offset(mean)
    missed = 0.24 * site.noise("wind error", 1.5, smooth=True) + 0.14 * site.noise("gusts", 8)
    return _power_curve(foreseen + missed), _power_curve(foreseen)


def _power_curve(strength: Array) -> Array:
    share = np.clip(strength / 4, 0, 1)
    return share**2.5 * (3.5 - 2.5 * share)


def _wind_offset(mean: float) -> float:
    """The mean wind strength that gives a capacity factor."""
    offsets = np.linspace(-1, 5, 241)
    spread = np.sqrt(1 + _WIND_SEASON**2 / 2)
    outputs = _power_curve(offsets[:, None] + spread * _NORMAL_NODES)
    return float(np.interp(mean, outputs @ _NORMAL_WEIGHTS / _NORMAL_WEIGHTS.sum(), offsets))


def clear_sky(site: Site, latitude: float = 51, longitude: float | None = None) -> Array:
    """Solar output without clouds, from the height of the sun."""
    declination, north = np.radians(23.44) * site.season(_MIDSUMMER), np.radians(latitude)
    east = site.meridian() if longitude is None else longitude
    hour_angle = np.radians(15 * (site.utc_hours % 24 - 12) + east)
    height = np.sin(north) * np.sin(declination)
    height += np.cos(north) * np.cos(declination) * np.cos(hour_angle)
    return 0.92 * np.maximum(height, 0) ** 1.1


def solar(site: Site, latitude: float = 51, longitude: float | None = None) -> tuple[Array, Array]:
    """A clear sky, dimmed by clouds that are thicker in winter."""
    summer, cloudless = site.season(_MIDSUMMER), clear_sky(site, latitude, longitude)
    foreseen = 0.9 * site.noise("clouds", 10, smooth=True) + 0.3 * summer * np.sign(latitude)
    missed = 0.42 * site.noise("cloud error", 4)

    def output(clearness: Array) -> Array:
        return cloudless * (0.1 + 0.9 / (1 + np.exp(-1.6 * clearness)))

    return output(foreseen + missed), output(foreseen)


def load(site: Site) -> Array:
    """Households: a morning, a midday and an evening peak, higher in winter."""
    morning = np.where(site.weekday >= 5, 0.3 * site.peak(9.5, 1.8), 0.27 * site.peak(7.5, 1.3))
    day = 0.3 + morning + 0.33 * site.peak(12.8, 2.6) + 0.66 * site.peak(19.3, 2.3)
    level = (0.87 + 0.13 * site.season(15)) * (1 + 0.02 * site.noise("load", 6, smooth=True))
    return np.clip(day * level, 0, 1)


def heat(site: Site) -> Array:
    """Hot water, and space heating in proportion to the degrees below 15 °C."""
    celsius = 9.5 - 9 * site.season(20) + 3.2 * site.noise("temperature", 30, smooth=True)
    day = 0.72 + 0.28 * site.peak(7, 2) + 0.12 * site.peak(12.5, 3) + 0.2 * site.peak(18.5, 2.5)
    return np.clip(day * (0.1 + 0.9 * np.maximum(15 - celsius, 0) / 21), 0, 1)


def price(site: Site, mean_eur_mwh: float) -> tuple[Array, Array]:
    """Rises with demand and falls with the site's wind and sun."""
    demand = 0.3 * site.peak(8, 1.8) + 0.22 * site.peak(13, 3) + 0.42 * site.peak(19, 2.3)
    demand += np.where(site.weekday >= 5, -0.2, 0) + 0.05 * site.season(15)
    demand += 0.08 * site.noise("fuel", 48, smooth=True)
    (wind_actual, wind_forecast), (sun_actual, sun_forecast) = wind(site), solar(site)

    def level(wind_pu: Array, sun_pu: Array) -> Array:
        return 1.26 + demand - 1.05 * wind_pu - 1.35 * sun_pu

    # The auction clears before the weather is known, so only part of its surprise is priced in.
    expected = level(wind_forecast, sun_forecast)
    surprise = 0.4 * (level(wind_actual, sun_actual) - expected) + 0.1 * site.noise("price", 5)
    return mean_eur_mwh * (expected + surprise), mean_eur_mwh * expected
