"""Where a series comes from, and how its file is read."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from vppcosim.series.data import SeriesKind
from vppcosim.series.synthetic import SyntheticSettings
from vppcosim.series.units import parse_unit
from vppcosim.series.zones import parse_zone
from vppcosim.settings import Settings

_ORIGINS = ("file", "constant", "daily", "synthetic")


class ReadOptions(Settings):
    """How a series file is read. Each is needed only where the file leaves the matter open."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    column: str | None = Field(default=None, min_length=1)
    """The column of values: its header, or any unique part of it, in any letter case."""
    where: dict[str, str] = {}
    """Keeps only the rows that hold this text in these columns, such as `{Area: DE-LU}`."""
    sheet: str | None = None
    """The sheet of a workbook that has several with series."""
    time_column: str | None = None
    """The column of times, if it is not the first that holds dates."""
    timezone: str | None = None
    """The zone of times that have no offset: Europe/Berlin, UTC, or UTC+1 without summer time."""
    ignore_offsets: bool = False
    """Reads the times as the wall clock of `timezone`, whatever UTC offsets the file gives."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates such as 01/02/2024."""
    time_marks: Literal["start", "end"] | None = None
    """Whether a time is its interval's start or end. The start, unless the file says otherwise."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other one groups thousands."""
    unit: str | None = None
    """Overrides the header's unit: kW, MW, kWh or MWh per interval, EUR/MWh, cent/kWh, pu, ..."""
    duplicates: Literal["first", "last", "mean"] | None = None
    """What to keep where one instant has different values. Without it they are refused."""

    @field_validator("date_order", "time_marks", "duplicates", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.strip().lower() if isinstance(value, str) else value

    @field_validator("timezone", "unit")
    @classmethod
    def _check_name(cls, value: str | None, info: ValidationInfo) -> str | None:
        if value is not None:
            (parse_zone if info.field_name == "timezone" else parse_unit)(value)
        return value


class Source(ReadOptions):
    """Values from exactly one of `file`, `constant`, `daily` and `synthetic`."""

    file: Path | None = None
    """A series file, or a folder of files that each hold a part of it, such as one day."""
    constant: float | None = None
    """One value for all time, in MW, EUR/MWh or per unit."""
    daily: tuple[float, ...] | None = Field(default=None, min_length=1, max_length=1440)
    """Values spread evenly over the wall clock of every day, such as 24 or 96."""
    synthetic: SyntheticSettings | None = None
    """A generated series: a model's name, or its settings."""
    fill: Literal["linear", "previous", "zero"] | None = None
    """How a file's gaps in the simulated span are filled. Without it they are refused."""
    eur_per_currency: float | None = Field(default=None, gt=0)
    """The worth in EUR of one unit of a file's foreign currency, such as 1.17 for GBP."""
    scale: float = 1.0
    """Multiplies the values, once they are in MW or EUR/MWh."""
    per_unit_of: float | None = Field(default=None, gt=0)
    """Divides the values, once they are in MW: the installed power, to get a profile per unit."""

    @model_validator(mode="after")
    def _check_origin(self) -> Self:
        given = [name for name in _ORIGINS if getattr(self, name) is not None]
        if len(given) != 1:
            found = " and ".join(given) or "none"
            raise ValueError(f"give exactly one of {', '.join(_ORIGINS)}; found {found}")
        idle = [name for name in _FILE_OPTIONS if getattr(self, name)]
        if idle and self.file is None:
            raise ValueError(f"{', '.join(idle)} can only be given with `file`, not `{given[0]}`")
        return self


_FILE_OPTIONS = (*ReadOptions.model_fields, "fill", "eur_per_currency")


class SeriesSettings(Source):
    """A named series of a scenario, with its day-ahead forecast if there is one."""

    kind: SeriesKind | None = None
    """What the series is. By default it follows from what uses it."""
    forecast: Source | None = None
    """The day-ahead point forecast. It takes over `scale` and `per_unit_of` unless it gives its
    own. If it names only a `column`, it also takes over the file and how it is read."""
    known: bool | None = None
    """Whether actors know the actual values in advance. By default they do for `constant` and
    `daily`, and for kinds load, heat and other, unless there is a forecast."""
    label: Literal["synthetic"] | None = None
    """Marks the content as made up, so that results say so."""

    @model_validator(mode="before")
    @classmethod
    def _hand_down_to_forecast(cls, data: Any) -> Any:
        forecast = data.get("forecast") if isinstance(data, dict) else None
        if isinstance(forecast, BaseModel):
            forecast = forecast.model_dump(exclude_unset=True)
        if not isinstance(forecast, dict):
            return data
        names = ["scale", "per_unit_of"]
        if all(forecast.get(origin) is None for origin in _ORIGINS):
            if not (forecast.get("column") or forecast.get("sheet") or forecast.get("where")):
                raise ValueError(f"forecast needs a `column`, or one of {', '.join(_ORIGINS)}")
            names += ["file", *_FILE_OPTIONS]
        return {**data, "forecast": {name: data[name] for name in names if name in data} | forecast}
