"""The boundary around every actor: what mosaik delivers goes in, checked letters come out."""

import asyncio
import json
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from vppcosim import messages as m
from vppcosim.cosim.agenda import Event
from vppcosim.cosim.hosts import Host, as_fault
from vppcosim.cosim.referee import Referee
from vppcosim.cosim.remote import RemoteActor
from vppcosim.cosim.routing import CLOCK, RECORDER, Router
from vppcosim.cosim.states import is_built_in
from vppcosim.cosim.wire import Fault, from_json, to_json
from vppcosim.errors import InputError, RunError
from vppcosim.scenario.actors import base_class
from vppcosim.scenario.prepared import Prepared


class Letter(NamedTuple):
    number: int
    """Counts up as letters are sent. An inbox is read in this order."""
    sender: str
    receiver: str
    message: m.Message
    payload: str


class ActorError(RunError):
    """An actor broke the protocol, raised, died or fell silent."""

    def __init__(self, text: str, traceback: str = "") -> None:
        super().__init__(text)
        self.traceback = traceback


class Aborted(BaseException):
    """Ends the world's thread once the run has been given up."""


class Exchange:
    def __init__(
        self,
        prepared: Prepared,
        record: Callable[[str, str, m.Message, str], None],
        end_of_day: Callable[[dict[str, m.SavedState]], None],
    ) -> None:
        self.router = Router(prepared)
        self.referee = Referee(self.router)
        self.event: Event | None = None
        """What the clock announced last."""
        self.steps_done = 0
        self.seconds: dict[str, float] = defaultdict(float)
        """The time spent in each actor and in the recorder."""
        self.is_aborted = False
        self._prepared, self._record, self._end_of_day = prepared, record, end_of_day
        self._hosts: dict[str, Host] = {}
        self._remotes: dict[str, RemoteActor] = {}
        self._busy: tuple[str, float] | None = None
        self._saved: dict[str, m.SavedState] = {}
        self._letters = 0

    def start_local_actors(self, states: Mapping[str, Any]) -> None:
        for name, setup in self._prepared.setups.items():
            spec, actor = self._prepared.specs[name], self._prepared.objects.get(name)
            if actor is None and (spec.own_process or not spec.use):
                self._remotes[name] = RemoteActor(spec, setup)
                continue
            with self._inside(name):
                if actor is None:
                    actor = base_class(setup.role).find(spec.use or "")(**spec.options)
                # Setups share their series with each other and with the recorder.
                own = setup if is_built_in(actor) else _copy(setup)
                self._hosts[name] = Host(actor, own, states.get(name))

    async def start_remote_actors(self, states: Mapping[str, Any]) -> None:
        await self._all({name: one.start(states.get(name)) for name, one in self._remotes.items()})

    async def stop_actors(self, patiently: bool) -> None:
        await asyncio.gather(*(remote.stop(patiently) for remote in self._remotes.values()))

    def abort(self) -> None:
        """Gives up the run from another thread."""
        self.is_aborted = True
        for remote in list(self._remotes.values()):
            remote.kill()

    def overdue(self) -> ActorError | None:
        """Asked from another thread, since an actor in this process blocks the world's."""
        if busy := self._busy:
            name, since = busy
            if time.perf_counter() - since > self._prepared.specs[name].timeout_seconds:
                return self._blame(name, self._silence(name))
        return None

    def announce(self, event: Event) -> list[Letter]:
        self.event = event
        if isinstance(event, m.Gate):
            self.referee.open(event)
        elif isinstance(event, m.Delivery):
            self.steps_done = event.step + 1
        return self._send(CLOCK, event, event.model_dump_json())

    async def deliver(self, tick: int, inboxes: Mapping[str, Sequence[Letter]]) -> list[Letter]:
        """Lets each actor answer its inbox. Those in other processes work side by side."""
        calls = {
            name: self._remotes[name].handle(tick, [json.loads(each.payload) for each in inbox])
            for name, inbox in inboxes.items()
            if name in self._remotes
        }
        remote_answers = await self._all(calls) if calls else {}
        letters = []
        for name, inbox in inboxes.items():
            raw = remote_answers[name] if name in calls else self._ask_host(name, inbox)
            try:
                answers = [_checked(answer) for answer in raw]
                questions = [letter.message for letter in inbox]
                self.referee.check(name, questions, [answer for answer, _ in answers])
            except Fault as fault:
                raise self._blame(name, fault) from None
            for answer, payload in answers:
                letters += self._send(name, answer, payload)
        return letters

    def _ask_host(self, name: str, inbox: Sequence[Letter]) -> list[Any]:
        host = self._hosts[name]
        # Users' code gets copies, so that it cannot change what others have been sent.
        messages = [
            letter.message if host.is_built_in else from_json(letter.message.kind, letter.payload)
            for letter in inbox
        ]
        with self._inside(name):
            return host.handle(messages)

    def _send(self, sender: str, message: m.Message, payload: str) -> list[Letter]:
        if self.is_aborted:
            raise Aborted
        if isinstance(message, m.SavedState):
            self._saved[sender] = message
            if len(self._saved) == len(self.router.actors):
                saved, self._saved = self._saved, {}
                started = time.perf_counter()
                self._end_of_day(saved)
                self.seconds[RECORDER] += time.perf_counter() - started
            return []
        letters = []
        for receiver, part in self.router.route(message):
            text = payload if part is message else part.model_dump_json()
            if not isinstance(message, m.SaveState):  # checkpoints are no part of the results
                started = time.perf_counter()
                self._record(sender, receiver, part, text)
                self.seconds[RECORDER] += time.perf_counter() - started
            if receiver != RECORDER:
                self._letters += 1
                letters.append(Letter(self._letters, sender, receiver, part, text))
        return letters

    @contextmanager
    def _inside(self, name: str) -> Iterator[None]:
        started = time.perf_counter()
        self._busy = name, started
        try:
            yield
        except (Exception, SystemExit) as error:
            if isinstance(error, InputError) and self.event is None:
                raise
            raise self._blame(name, as_fault(error)) from error
        finally:
            self._busy = None
            self.seconds[name] += time.perf_counter() - started

    async def _all(self, calls: Mapping[str, Awaitable[Any]]) -> dict[str, Any]:
        async def guarded(name: str) -> Any:
            started = time.perf_counter()
            try:
                async with asyncio.timeout(self._prepared.specs[name].timeout_seconds):
                    return await calls[name]
            except TimeoutError:
                raise self._blame(name, self._silence(name)) from None
            except Fault as fault:
                raise self._blame(name, fault) from None
            finally:
                self.seconds[name] += time.perf_counter() - started

        tasks = [asyncio.create_task(guarded(name)) for name in calls]
        try:
            return dict(zip(calls, await asyncio.gather(*tasks), strict=True))
        finally:
            for task in tasks:
                task.cancel()

    def _silence(self, name: str) -> Fault:
        seconds = self._prepared.specs[name].timeout_seconds
        return Fault(f"no answer within the time-out of {seconds:g} s (`timeout_seconds`)")

    def _blame(self, name: str, fault: Fault) -> ActorError:
        role, event = self._prepared.setups[name].role, self.event
        who = f"VPP {name!r}" if role == "vpp" else f"the {name}"
        if event is None:
            return ActorError(f"{who} failed to start, before step 0: {fault}", fault.traceback)
        step = event.first_step if isinstance(event, m.Gate) else event.step
        when = f"step {step} ({self._prepared.clock.local_time(step):%Y-%m-%d %H:%M})"
        if isinstance(event, m.Gate) and event.market != m.INTRADAY:
            when = f"the {event.market} gate for {when}"
        return ActorError(f"{who} failed at {when}: {fault}", fault.traceback)


def _checked(answer: Any) -> tuple[m.Message, str]:
    """A validated copy that shares nothing with the sender, and its JSON in a fixed form."""
    kind, payload = to_json(answer)
    message = from_json(kind, payload)
    return message, message.model_dump_json()


def _copy[T: m.Record](record: T) -> T:
    return type(record).model_validate_json(record.model_dump_json())
