"""The forecaster: day-ahead scenarios and rolling forecasts of the input series."""

from vppcosim.forecaster.base import Forecaster
from vppcosim.forecaster.profiles import ProfileForecaster

__all__ = ["Forecaster", "ProfileForecaster"]
