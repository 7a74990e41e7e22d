"""The forecaster's protocol."""

from typing import Any, ClassVar

from vppcosim.actor import Actor
from vppcosim.messages import Forecast, Gate


class Forecaster(Actor):
    """Answers every gate with a forecast of all series in `setup.subscriptions`."""

    role = "forecaster"
    group = "vppcosim.forecaster"
    built_in = {
        "copula": "vppcosim.forecaster.copula:CopulaForecaster",
        "noisy": "vppcosim.forecaster.noisy:NoisyForecaster",
        "perfect": "vppcosim.forecaster.baselines:PerfectForecaster",
        "persistence": "vppcosim.forecaster.baselines:PersistenceForecaster",
    }
    stateless = True
    foresight: ClassVar[bool] = False
    """Set this in a forecaster that reads the future on purpose."""

    @classmethod
    def history_days(cls, settings: Any) -> int:
        """How many days before the run to load, given this class's `Settings`."""
        return 30

    @property
    def subscribed(self) -> list[str]:
        """The names that a forecast must hold."""
        return sorted({name for names in self.setup.subscriptions.values() for name in names})

    def forecast(self, gate: Gate) -> Forecast:
        raise NotImplementedError(f"{type(self).__name__} must define forecast(gate)")
