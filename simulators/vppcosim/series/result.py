"""A series as it stands in a file."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from vppcosim.clock import STEP, Array
from vppcosim.errors import InputError
from vppcosim.series.resampling import mean_by_step
from vppcosim.series.text import quote
from vppcosim.series.units import Unit


@dataclass(frozen=True, eq=False)
class FileSeries:
    """One column of a file: intervals in order of time, none overlapping another."""

    path: Path
    column: str
    unit: Unit | None
    """None if neither the file nor the user states one."""
    timezone: str
    """The zone in which the file's times were read."""
    starts: np.ndarray
    """Seconds since 1970, UTC."""
    ends: np.ndarray
    numbers: Array
    """In `unit`. NaN where a row has no value."""
    places: np.ndarray
    """Where each interval is in the file: a row's number, or the name of a file in the folder."""
    notes: tuple[str, ...] = ()
    """What was inferred or left out."""

    @property
    def values(self) -> pd.Series:
        """The numbers in the file's unit, by the start of their interval in UTC."""
        index = pd.to_datetime(self.starts, unit="s", utc=True).rename("time")
        return pd.Series(self.numbers, index, name=self.column, copy=True)

    @property
    def step_minutes(self) -> float:
        """The most common length of an interval."""
        lengths, counts = np.unique(self.ends - self.starts, return_counts=True)
        return float(lengths[counts.argmax()] / 60)

    @property
    def span(self) -> tuple[datetime, datetime]:
        """From the start of the first value to the end of the last."""
        present = ~np.isnan(self.numbers)
        first, last = pd.to_datetime(
            [self.starts[present][0], self.ends[present][-1]], unit="s", utc=True
        )
        return first.to_pydatetime(), last.to_pydatetime()

    def place_of(self, instant: datetime) -> str:
        row = max(int(np.searchsorted(self.starts, instant.timestamp(), side="right")) - 1, 0)
        place = name_place(self.places[row])
        return f"from {place}" if instant.timestamp() < self.ends[row] else f"after {place}"

    def converted(self, eur_per_currency: float | None = None) -> pd.Series:
        """The values in MW, EUR/MWh or per unit. Energy per interval becomes mean power."""
        unit, where = self.unit, f"{self.path}: column {quote(self.column)}"
        is_price = unit is not None and unit.quantity == "price"
        if unit and is_price and unit.currency != "EUR" and eur_per_currency is None:
            raise InputError(
                f"{where} is in {unit.name}, and runs are in EUR. Set `eur_per_currency` to the "
                "exchange rate of that currency, or `unit: EUR/MWh` if the prices are in EUR."
            )
        if unit and eur_per_currency is not None and (not is_price or unit.currency == "EUR"):
            raise InputError(
                f"{where} is in {unit.name}, so `eur_per_currency` does not apply. "
                "Remove it, or set `unit` if the header is wrong."
            )
        values = self.values * ((unit.factor if unit else 1.0) * (eur_per_currency or 1.0))
        if unit and unit.quantity == "energy":
            return values / ((self.ends - self.starts) / 3600)
        return values

    def resample(
        self,
        start: datetime,
        count: int,
        step: timedelta = STEP,
        eur_per_currency: float | None = None,
    ) -> Array:
        """The means of the converted values over `count` steps, NaN where a step has a gap."""
        values = self.converted(eur_per_currency).to_numpy()
        return mean_by_step(
            self.starts, self.ends, values, start.timestamp(), count, step.total_seconds()
        )


def name_place(place: object) -> str:
    return place if isinstance(place, str) else f"row {place}"
