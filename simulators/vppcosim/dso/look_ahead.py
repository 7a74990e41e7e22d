"""A DSO that checks the whole horizon, and sends limits for later steps too."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from vppcosim.actor import Setup
from vppcosim.dso.outlook import Outlook
from vppcosim.dso.reconfiguration import Reconfiguration
from vppcosim.dso.relief import ReliefDso
from vppcosim.dso.settings import ReliefSettings
from vppcosim.dso.view import Limit, OperatingPoint
from vppcosim.messages import Acceptance, Cap, Forecast, ReliefRequest, Schedule

if TYPE_CHECKING:
    from vppcosim.grid.model import Flow


class LookAheadSettings(ReliefSettings):
    """A DSO that also asks VPPs to keep the later steps of their plans within the limits."""

    steps_ahead: int | None = Field(default=None, ge=0)
    """How many steps after the one under validation are checked. Null: the whole horizon."""
    rounds_ahead: int = Field(default=3, ge=1, le=40)
    """In so many rounds a later step's violation is reason enough for a request."""


class LookAheadDso(ReliefDso):
    """Asks for relief in later steps too, so that stores make room in time and do not rebound."""

    stateless = True
    Settings = LookAheadSettings

    def start(self, setup: Setup) -> None:
        super().start(setup)
        # An instance of its own, since a rule may count on being called once in a step.
        self._rehearsed = Reconfiguration.create(self.settings.reconfiguration)

    def expect(self, forecast: Forecast) -> None:
        super().expect(forecast)
        self._outlook = Outlook(self.grid, self._rehearsed, self.settings.nearly_binding)
        self._congested = False

    def request_relief(
        self, schedules: list[Schedule], point: OperatingPoint, flow: "Flow"
    ) -> list[ReliefRequest]:
        validation, negotiation = self.validation, self.validation.negotiation
        congested = bool(len(self.violated(flow)))
        self._congested |= congested
        if not congested and validation.rounds >= self.settings.rounds_ahead:
            return []
        steps = self.forecast.gate.planned[1:][: self.settings.steps_ahead]
        if not any(schedule.outlook_mw for schedule in schedules):
            steps = range(0)  # nobody has a plan to change
        points = [point, *(self.operating_point(step, schedules) for step in steps)]
        logged = len(self.solves)
        flows = self._outlook.flows(points[1:], flow, every_step=congested)
        self.solves[logged:] = [
            solve.model_copy(update={"step": self.step, "problem": "look_ahead"})
            for solve in self.solves[logged:]
        ]
        flows = {self.step: flow} | flows
        troubled = {row for each in flows.values() for row in self.violated(each).tolist()}
        if not troubled:
            return []
        for each in points:
            negotiation.hear(each)
        limits = [
            limit for step, each in flows.items() for limit in self._guards(step, each, troubled)
        ]
        shares = negotiation.share(limits, points)
        number = validation.rounds + 1
        return [
            ReliefRequest(vpp=vpp, step=self.step, round=number, constraints=tuple(constraints))
            for vpp, constraints in shares.items()
        ]

    def _guards(self, step: int, flow: "Flow", troubled: set[int]) -> list[Limit]:
        """A step's own limits, and those violated in any other: energy is moved there."""
        limits = self.limits(step, flow)
        others = sorted(troubled - {limit.row for limit in limits})
        others = others[: self.settings.max_constraints]
        return limits + (self.grid.limits(step, flow, np.array(others)) if others else [])

    def accept(self, point: OperatingPoint, flow: "Flow", caps: dict[str, Cap]) -> Acceptance:
        acceptance = super().accept(point, flow, caps)
        if acceptance.outcome != "relieved" or self._congested:
            return acceptance
        outcome = "reconfigured" if flow.state.operations else "accepted"
        return acceptance.model_copy(update={"outcome": outcome})
