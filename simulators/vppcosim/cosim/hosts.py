"""Turns the messages that reach a Python actor into calls of its methods."""

import traceback
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from vppcosim import messages as m
from vppcosim.actor import Setup
from vppcosim.cosim.states import is_built_in, restore, save
from vppcosim.cosim.wire import Fault, describe_invalid
from vppcosim.errors import VppcosimError

_PACKAGE = Path(__file__).parents[1]


class Host:
    """Used alike in the run's own process and behind a socket."""

    def __init__(self, actor: Any, setup: Setup, state: Any = None) -> None:
        self.actor = actor
        self.is_built_in = is_built_in(actor)
        actor.start(setup)
        if not isinstance(getattr(actor, "setup", None), Setup):
            raise Fault("its start() must call super().start(setup)")
        if state is not None:
            restore(actor, state)
        self._play = getattr(self, f"_as_{setup.role}")
        self._schedules: dict[str, m.Schedule] = {}

    def handle(self, inbox: Sequence[m.Message]) -> list[Any]:
        """The actor's answers, as yet unchecked."""
        if isinstance(inbox[0], m.SaveState):
            answers = [save(self.actor, inbox[0].step)]
        else:
            answers = list(self._play(self.actor, inbox))
        solves, self.actor.solves[:] = list(self.actor.solves), []
        return [*solves, *answers]

    def _as_forecaster(self, forecaster: Any, inbox: Sequence[m.Message]) -> Iterator[Any]:
        return map(forecaster.forecast, inbox)

    def _as_vpp(self, vpp: Any, inbox: Sequence[m.Message]) -> Iterator[Any]:
        for message in inbox:
            match message:
                case m.Forecast(gate=gate):
                    yield vpp.schedule(message) if gate.market == m.INTRADAY else vpp.bid(message)
                case m.ReliefRequest():
                    yield vpp.reschedule(message)
                case m.Acceptance():
                    yield vpp.accepted(message)
                case m.MarketResult(gate=gate):
                    vpp.traded(message)
                    if gate.market == m.INTRADAY:
                        yield vpp.dispatch(gate.first_step)
                case m.MeterReadings():
                    vpp.metered(message)

    def _as_dso(self, dso: Any, inbox: Sequence[m.Message]) -> Iterator[Any]:
        for message in inbox:
            match message:
                case m.MeterReadings():
                    yield dso.settle(message)
                    return
                case m.Forecast():
                    dso.expect(message)
                case m.Schedule():
                    self._schedules[message.vpp] = message  # later rounds bring only the new ones
        verdict = dso.validate([self._schedules[vpp] for vpp in sorted(self._schedules)])
        yield from verdict if isinstance(verdict, list | tuple) else [verdict]

    def _as_market(self, market: Any, inbox: Sequence[m.Message]) -> Iterator[Any]:
        first, *bids = inbox
        if isinstance(first, m.MeterReadings):
            yield market.settle(first)
            return
        result = market.clear(first, bids)
        if isinstance(result, m.MarketResult):
            market.record(result)
        yield result

    def _as_plant(self, plant: Any, inbox: Sequence[m.Message]) -> Iterator[Any]:
        for message in inbox:
            match message:
                case m.Dispatch():
                    plant.dispatched(message)
                case m.Acceptance():
                    plant.accepted(message)
                case m.Delivery():
                    yield plant.deliver(message.step)


def as_fault(error: BaseException) -> Fault:
    """An exception from inside an actor, with the line of the user's code that raised it."""
    if isinstance(error, Fault):
        return error
    if isinstance(error, VppcosimError):
        cause = str(error)
    elif isinstance(error, ValidationError):
        cause = describe_invalid(error)
    else:
        cause = f"{type(error).__name__}: {error}"
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not Path(frame.filename).is_relative_to(_PACKAGE)
    ]
    if frames and not isinstance(error, VppcosimError):
        own = [frame for frame in frames if "site-packages" not in frame.filename] or frames[:1]
        cause += f" ({Path(own[-1].filename).name}, line {own[-1].lineno})"
    return Fault(cause, "".join(traceback.format_exception(error)))
