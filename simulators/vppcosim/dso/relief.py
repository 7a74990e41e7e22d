"""The DSO of Koraki and Strunz. `ReliefDso.validate` is their Fig. 4."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from vppcosim.actor import Setup
from vppcosim.dso.accounts import Accounts
from vppcosim.dso.base import DSO, Dso
from vppcosim.dso.curtailment import Curtailment, curtail
from vppcosim.dso.negotiation import Negotiation, most_telling
from vppcosim.dso.reconfiguration import Reconfiguration
from vppcosim.dso.search import Search
from vppcosim.dso.settings import ReliefSettings
from vppcosim.dso.view import GridView, Limit, OperatingPoint
from vppcosim.grid.state import Indices, State
from vppcosim.messages import (
    Acceptance,
    Cap,
    Forecast,
    MeterReadings,
    Outcome,
    Payment,
    ReliefRequest,
    Schedule,
    Settlement,
    Switching,
    Trial,
)

if TYPE_CHECKING:
    from vppcosim.grid.model import Flow

_CANDIDATES_PER_CONSTRAINT = 10
_DISCONNECTED = Cap(p_max_mw=0, p_min_mw=0)


@dataclass
class Validation:
    """The step under validation, as far as it has come."""

    negotiation: Negotiation
    state: State | None = None
    """The switch state, once it is chosen."""
    trials: tuple[Trial, ...] = ()
    rounds: int = 0


class ReliefDso(Dso):
    """Reconfigures; if that fails, asks VPPs for relief; if that falls short, curtails."""

    needs_grid = True
    Settings = ReliefSettings  # type: ignore[assignment]

    def start(self, setup: Setup) -> None:
        super().start(setup)
        self.grid = GridView(self, self.settings.margin, self.settings.margin_pu)
        self.reconfiguration = Reconfiguration.create(self.settings.reconfiguration)
        self.curtailment = Curtailment.create(self.settings.curtailment)
        self.accounts = Accounts(self.grid, self.settings.baseline)
        self.switching = Switching()
        """As last accepted."""

    def expect(self, forecast: Forecast) -> None:
        super().expect(forecast)
        self.validation = Validation(Negotiation(self.grid, self.settings.min_sensitivity))

    def validate(self, schedules: list[Schedule]) -> list[ReliefRequest] | Acceptance:
        validation = self.validation
        point = self.operating_point(self.step, schedules)
        if validation.state is None:  # part A: power flow and, once in a step, reconfiguration
            flow = self.reconfigure(point)
        else:
            flow = self.grid.solve(point, validation.state)
        if not flow.converged:
            return self.accept(point, flow, {})
        may_ask = validation.rounds < self.settings.max_rounds
        if may_ask and (requests := self.request_relief(schedules, point, flow)):  # part B
            validation.rounds += 1
            return requests  # part C is the VPPs', whose new schedules come back to part A
        if not len(self.violated(flow)):
            return self.accept(point, flow, {})
        caps, flow = self.curtail(point, flow)
        return self.accept(point, flow, caps)

    def operating_point(self, step: int, schedules: list[Schedule]) -> OperatingPoint:
        """What the DSO expects in any step of the horizon."""
        ahead = step - self.step
        profiles = {name: values[ahead] for name, values in self.forecast.profiles.items()}
        return self.grid.point(step, profiles, schedules)

    def violated(self, flow: "Flow") -> Indices:
        """The rows of `grid.checks` that a power flow violates, security margin included."""
        return self.grid.checks.violated(flow.values)

    def reconfigure(self, point: OperatingPoint) -> "Flow":
        """Settles the step's switch state, and returns the power flow in it."""
        search = Search(self.grid, point, self.switching)
        state = self.grid.model.state(point.step, self.reconfiguration.choose(search))
        self.grid.model.check(state)
        flow = search.flow(state)
        self.validation.state = state
        if search.severity(search.normal) or (state.outages and state.operations):
            self.validation.trials = search.trials
        return flow

    def request_relief(
        self, schedules: list[Schedule], point: OperatingPoint, flow: "Flow"
    ) -> list[ReliefRequest]:
        """This round's requests; none if nothing is violated or no VPP can help any further."""
        if not len(self.violated(flow)):
            return []
        negotiation = self.validation.negotiation
        negotiation.hear(point)
        shares = negotiation.share(self.limits(point.step, flow), [point])
        number = self.validation.rounds + 1
        return [
            ReliefRequest(vpp=vpp, step=self.step, round=number, constraints=tuple(constraints))
            for vpp, constraints in shares.items()
        ]

    def limits(self, step: int, flow: "Flow") -> list[Limit]:
        """Linearised for any step: limits violated, nearly binding, or of an earlier round."""
        return self._limits_on(self.grid, step, flow)

    def _limits_on(
        self, grid: GridView, step: int, flow: "Flow", also: Iterable[int] = ()
    ) -> list[Limit]:
        """With this view's margins. The rows in `also` are candidates however far from binding."""
        earlier, most = self.validation.negotiation.rows(step), self.settings.max_constraints
        candidates = most * _CANDIDATES_PER_CONSTRAINT
        near = grid.worst(flow, self.settings.nearly_binding, len(earlier) + candidates).tolist()
        rows = dict.fromkeys([*sorted(earlier), *near, *sorted(also)[:candidates]])
        limits = grid.limits(step, flow, np.array(list(rows), dtype=np.intp))
        kept = [limit for limit in limits if limit.row in earlier]
        added = most_telling([limit for limit in limits if limit.row not in earlier], most)
        return sorted([*kept, *added], key=lambda limit: limit.row)

    def curtail(self, point: OperatingPoint, flow: "Flow") -> tuple[dict[str, Cap], "Flow"]:
        """The caps of the last resort, and the power flow with them."""
        ignoring = self.validation.negotiation.ignoring(point)
        return curtail(self.grid, self.curtailment, point, flow, ignoring)

    def accept(self, point: OperatingPoint, flow: "Flow", caps: dict[str, Cap]) -> Acceptance:
        """The last word. `point` is before any caps, `flow` after them."""
        grid, validation = self.grid, self.validation
        cut_off = ~flow.matrices.supplied[grid.positions]
        caps = caps | {grid.units[at].name: _DISCONNECTED for at in np.flatnonzero(cut_off)}
        if validation.negotiation.asks:
            unplanned = self.operating_point(point.step, []).power
            self.accounts.agree(validation.negotiation, point, unplanned)
        self.switching = grid.model.switching(flow.state)
        return Acceptance(
            step=point.step,
            outcome=self._outcome(point, flow, caps),
            switching=self.switching,
            caps=caps,
            trials=validation.trials,
        )

    def _outcome(self, point: OperatingPoint, flow: "Flow", caps: dict[str, Cap]) -> Outcome:
        if not flow.converged:
            return "diverged"
        unserved = point.background[~flow.matrices.supplied].any()
        if unserved or len(self.grid.model.checks.violated(flow.values)):
            return "unresolved"
        if caps:
            return "curtailed"
        if self.validation.rounds:
            return "relieved"
        return "reconfigured" if flow.state.operations else "accepted"

    def settle(self, readings: MeterReadings) -> Settlement:
        payments = (*self.pay_for_relief(readings), *self.pay_for_curtailment(readings))
        return Settlement(step=readings.step, payments=payments)

    def pay_for_relief(self, readings: MeterReadings) -> list[Payment]:
        price = self.settings.relief_price_eur_mwh
        return [
            Payment(payer=DSO, payee=vpp, reason="relief", eur=price * mwh, mwh=mwh)
            for vpp, mwh in self.accounts.relief_mwh(readings).items()
        ]

    def pay_for_curtailment(self, readings: MeterReadings) -> list[Payment]:
        price = self.settings.curtailment_price_eur_mwh
        return [
            Payment(payer=DSO, payee=owner, reason="curtailment", eur=price * mwh, mwh=mwh)
            for owner, mwh in self.accounts.curtailed_mwh(readings).items()
        ]

    def save_state(self) -> dict[str, Any]:
        return {
            "switching": self.switching.model_dump(mode="json"),
            "accounts": self.accounts.save_state(),
        }

    def load_state(self, state: dict[str, Any]) -> None:
        self.switching = Switching.model_validate(state["switching"])
        self.accounts.load_state(state["accounts"])


class CurtailOnlyDso(ReliefDso):
    """Reconfigures, and if that fails curtails, without asking anyone for relief."""

    stateless = True

    def request_relief(
        self, schedules: list[Schedule], point: OperatingPoint, flow: "Flow"
    ) -> list[ReliefRequest]:
        return []
