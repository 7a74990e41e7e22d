"""A DSO that checks the whole horizon, and sends limits for later steps too."""

import copy
import math
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from vppcosim.actor import Setup
from vppcosim.clock import STEP_HOURS
from vppcosim.dso.outlook import Outlook
from vppcosim.dso.outlook_sharing import ByCause
from vppcosim.dso.reconfiguration import Reconfiguration
from vppcosim.dso.relief import ReliefDso
from vppcosim.dso.settings import ReliefSettings
from vppcosim.dso.view import GridView, OperatingPoint
from vppcosim.grid.checks import Checks
from vppcosim.messages import Acceptance, Cap, Forecast, GridConstraint, ReliefRequest, Schedule

if TYPE_CHECKING:
    from vppcosim.grid.model import Flow

_FULL_MARGIN_STEPS = 16


class LookAheadSettings(ReliefSettings):
    """A DSO that also asks VPPs to keep the later steps of their plans within the limits."""

    steps_ahead: int | None = Field(default=None, ge=0)
    """How many steps after the one under validation are checked. Null: the whole horizon."""
    rounds_ahead: int = Field(default=3, ge=1, le=40)
    """In so many rounds a later step's violation is reason enough for a request."""
    sharing: Literal["by_cause", "equal"] = "by_cause"
    """How VPPs share a violation: by what their controllable units add to it, or in equal MW as
    in the paper's scheme."""
    worth_eur_mwh: float | None = Field(default=150, gt=0, le=1e5)
    """The most that a VPP should spend to keep a later step's limit, before `half_life_hours`
    lowers it. Null makes those limits as firm as the next step's. An assumption."""
    half_life_hours: float = Field(default=1, ge=0.25, le=1000)
    """That worth halves with so much lead time, since a far congestion may not come, or may be
    mended for less when it is nearer. An assumption."""
    margin_ahead: float = Field(default=0, ge=0, le=0.4)
    """The share of each branch's limit that is kept free four hours ahead, on top of `margin`.
    Like a forecast's error, it grows with the square root of the lead time."""


class LookAheadDso(ReliefDso):
    """Asks for relief in later steps too, so that stores make room in time and do not rebound."""

    stateless = True
    Settings = LookAheadSettings

    def start(self, setup: Setup) -> None:
        super().start(setup)
        # An instance of its own, since a rule may count on being called once in a step.
        self._rehearsed = Reconfiguration.create(self.settings.reconfiguration)
        self._by_lead = [self._with_margin(ahead) for ahead in range(_FULL_MARGIN_STEPS + 1)]

    def expect(self, forecast: Forecast) -> None:
        super().expect(forecast)
        self._grids = {
            step: self._by_lead[min(step - self.step, _FULL_MARGIN_STEPS)]
            for step in forecast.gate.planned
        }
        self._outlook = Outlook(self._grids, self._rehearsed)
        self._congested = False
        if self.settings.sharing == "by_cause":
            self.validation.negotiation = ByCause(self.grid, self.settings.min_sensitivity)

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
        later = [self.operating_point(step, schedules) for step in steps]
        flows = {self.step: flow} | self._later_flows(later, flow, congested)
        troubled = {row for s, each in flows.items() for row in self._outlook.violated(s, each)}
        if not troubled:
            return []
        for each in (point, *later):
            negotiation.hear(each)
        limits = [  # what any step violates is guarded in all, since energy is moved to them
            limit
            for step, each in flows.items()
            for limit in self._limits_on(self._grids[step], step, each, troubled)
        ]
        requests = []
        for vpp, constraints in negotiation.share(limits, [point, *later]).items():
            requests.append(
                ReliefRequest(
                    vpp=vpp,
                    step=self.step,
                    round=validation.rounds + 1,
                    constraints=tuple(map(self._with_worth, constraints)),
                )
            )
        return requests

    def accept(self, point: OperatingPoint, flow: "Flow", caps: dict[str, Cap]) -> Acceptance:
        """A step that was never congested itself does not count as relieved."""
        acceptance = super().accept(point, flow, caps)
        if acceptance.outcome != "relieved" or self._congested:
            return acceptance
        outcome = "reconfigured" if flow.state.operations else "accepted"
        return acceptance.model_copy(update={"outcome": outcome})

    def _with_worth(self, constraint: GridConstraint) -> GridConstraint:
        settings, hours = self.settings, (constraint.step - self.step) * STEP_HOURS
        if not hours or settings.worth_eur_mwh is None:
            return constraint
        worth = settings.worth_eur_mwh * 0.5 ** (hours / settings.half_life_hours)
        return constraint.model_copy(update={"worth_eur_mwh": worth})

    def _with_margin(self, ahead: int) -> GridView:
        settings, grid = self.settings, copy.copy(self.grid)
        extra = settings.margin_ahead * math.sqrt(ahead / _FULL_MARGIN_STEPS)
        grid.checks = Checks(grid.model.spec, settings.margin + extra, settings.margin_pu)
        return grid

    def _later_flows(
        self, points: list[OperatingPoint], now: "Flow", every_step: bool
    ) -> dict[int, "Flow"]:
        logged = len(self.solves)
        flows = self._outlook.flows(points, now, every_step)
        self.solves[logged:] = [  # under the step that they serve
            solve.model_copy(update={"step": self.step, "problem": "look_ahead"})
            for solve in self.solves[logged:]
        ]
        return flows
