"""The optional `irrigation.yaml` of a data folder."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, PositiveFloat, field_validator

from vppcosim.series.settings import Source
from vppcosim.series.text import quote
from vppcosim.settings import Settings
from vppcosim.studies.irrigation import published

type Role = Literal["price", "wind", "solar", "hydro"]


class StudySettings(Settings):
    year: int | None = Field(default=None, ge=1980, le=2100)
    """By default 2017, or the one calendar year that the price file covers."""
    seed: int = Field(default=0, ge=0)
    """Seeds the stand-in series."""
    tariff: Path | None = None
    """A tariff file. By default `tariff.yaml` in the folder, or else Spain's of 2017."""
    series: dict[Role, Source] = {}
    """Market prices, and the shapes of generation, in the keys of a scenario's series."""
    ponds: tuple[str, ...] = published.STATIONS[:10]
    """The stations that may move their pumping within the day. Assumed."""
    pump_rating_per_peak: float = Field(default=1.0, ge=1, le=100)
    """Their rated power, as a multiple of their highest unmanaged demand. Assumed."""
    other_wind_by_month: Annotated[
        tuple[PositiveFloat, ...], Field(min_length=12, max_length=12)
    ] = (11.5, 11.5, 10.5, 8.5, 8.0, 7.0, 6.5, 6.5, 5.5, 6.5, 9.0, 9.0)
    """Each month's weight in the alternative wind year. Assumed, to resemble a Spanish mean."""
    latitude: float = Field(default=42.0, ge=-66, le=66)
    """Of the PV plants, which give nothing while the sun is down there."""
    longitude: float = Field(default=-0.4, ge=-180, le=180)

    @field_validator("ponds")
    @classmethod
    def _name_stations(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if unknown := [name for name in names if name.upper() not in published.STATIONS]:
            raise ValueError(f"there is no station {quote(unknown[0])}; they are PS1 to PS27")
        return tuple(name.upper() for name in names)
