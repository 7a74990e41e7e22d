"""Seeded synthetic weather, demand and prices, loosely modelled on Germany.

All parameters are assumptions. A value depends on the seed, the settings and the instant alone.
"""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from vppcosim.clock import Array, Clock
from vppcosim.series import synthetic_models as models
from vppcosim.series.data import SeriesKind
from vppcosim.settings import Settings

_DECIMALS = 6
_READ_BY = {
    "mean": ("wind",),
    "mean_eur_mwh": ("price",),
    "latitude": ("solar",),
    "longitude": ("solar",),
}


class SyntheticSettings(Settings):
    """A generated series. A bare model name is short for that model with its defaults."""

    model: Literal["wind", "solar", "load", "heat", "price"]
    """What to generate: per unit of capacity or of peak demand, or for `price` in EUR/MWh."""
    site: str = ""
    """Series with different sites are drawn independently; those with the same share weather."""
    mean: float = Field(default=0.28, ge=0.05, le=0.7)
    """For `wind`: the long-run capacity factor. Assumed."""
    mean_eur_mwh: float = Field(default=80.0, ge=0, le=1000)
    """For `price`: the long-run mean. Assumed."""
    latitude: float = Field(default=51.0, ge=-66, le=66)
    """For `solar`: degrees north. Assumed."""
    longitude: float | None = Field(default=None, ge=-180, le=180)
    """For `solar`: degrees east. Null takes the meridian of the time zone's standard time."""

    @model_validator(mode="before")
    @classmethod
    def _from_bare_name(cls, value: Any) -> Any:
        return {"model": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _nothing_ignored(self) -> Self:
        for key, readers in _READ_BY.items():
            changed = getattr(self, key) != type(self).model_fields[key].default
            if changed and self.model not in readers:
                raise ValueError(
                    f"`{key}` belongs to the {readers[0]} model and has no effect on"
                    f" {self.model}; remove it"
                )
        return self

    @property
    def kind(self) -> SeriesKind:
        return self.model


def generate(
    settings: SyntheticSettings, clock: Clock, steps: range, seed: int
) -> tuple[Array, Array | None]:
    """The actual values of some steps, and their day-ahead forecast unless they count as known."""
    if not steps:
        raise ValueError("no steps to generate")
    site = models.Site(clock, steps, seed, settings.site)
    match settings.model:
        case "wind":
            actual, forecast = models.wind(site, settings.mean)
        case "solar":
            actual, forecast = models.solar(site, settings.latitude, settings.longitude)
        case "price":
            actual, forecast = models.price(site, settings.mean_eur_mwh)
        case "load":
            return models.load(site).round(_DECIMALS), None
        case "heat":
            return models.heat(site).round(_DECIMALS), None
    return actual.round(_DECIMALS), forecast.round(_DECIMALS)
