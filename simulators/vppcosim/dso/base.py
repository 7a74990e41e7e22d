"""What every DSO answers to."""

from collections.abc import Sequence
from typing import Any, ClassVar

from vppcosim.actor import Actor
from vppcosim.grid.spec import GridSpec, GridUnit
from vppcosim.messages import (
    Acceptance,
    Forecast,
    MeterReadings,
    ReliefRequest,
    Schedule,
    Settlement,
)

DSO = "dso"  # its name in the ledger


class Dso(Actor):
    """A new DSO subclasses this and writes `validate`."""

    role = "dso"
    group = "vppcosim.dso"
    built_in = {
        "relief": "vppcosim.dso.relief:ReliefDso",
        "curtail_only": "vppcosim.dso.relief:CurtailOnlyDso",
        "accept_all": "vppcosim.dso.base:AcceptAllDso",
        "look_ahead": "vppcosim.dso.look_ahead:LookAheadDso",
        "flexibility_market": "vppcosim.dso.flexibility:FlexibilityMarketDso",
    }
    needs_grid: ClassVar[bool] = False
    """Whether a scenario without a network is refused."""

    forecast: Forecast
    """The latest one."""

    @staticmethod
    def default(has_grid: bool) -> str:
        """The implementation of a scenario that names none."""
        return "relief" if has_grid else "accept_all"

    @classmethod
    def subscriptions(
        cls, settings: Any, grid: GridSpec | None, grid_units: Sequence[GridUnit]
    ) -> set[str]:
        """The series that the DSO gets forecasts of."""
        followed = {unit.profile for unit in grid_units if unit.profile}
        return followed.union(grid.profiles if grid else ())

    @property
    def step(self) -> int:
        """The step under validation."""
        return self.forecast.gate.first_step

    def expect(self, forecast: Forecast) -> None:
        """Opens the validation of a step. An override calls this first."""
        self.forecast = forecast

    def validate(self, schedules: list[Schedule]) -> list[ReliefRequest] | Acceptance:
        """Judges the latest schedule of every VPP. After requests, it is called again."""
        raise NotImplementedError(f"{type(self).__name__} must define validate()")

    def settle(self, readings: MeterReadings) -> Settlement:
        """What the DSO pays for a delivered step."""
        return Settlement(step=readings.step)


class AcceptAllDso(Dso):
    """Accepts every schedule without looking at the grid."""

    stateless = True

    def validate(self, schedules: list[Schedule]) -> Acceptance:
        return Acceptance(step=self.step)
