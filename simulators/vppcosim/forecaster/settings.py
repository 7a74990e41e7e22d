"""Settings of the forecasters that are built in."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from vppcosim.clock import Array
from vppcosim.series.data import SeriesKind
from vppcosim.settings import Settings


class ExpectedSpreads(Settings):
    """The imbalance prices to expect where the scenario has no series of them."""

    surplus_discount_eur_mwh: float | None = Field(default=None, ge=0, le=10_000)
    """How far below the day-ahead price a surplus is expected to sell. Null takes the market's."""
    deficit_premium_eur_mwh: float | None = Field(default=None, ge=0, le=10_000)
    """How far above the day-ahead price a deficit is expected to cost. Null takes the market's."""


class CopulaSettings(ExpectedSpreads):
    """Scenarios from a Gaussian copula, and rolling forecasts that learn from the last error."""

    wind_cases: int = Field(default=4, ge=1, le=100)
    """Day-ahead cases of wind. 1 gives the point forecast alone."""
    solar_cases: int = Field(default=4, ge=1, le=100)
    """Day-ahead cases of sun."""
    price_cases: int = Field(default=1, ge=1, le=100)
    """Day-ahead cases of the price."""
    imbalance_cases: int = Field(default=1, ge=1, le=100)
    """Day-ahead cases of the imbalance prices."""
    samples: int = Field(default=200, ge=2, le=2000)
    """Paths drawn for each source before they are reduced to its cases."""
    keep_spread: bool = False
    """Reduction keeps central paths. This widens them to the variance of all that were drawn."""
    fit_days: int = Field(default=60, ge=0, le=730)
    """Errors are fitted to this many days before the gate. 0 always takes the assumed errors."""
    min_fit_days: int = Field(default=10, ge=2, le=730)
    """With fewer days of forecast and actual values than this, the assumed errors are taken."""
    wind_error_pu: float = Field(default=0.12, ge=0, le=0.5)
    """Standard deviation of the day-ahead wind error at half output. Assumed."""
    solar_error_share: float = Field(default=0.22, ge=0, le=1)
    """Standard deviation of the day-ahead solar error, as a share of the forecast. Assumed."""
    price_error_eur_mwh: float = Field(default=12.0, ge=0, le=1000)
    """Standard deviation of the price forecast's error. Assumed."""
    error_memory_hours: float = Field(default=5.0, ge=0.25, le=96)
    """Errors this far apart are correlated by 0.37. Assumed."""
    site_correlation: float = Field(default=0.7, ge=0, le=1)
    """Correlation between the errors of two wind series, or of two solar series. Assumed."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        most = max(self.wind_cases, self.solar_cases, self.price_cases, self.imbalance_cases)
        if most > self.samples:
            raise ValueError(
                f"{most} cases cannot come from {self.samples} samples; raise `samples`"
            )
        if 0 < self.fit_days < self.min_fit_days:
            raise ValueError(
                f"`fit_days` ({self.fit_days}) is below `min_fit_days` ({self.min_fit_days}), so"
                " nothing would be fitted; raise it, or set it to 0 for the assumed errors"
            )
        return self

    def assumed_deviation(self, kind: SeriesKind, level: Array) -> Array:
        """The standard deviation of a wind, solar or price error at each level."""
        if kind == "wind":
            share = np.clip(level, 0, 1)
            return self.wind_error_pu * (0.15 + 1.7 * np.sqrt(share * (1 - share)))
        if kind == "solar":
            return self.solar_error_share * np.maximum(level, 0)
        return np.full(len(level), self.price_error_eur_mwh)
