"""The mosaik world: one simulator for each role, one entity for each actor.

All VPPs share a simulator, because mosaik's cost per step grows with the cube of their number.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from mosaik.async_scenario import AsyncWorld
from mosaik.proxies import BaseProxy
from mosaik.starters import Starter

from vppcosim.cosim.agenda import Event
from vppcosim.cosim.exchange import Exchange, Letter
from vppcosim.cosim.referee import MAX_ROUNDS
from vppcosim.cosim.routing import CLOCK, DSO, FORECASTER, MARKET, PLANT
from vppcosim.cosim.wire import INBOX, MODEL

_VPPS = "vpps"
_TICKS_PER_EVENT = 2  # an event, and then the meter readings that it may cause
_FOREVER = 2**40  # the run ends when the clock has nothing more to announce


async def play(exchange: Exchange, events: Iterator[Event]) -> None:
    vpps = exchange.router.vpps
    async with AsyncWorld(cache=False, max_loop_iterations=MAX_ROUNDS + 10) as world:
        entities: dict[str, Any] = {}

        async def start(role: str, simulator: "_Simulator") -> None:
            if simulator.actors:
                factory = await world.start(_Ready(simulator), sim_id=role)
                created = await getattr(factory, MODEL).create(len(simulator.actors))
                entities.update(zip(simulator.actors, created, strict=True))

        def connect(senders: Sequence[str], receivers: Sequence[str], **how: Any) -> None:
            for sender in senders:
                for receiver in receivers:
                    link = (_outbox(receiver), INBOX)
                    world.connect(entities[sender], entities[receiver], link, **how)

        await start(CLOCK, _Clock(exchange, events))
        await start(FORECASTER, _Simulator(exchange, [FORECASTER]))
        await start(PLANT, _Simulator(exchange, [PLANT]))
        with world.group("trading"):  # the market waits until validation is over
            await start(MARKET, _Simulator(exchange, [MARKET]))
            with world.group("validation"):
                await start(_VPPS, _Simulator(exchange, vpps))
                await start(DSO, _Simulator(exchange, [DSO]))

        connect([CLOCK], exchange.router.actors)
        connect([FORECASTER], [*vpps, DSO])
        connect(vpps, [DSO, MARKET, PLANT])
        connect([DSO, MARKET], vpps, weak=True)
        connect([DSO], [PLANT])
        connect([PLANT], [*vpps, DSO, MARKET], time_shifted=1)
        if not vpps:
            connect([DSO], [MARKET])  # carries nothing, but keeps the order of their turns fixed
        world.set_initial_event(CLOCK, 0)
        await world.run(until=_FOREVER)


def _outbox(receiver: str) -> str:
    return f"to_{receiver}"


class _Simulator(BaseProxy):
    """The actors of one role, as mosaik sees them."""

    def __init__(self, exchange: Exchange, actors: Sequence[str]) -> None:
        self.actors = actors
        self._exchange = exchange
        self._sent: dict[str, dict[str, list[Letter]]] = {}

    @property
    def meta(self) -> Any:
        attrs = [INBOX, *map(_outbox, self._exchange.router.actors)]
        model = {"public": True, "params": [], "attrs": attrs}
        return {"api_version": "3.0", "type": "event-based", "models": {MODEL: model}}

    async def init(self, sid: str, *, time_resolution: float, **sim_params: Any) -> list[int]:
        return [3, 0]

    async def send(self, request: Any) -> Any:
        method, args, _ = request
        match method:
            case "step":
                return await self.step(*args[:2])
            case "get_data":
                sent, self._sent = self._sent, {}
                return sent
            case "create":
                return [{"eid": name, "type": MODEL} for name in self.actors]

    async def step(self, time: int, inputs: Any) -> int | None:
        inboxes = {
            name: sorted(letter for batch in attrs[INBOX].values() for letter in batch)
            for name, attrs in sorted(inputs.items())
        }
        self._post(await self._exchange.deliver(time, inboxes))
        return None

    async def stop(self) -> None:
        """The exchange outlives the world, and stops the actors itself."""

    def _post(self, letters: Sequence[Letter]) -> None:
        for letter in letters:
            outboxes = self._sent.setdefault(letter.sender, {})
            outboxes.setdefault(_outbox(letter.receiver), []).append(letter)


class _Clock(_Simulator):
    def __init__(self, exchange: Exchange, events: Iterator[Event]) -> None:
        super().__init__(exchange, [CLOCK])
        self._events = events

    async def step(self, time: int, inputs: Any) -> int | None:
        event = next(self._events, None)
        if event is None:
            return None
        self._post(self._exchange.announce(event))
        return time + _TICKS_PER_EVENT


class _Ready(Starter):
    """Hands mosaik a simulator that exists already."""

    api_version = None

    def __init__(self, simulator: _Simulator) -> None:
        self._simulator = simulator

    async def start(self, sim_id: str, mosaik_remote: Any, mosaik_config: Any) -> BaseProxy:
        return self._simulator

    @classmethod
    def from_starter_config(cls, starter_config: Any) -> None:
        return None
