"""Checks every actor's answers against the protocol, before anybody acts on them."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from vppcosim import messages as m
from vppcosim.clock import STEP_HOURS
from vppcosim.cosim.routing import DSO, FORECASTER, MARKET, PLANT, Router
from vppcosim.cosim.wire import Fault

MAX_ROUNDS = 200
MAX_MAGNITUDE_MW = 1e7  # more than any power system has; beyond it sums lose their precision
_TOLERANCE_MWH = 1e-6


class Referee:
    def __init__(self, router: Router) -> None:
        self._router = router
        self._wanted = frozenset().union(*router.subscriptions.values())
        self._owned = {vpp: frozenset(router.units[vpp]) for vpp in router.vpps}
        self._on_grid = {vpp: own & router.grid_units.keys() for vpp, own in self._owned.items()}
        self._gate = m.Gate(market="", first_step=0, steps=0, horizon=0, known_steps=0)
        self._round = 0
        self._bids: dict[str, m.Bid] = {}
        self._positions: dict[int, dict[str, float]] = {}
        self._metered = m.MeterReadings(step=0)

    def open(self, gate: m.Gate) -> None:
        self._gate, self._round, self._bids = gate, 0, {}

    def check(self, sender: str, inbox: Sequence[m.Message], answers: Sequence[m.Message]) -> None:
        """Raises Fault unless the answers are those that the inbox calls for."""
        for answer in answers:
            if isinstance(answer, m.Failure):
                raise Fault(answer.cause, answer.traceback)
        answers = [answer for answer in answers if not isinstance(answer, m.Solve)]
        due, kinds = _answer_due(sender, inbox[0]), [answer.kind for answer in answers]
        if due == "Acceptance" and set(kinds) == {"ReliefRequest"}:
            self._relief_requests(answers)
        elif kinds != ([due] if due else []):
            wanted = f"one {due}" if due else "nothing"
            wanted += " or some ReliefRequests" if due == "Acceptance" else ""
            sent = ", ".join(kinds) or "nothing"
            raise Fault(f"it must answer {inbox[0].kind} with {wanted}, but sent {sent}")
        elif answers:
            self._check_answer(sender, inbox[0], answers[0])

    def save_state(self) -> dict[str, Any]:
        return {str(step): dict(sold) for step, sold in self._positions.items()}

    def load_state(self, state: dict[str, Any]) -> None:
        self._positions = {int(step): sold for step, sold in state.items()}

    def _check_answer(self, sender: str, question: Any, answer: m.Message) -> None:
        if isinstance(answer, m.Forecast | m.Bid | m.MarketResult) and answer.gate != self._gate:
            raise Fault(f"{answer.kind}.gate must be the gate that is closing, unchanged")
        if isinstance(answer, m.Schedule | m.Acceptance | m.Dispatch):
            _same(f"{answer.kind}.step", answer.step, self._gate.first_step)
        match answer:
            case m.Forecast():
                self._forecast(answer)
            case m.Schedule():
                self._setpoints(sender, answer)
                self._schedule(sender, answer)
            case m.Dispatch():
                self._setpoints(sender, answer)
            case m.Acceptance():
                _among("Acceptance.caps", answer.caps, self._router.grid_units, "on the grid")
            case m.Bid():
                self._bid(sender, answer)
            case m.MarketResult():
                self._market_result(answer)
            case m.MeterReadings():
                self._metered = answer
            case m.Settlement():
                _same("Settlement.step", answer.step, question.step)
                self._settlement(sender, answer)

    def _forecast(self, forecast: m.Forecast) -> None:
        if missing := sorted(self._wanted - forecast.profiles.keys()):
            raise Fault(f"Forecast.profiles lacks the subscribed series {missing[0]!r}")
        profiles = list(forecast.profiles.items())
        for source, cases in forecast.uncertainties.items():
            if abs((total := sum(case.probability for case in cases)) - 1) > 1e-6:
                raise Fault(f"the probabilities of {source!r} add up to {total:.6g}, not to 1")
            profiles += [item for case in cases for item in case.profiles.items()]
        for name, values in profiles:
            _same(f"the length of the forecast of {name!r}", len(values), self._gate.horizon)

    def _setpoints(self, vpp: str, message: m.Schedule | m.Dispatch) -> None:
        _same(f"{message.kind}.vpp", message.vpp, vpp)
        _among(f"{message.kind}.setpoints", message.setpoints, self._owned[vpp], "that it owns")
        for name, point in message.setpoints.items():
            if max(abs(point.p_mw), abs(point.q_mvar), abs(point.heat_mw)) > MAX_MAGNITUDE_MW:
                raise Fault(f"its set-point for {name!r} is beyond {MAX_MAGNITUDE_MW:g} MW")

    def _schedule(self, vpp: str, schedule: m.Schedule) -> None:
        if missing := sorted(self._on_grid[vpp] - schedule.setpoints.keys()):
            raise Fault(f"Schedule.setpoints lacks {missing[0]!r}, one of its units on the grid")
        _among("Schedule.outlook_mw", schedule.outlook_mw, self._owned[vpp], "that it owns")
        for name, power in schedule.outlook_mw.items():
            if power:
                _same(f"the length of the outlook of {name!r}", len(power), self._gate.horizon - 1)
        for offer in schedule.offers:
            if all(self._router.grid_units[name].bus != offer.bus for name in self._on_grid[vpp]):
                raise Fault(f"it offers flexibility at bus {offer.bus}, where it has no unit")

    def _relief_requests(self, requests: Sequence[Any]) -> None:
        self._round += 1
        if self._round > MAX_ROUNDS:
            raise Fault(f"it sent no Acceptance in {MAX_ROUNDS} rounds of relief requests")
        asked = [request.vpp for request in requests]
        if len(set(asked)) < len(asked):
            raise Fault("it sent one VPP two ReliefRequests in one round")
        for request in requests:
            if request.vpp not in self._owned:
                raise Fault(f"ReliefRequest.vpp is {request.vpp!r}, which is no VPP")
            _same("ReliefRequest.step", request.step, self._gate.first_step)
            _same("ReliefRequest.round", request.round, self._round)
            for constraint in request.constraints:
                if constraint.step not in self._gate.planned:
                    raise Fault(f"it constrains step {constraint.step}, outside the horizon")

    def _bid(self, vpp: str, bid: m.Bid) -> None:
        _same("Bid.participant", bid.participant, vpp)
        gate = self._gate
        products = range(gate.first_step, gate.first_step + gate.steps, gate.product_steps)
        for step, mw in _ordered_power(bid):
            if step not in products:
                raise Fault(f"it bids for step {step}, at which no product of this gate starts")
            if abs(mw) > MAX_MAGNITUDE_MW:
                raise Fault(f"it bids {mw:g} MW, which is beyond {MAX_MAGNITUDE_MW:g} MW")
        self._bids[vpp] = bid

    def _market_result(self, result: m.MarketResult) -> None:
        gate = self._gate
        _same("the length of prices_eur_mwh", len(result.prices_eur_mwh), gate.steps)
        _balanced(result.trades, range(gate.first_step, gate.first_step + gate.steps))
        traded: dict[tuple[str, int], float] = defaultdict(float)
        for trade in result.trades:
            if trade.participant in self._owned:
                traded[trade.participant, trade.step] += trade.mwh
        offered: dict[tuple[str, int, bool], float] = defaultdict(float)
        for vpp, bid in self._bids.items():
            for step, mw in _ordered_power(bid):
                offered[vpp, step, mw > 0] += abs(mw) * STEP_HOURS
        for (vpp, step), mwh in traded.items():
            product = step - (step - gate.first_step) % gate.product_steps
            if abs(mwh) > (most := offered[vpp, product, mwh > 0]) + _TOLERANCE_MWH:
                raise Fault(f"it trades {mwh:g} MWh for {vpp!r} in step {step}, who bid {most:g}")
            sold = self._positions.setdefault(step, {})
            sold[vpp] = sold.get(vpp, 0.0) + mwh

    def _settlement(self, sender: str, settlement: m.Settlement) -> None:
        if sender == DSO:
            if settlement.imbalances:
                raise Fault("it settles imbalances, which only the market may do")
            if any(DSO not in (payment.payer, payment.payee) for payment in settlement.payments):
                raise Fault(f"it books a payment that is neither from nor to {DSO!r}")
            return
        _balanced(settlement.imbalances, [settlement.step])
        settled: dict[str, float] = defaultdict(float)
        for trade in settlement.imbalances:
            settled[trade.participant] += trade.mwh
        sold = self._positions.pop(settlement.step, {})
        for vpp, metered in self._metered.totals_mwh.items():
            if abs((imbalance := metered - sold.get(vpp, 0.0)) - settled[vpp]) > _TOLERANCE_MWH:
                raise Fault(
                    f"it settles {settled[vpp]:g} MWh with {vpp!r}, whose metered energy less its "
                    f"trades is {imbalance:g} MWh"
                )


def _answer_due(actor: str, question: m.Message) -> str | None:
    match question:
        case m.SaveState():
            return "SavedState"
        case m.Gate():
            return "Forecast" if actor == FORECASTER else "MarketResult"
        case m.MeterReadings():
            return "Settlement" if actor in (DSO, MARKET) else None
        case m.Delivery():
            return "MeterReadings"
        case _ if actor in (DSO, PLANT):
            return "Acceptance" if actor == DSO else None
        case m.Forecast(gate=gate):
            return "Schedule" if gate.market == m.INTRADAY else "Bid"
        case m.MarketResult(gate=gate):
            return "Dispatch" if gate.market == m.INTRADAY else None
    return "Schedule" if isinstance(question, m.ReliefRequest) else "Bid"


def _ordered_power(bid: m.Bid) -> Iterable[tuple[int, float]]:
    """The product's first step and the power of each order, and of each part of a block."""
    yield from ((order.step, order.mw) for order in bid.orders)
    for block in bid.blocks:
        yield from ((block.step + n * bid.gate.product_steps, mw) for n, mw in enumerate(block.mw))


def _same(what: str, found: object, expected: object) -> None:
    if found != expected:
        raise Fault(f"{what} is {found!r}, but must be {expected!r}")


def _among(what: str, names: Iterable[str], allowed: Collection[str], which: str) -> None:
    for name in names:
        if name not in allowed:
            raise Fault(f"{what} names {name!r}, which is not a unit {which}")


def _balanced(trades: Iterable[m.Trade], steps: Collection[int]) -> None:
    by_step = defaultdict(list)
    for trade in trades:
        by_step[trade.step].append(trade.mwh)
    for step, energies in by_step.items():
        if step not in steps:
            raise Fault(f"it has a trade for step {step}, which is not being traded")
        if abs(total := math.fsum(energies)) > _TOLERANCE_MWH:
            raise Fault(f"its trades for step {step} add up to {total:g} MWh, not to zero")
