"""Forecasts made up from the actual values, for studies that have only measurements."""

import numpy as np
from pydantic import Field

from vppcosim.actor import Setup
from vppcosim.forecaster.copula import CopulaForecaster
from vppcosim.randomness import correlated_noise
from vppcosim.series.data import SeriesData
from vppcosim.series.outlook import Outlook


class NoisyForecaster(CopulaForecaster):
    """Looks at the future: the day-ahead forecast is the actual value plus an assumed error.

    Scenarios and rolling forecasts follow from it as they do from a real forecast.
    """

    stateless = True
    foresight = True

    class Settings(CopulaForecaster.Settings):
        """The assumed errors set the size of the noise."""

        demand_error_share: float = Field(default=0.05, ge=0, le=1)
        """Standard deviation of the error in all other series, as a share of the value. Assumed."""
        keep_forecasts: bool = False
        """Whether a series that brings its own forecast keeps it."""

    def start(self, setup: Setup) -> None:
        super().start(setup)
        made_up = {name: self._with_noise(name, outlook) for name, outlook in self.outlooks.items()}
        self.setup = setup.model_copy(update={"series": setup.series | made_up})
        self.outlooks = {name: Outlook(series, self.clock) for name, series in made_up.items()}

    def _with_noise(self, name: str, outlook: Outlook) -> SeriesData:
        series, settings = outlook.series, self.settings
        if series.known or (settings.keep_forecasts and series.forecast is not None):
            return series
        steps = range(series.first_step, series.first_step + len(series.actual))
        actual = series.actual_at(steps)
        if series.kind in ("wind", "solar", "price"):
            deviation = settings.assumed_deviation(series.kind, actual)
        else:
            deviation = settings.demand_error_share * np.abs(actual)
        noise = correlated_noise(
            self.setup.seed, f"noisy/{name}", self.clock, steps, settings.error_memory_hours
        )
        forecast = np.clip(actual + deviation * noise, *outlook.bounds(actual))
        values = tuple(None if np.isnan(value) else value for value in forecast.tolist())
        return SeriesData(**series.model_dump(exclude={"forecast"}), forecast=values)
