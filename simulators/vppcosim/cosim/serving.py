"""Hosts a Python actor as a mosaik simulator, for a run in another process."""

import asyncio
import contextlib
import json
from collections.abc import Callable
from typing import Any

import mosaik_api_v3
from mosaik_api_v3.connection import Channel, EndOfRequests

from vppcosim.actor import Actor, Setup
from vppcosim.cosim.hosts import Host, as_fault
from vppcosim.cosim.wire import INBOX, MODEL, OUTBOX, Fault, from_json, to_json
from vppcosim.errors import InputError, RunError
from vppcosim.messages import SCHEMA_VERSION, Failure

_ENTITY = "actor"
_META: Any = {
    "api_version": "3.0",
    "type": "event-based",
    "schema_version": SCHEMA_VERSION,
    "models": {
        MODEL: {"public": True, "params": ["setup", "settings", "state"], "attrs": [INBOX, OUTBOX]}
    },
}


class ActorSimulator(mosaik_api_v3.Simulator):
    def __init__(self, actor_class: type[Actor]) -> None:
        super().__init__(_META)
        self._class = actor_class
        self._host: Host | Fault = Fault("it was never created")
        self._outbox: list[Any] = []
        self.was_used = False

    def create(self, num: int, model: str, **params: Any) -> list[Any]:
        self.was_used = True
        try:
            setup = Setup.model_validate(params["setup"])
            if setup.role != self._class.role:
                raise Fault(f"a {self._class.role} is served there, not a {setup.role}")
            self._host = Host(self._class(**params["settings"]), setup, params["state"])
        except (Exception, SystemExit) as error:
            self._host = as_fault(error)  # told in answer to the first message
        return [{"eid": _ENTITY, "type": model}]

    def step(self, time: int, inputs: Any, max_advance: int) -> None:
        (inbox,) = inputs[_ENTITY][INBOX].values()
        try:
            if isinstance(self._host, Fault):
                raise self._host
            answers = self._host.handle([from_json(*to_json(message)) for message in inbox])
            self._outbox = [json.loads(to_json(answer)[1]) for answer in answers]
        except (Exception, SystemExit) as error:
            fault = as_fault(error)
            self._outbox = [Failure(cause=str(fault), traceback=fault.traceback).model_dump()]

    def get_data(self, outputs: Any) -> Any:
        return {_ENTITY: {OUTBOX: self._outbox}}


def connect(actor_class: type[Actor], host: str, port: int) -> None:
    """Joins the run that waits at an address, as a `cmd` actor does."""

    async def join() -> None:
        try:
            streams = await asyncio.open_connection(host, port)
        except OSError as error:
            raise RunError(f"no run is waiting at {host}:{port} ({error})") from None
        await _play(actor_class, Channel(*streams))

    asyncio.run(join())


def listen(
    actor_class: type[Actor], host: str, port: int, keep: bool, announce: Callable[[str], None]
) -> None:
    """Waits for a run that has `connect`, or with `keep` for one run after another."""

    async def wait() -> None:
        done = asyncio.Event()

        async def welcome(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            if await _play(actor_class, Channel(reader, writer)) and not keep:
                done.set()

        try:
            server = await asyncio.start_server(welcome, host, port)
        except OSError as error:
            raise InputError(f"cannot listen at {host}:{port}: {error}") from None
        announce(f"{host}:{server.sockets[0].getsockname()[1]}")
        await done.wait()
        server.close()

    asyncio.run(wait())


async def _play(actor_class: type[Actor], channel: Channel) -> bool:
    simulator = ActorSimulator(actor_class)
    # The run reports what went wrong; here a lost connection only means that it is over.
    with contextlib.suppress(EndOfRequests, OSError):
        await mosaik_api_v3.run_simulator(channel, simulator, api_compliant=True)
    with contextlib.suppress(OSError):
        await channel.close()
    return simulator.was_used
